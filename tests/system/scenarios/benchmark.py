# SPDX-License-Identifier: GPL-2.0-or-later
"""The benchmark's quick part, its count of instructions, and the part for users' own disks."""

from time import monotonic

from bench import cpu, device
from bench.cases import cost, cost_at_work
from bench.costs import NEEDS, added
from bench.lun import Lun
from guest import Array, cleanup, expect, read, scenario, sleep
from guest.expect import Unmet


def refusal(path):
    try:
        device.figures(path)
    except Unmet as unmet:
        return str(unmet)
    return ""


@scenario(kernels=["6.12"], needs=["module"])
def own_disk_is_only_read():
    array = Array(service_ms=10, parallel=4)
    host, managed = array.hosts(2)
    managed.standalone()
    expect.contains("a disk under srp", refusal(managed.path), "would lose its policy")

    iops = {figure.variant for figure in device.figures(host.path, seconds=0.5)
            if figure.label == "IOPS"}
    expect.equal("the elevators measured", iops, {"none", "srp", "mq-deadline", "kyber", "bfq"})
    expect.equal("writes", read(f"{host.sysfs}/stat").split()[4], "0")
    expect.contains("a disk in use", refusal(host.path), "alone")


@scenario(kernels=["6.12"], needs=["bench_lun"])
def instruction_count_repeats():
    """fio keeps the CPU busy, and must not get in between the readings."""
    lun = Lun(0)
    sleep(2)        # until the kernel has cleared up after the last scenario
    submitted = cost.submitted(cost.unhindered("none"))

    def slowly():
        until = monotonic() + 0.005     # longer than a time slice
        while monotonic() < until:
            pass
        return submitted()

    counts = cpu.instructions_per_io(slowly, lun.idle_ns, 0.03, windows=6)
    expect.at_most("their spread, in percent", 100 * (max(counts) / min(counts) - 1), 1)


def side_by_side(case, *variants, **options):
    sleep(2)        # until the kernel has cleared up after the last scenario
    results = {}
    for variant in variants:
        results[variant] = case.function(variant, **options)
        cleanup.undo()
    return results


# Each bound lies about 5% above what is measured, to catch a loss rather than noise.
@scenario(kernels=["6.12"], needs=NEEDS)
def cost_at_rest_beside_its_peer():
    over = added(side_by_side(cost.cost, "none", "srp", "mq-deadline"))
    expect.at_most("% of mq-deadline's", 100 * over["srp"] / over["mq-deadline"], 79)
    for figure in cost.cost_events.figures(side_by_side(cost.cost_events, "srp")):
        if figure.target:
            expect.that(f"{figure.label}: {figure.measured}", figure.within(0.03))


@scenario(kernels=["6.12"], needs=NEEDS)
def cost_at_depth_beside_its_peer():
    over = added(side_by_side(cost_at_work.cost_at_depth, "none", "srp", "mq-deadline",
                              quickly=True))
    expect.at_most("% of mq-deadline's", 100 * over["srp"] / over["mq-deadline"], 28)


@scenario(kernels=["6.12"], needs=NEEDS)
def cost_at_a_limit_beside_its_peer():
    for case, most in (cost_at_work.cost_at_limit, 137), (cost_at_work.cost_at_limit_array, 129):
        results = side_by_side(case, "srp", "io.max", quickly=True)
        expect.at_most(f"{case.name}, % of io.max's",
                       100 * results["srp"]["instructions"] / results["io.max"]["instructions"],
                       most)


@scenario(kernels=["6.12"], needs=NEEDS)
def a_limit_sends_no_burst_at_its_neighbour():
    """The neighbour finds a server free, and so takes less than two service times."""
    result = cost_at_work.beside_limit_fast.function("srp", seconds=2)
    expect.at_most("its 99th percentile, us", 1000 * result["p99_ms"], 300)
    expect.figure("the flood's IOPS", result["iops"], expect.about(4000, 0.01))
