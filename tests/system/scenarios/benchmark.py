# SPDX-License-Identifier: GPL-2.0-or-later
"""The benchmark's count of instructions, and the part that users point at their own disks."""

from time import monotonic

from bench import cpu, device
from bench.cases import cost
from bench.lun import Lun
from guest import Array, expect, read, scenario, sleep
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
