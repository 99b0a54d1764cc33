# SPDX-License-Identifier: GPL-2.0-or-later
"""What place, run and balance learn from LVM and from the LUNs themselves."""

import json
import re

from guest import Array, expect, form_cluster, measure, scenario, sleep, srpctl, write
from guest.udev import start_udev

from .lvm import WITH_UDEV, lvcreate, volume_group
from .operate import forget_earlier_joins

ONE_KERNEL = ["6.12"]
MIB = 1 << 20
POLICY = "lun period=500ms\ncgroup /vm*\n"


def lun(policy=POLICY, **settings):
    array = Array(**settings)
    form_cluster([array.host()], policy)
    return array, array.attached[0]


def balance(*arguments):
    """A model takes 5 samples of about one throughput, and the search for the knee has dips."""
    return json.loads(srpctl("balance", *arguments, "--observe=10s", "--journal=/tmp/no-moves",
                             "--json").stdout)


@scenario(**WITH_UDEV)
def free_space_and_sizes_come_from_lvm():
    forget_earlier_joins()
    start_udev(lvm=True)
    # On so slow an array, the search for the knee could outlast the observation.
    policy = "lun period=500ms latency=30ms\nvolume san/*\n"
    _, slow = lun(policy, service_ms=20, parallel=4, size_mib=512)
    _, fast = lun(policy, size_mib=256)
    volume_group(slow.data, fast.data)
    lvcreate("filler", 200, "san", fast.data)
    for name, mib in ("large", 100), ("small", 20):
        lvcreate(name, mib, "san", slow.data)
        slow.start(f"/{name}", filename=f"/dev/san/{name}", iodepth=8 if mib == 100 else 4)
    sleep(4)

    def place(size, **options):
        return srpctl("place", slow.region, fast.region, "--json", "--size", size, **options)

    for size, host, free_mib in ("36M", fast, 36), ("37M", slow, 372):
        chosen = json.loads(place(size).stdout)
        expect.equal(size, (chosen["lun"], chosen["free_bytes"] / MIB), (host.region, free_mib))
    expect.contains("too large", place("1G", status=1).stderr, "it has only 372.0M free")

    write("/tmp/rules", "volume san/*\n")
    advice = balance(slow.region, fast.region, "--probe", "--rules=/tmp/rules")
    print(advice["luns"], advice["warnings"])
    expect.equal("the moves", [(move["name"], move["bytes"] / MIB) for move in advice["moves"]],
                 [("san/small", 20)])


@scenario(kernels=ONE_KERNEL)
def balance_probes_an_idle_lun_and_heeds_its_policy():
    _, busy = lun(service_ms=10, parallel=5)
    array, idle = lun("lun period=500ms\npool /tenant limit=400\ncgroup /vm* pool=/tenant",
                      service_ms=4, parallel=8)
    jobs = {f"/vm{number}": busy.start(f"/vm{number}", iodepth=8) for number in range(4)}
    sleep(4)
    expect.contains("without --probe", " ".join(balance(busy.region, idle.region)["warnings"]),
                    "again with --probe")
    advice = balance(busy.region, idle.region, "--probe")
    expect.figure("its peak", advice["luns"][1]["peak_iops"], expect.about(array.iops, 0.1))
    moved = [move["cgroup"] for move in advice["moves"]]
    expect.that(f"some move, of {advice['luns']} and {advice['warnings']}", moved)
    for cgroup in moved:
        jobs[cgroup].stop()
        idle.start(cgroup, iodepth=8)
    window = measure(array, 2, after=3)
    expect.figure("the latency there, ms", 8000 * len(moved) / sum(map(window.iops, moved)),
                  expect.about(advice["luns"][1]["predicted_latency_us"] / 1000, 0.1))


def transfer(host, rate, *options, status=0):
    return srpctl("run", "--bandwidth", rate, host.region, "--", "fio", "--name=copy", "--direct=1",
                  f"--filename={host.data}", "--rw=randread", "--ioengine=libaio", "--thread",
                  "--time_based", "--runtime=4", *options, status=status).stderr


@scenario(kernels=ONE_KERNEL)
def run_goes_by_what_was_measured_and_owns_up():
    """The LUN does 1000 IOPS, and its policy gives no bandwidth."""
    _, host = lun(service_ms=8, parallel=8)
    message = transfer(host, "8M", "--bs=4k", "--iodepth=4")
    for pattern in "promised on trust", r"got 1\.\d\d MiB/s of the 8.00.* 2048 a .*only 4 at once":
        expect.that(f"{pattern!r} in {message!r}", re.search(pattern, message))

    jobs = [host.start(f"/vm{number}", iodepth=16) for number in range(2)]
    sleep(20)
    expect.contains("on a full LUN", transfer(host, "500M", status=1), "srp has measured it at")
    expect.contains("small IO", transfer(host, "8M", "--bs=4k", "--iodepth=64"), "no more to give")
    expect.equal("a rate that is delivered", transfer(host, "4M", "--bs=16k", "--iodepth=32"), "")
    for job in jobs:
        job.stop()
    sleep(4)
    expect.contains("idle again", transfer(host, "500M", status=1), "srp has measured it at")
