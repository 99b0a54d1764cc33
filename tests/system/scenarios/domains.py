# SPDX-License-Identifier: GPL-2.0-or-later
"""Several LUNs of one array under one policy, one depth and one region."""

import errno
import glob

from guest import (ALL, Array, defer, expect, form_cluster, measure, read, run, scenario, sleep,
                   wait_for)
from guest.lone import NullDisk, mapped, seconds_for

MODULE = ("module",)
KEPT = 0.95


def threads():
    return sum(read(comm).startswith("srp/") for comm in glob.glob("/proc/[0-9]*/comm"))


def domain(array, count, policy, **options):
    """One standalone host's LUNs. They all lie on the same sectors of the array."""
    first, *others = luns = array.hosts(count, **options)
    first.standalone(policy)
    for lun in others:
        first.add_lun(lun)
    return luns


@scenario()
def a_pools_limit_spans_two_hosts_and_three_luns():
    array = Array()
    hosts = [array.hosts(3) for _ in range(2)]
    form_cluster([luns[0] for luns in hosts], "pool /acme limit=900\ncgroup /vm* pool=/acme")
    for number, (first, *others) in enumerate(hosts, 1):
        for lun in others:
            first.add_lun(lun)
        for lun in first, *others:
            lun.start(f"/vm{number}", iodepth=8)
    expect.rates(measure(array, 4, after=8), {("/vm1", "/vm2"): expect.about(900, 0.02)})
    expect.equal("workloads", sorted(each["cgroup"] for each in hosts[0][0].status()["workloads"]
                                     if each["cgroup"] != "/"), ["/vm1", "/vm2"])
    expect.equal("threads", threads(), 2)
    expect.equal("writes to the other LUNs",
                 {read(f"{lun.sysfs}/stat").split()[4] for luns in hosts for lun in luns[1:]},
                 {"0"})


@scenario(kernels=["6.12"], needs=MODULE)
def a_reservation_and_shares_hold_against_other_luns():
    array = Array(parallel=4)
    first, second, third = domain(array, 3, """
        cgroup /db reservation=550
        cgroup /gold shares=2000
        cgroup /bronze
    """)
    first.start("/db", iodepth=8)
    second.start("/gold")
    second.start("/bronze")
    third.start("/bronze")
    window = measure(array, 4, after=16)
    expect.rates(window, {"/db": expect.reserved(550)})
    expect.figure("gold over bronze", window.iops("/gold") / window.iops("/bronze"),
                  expect.about(2, 0.05))
    expect.throughput_kept(window, array.iops)


def others_keep_their_rate(trouble, *healing):
    """/both has IO on each LUN, /far only on the one in trouble, and /near only on the other."""
    array = Array(parallel=4)
    near, far = domain(array, 2, "cgroup /*", link=True)
    for lun, cgroup in (near, "/near"), (near, "/both"):
        lun.start(cgroup, iodepth=32)
    alone = measure(array, 3, after=14).array_iops
    for cgroup in "/far", "/both":
        far.start(cgroup, iodepth=32)
    sleep(1)
    trouble(far)
    window = measure(array, 3, after=0.5)
    expect.at_least("the other LUN's IOPS",
                    sum(window.iops(cgroup, on=near) for cgroup in ("/near", "/both")),
                    KEPT * alone)
    return array, near, far


@scenario(needs=MODULE)
def a_stalled_lun_holds_up_no_other():
    array, near, far = others_keep_their_rate(lambda lun: lun.link.stall())
    expect.equal("states", [lun["state"] for lun in near.luns().values()], ["ok", "stalled"])
    far.link.restore()
    expect.rates(measure(array, 2, after=2), dict.fromkeys(("/near", "/far", "/both"), 325))


@scenario(kernels=["6.12"], needs=MODULE)
def a_lun_with_a_bottleneck_of_its_own_holds_up_no_other():
    for slow_iops in 100, 500:
        fast = NullDisk("cgroup /*", service_ms=2, parallel=4)
        slow = NullDisk(None, service_ms=2000 / slow_iops, parallel=2)
        fast.add_lun(slow)
        jobs = [lun.start(cgroup, iodepth=32) for lun, cgroup in
                ((fast, "/near"), (fast, "/both"), (slow, "/both"), (slow, "/far"))]
        sleep(2)
        for _ in range(8):
            began = slow.completions()[0]
            window = measure(fast, 2)
            print("T", round(window.array_iops), (slow.completions()[0] - began) / 2, fast.depth, fast.luns())
        expect.at_least("the fast LUN's IOPS", window.array_iops, KEPT * 2000)
        for job in jobs:
            job.kill()
        slow.set("scheduler", "none")


@scenario(kernels=ALL, needs=MODULE)
def luns_come_and_go_by_sysfs():
    first = NullDisk("cgroup /vm limit=100")
    second, stranger = NullDisk(None), NullDisk("")
    defer(second.set, "scheduler", "none")
    first.attached.append(second)
    for text, error in (("+nothing", errno.ENODEV), (second.disk_name, errno.EINVAL),
                        (f"+{stranger.disk_name}", errno.EBUSY),
                        (f"-{second.disk_name}", errno.ENOENT)):
        with expect.refused(text, error):
            first.set("iosched/luns", text)

    first.add_lun(second)
    for lun in first, second:
        lun.start("/vm", iodepth=8)
    expect.rates(measure(first, 2, after=0.5), {"/vm": expect.limited(100)})

    first.set("scheduler", "none")
    expect.equal("after a reset", {name: lun["state"] for name, lun in second.luns().items()},
                 {first.disk_name: "absent", second.disk_name: "ok"})
    first.set("scheduler", "srp")
    expect.rates(measure(first, 2, after=0.5), {"/vm": expect.limited(100)})

    first.set("iosched/luns", f"-{second.disk_name}")
    second.set("scheduler", "none")
    second.set("scheduler", "srp")
    expect.equal("after it is taken out", list(first.luns()), [first.disk_name])
    expect.equal("its own policy", "/vm" in second.policy, False)
