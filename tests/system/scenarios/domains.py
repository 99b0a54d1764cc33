# SPDX-License-Identifier: GPL-2.0-or-later
"""Several LUNs of one array under one policy, one depth and one region."""

import errno
import glob
import threading

from guest import (DEBUG, Array, defer, expect, form_cluster, measure, read, scenario, sleep,
                   srpctl)
from guest.lone import NullDisk, start_in
from guest.region import await_state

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


@scenario(kernels=["6.12"])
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


@scenario(kernels=["6.12"], needs=MODULE)
def a_cap_and_a_latency_target_span_the_luns():
    array = Array(parallel=4)
    first, second, third = domain(array, 3, """
        cgroup /db latency=12ms percentile=99
        cgroup /capped total_bytes_sec=1M
        cgroup /flood
    """)
    for lun in second, third:
        lun.start("/flood")
        lun.start("/capped", bs="16k", iodepth=8)
    # The search for the knee takes about 8 s, and Q is cut at the end of a period after that.
    db = first.start("/db", iodepth=1, ramp_time=16)
    window = measure(array, 4, after=16)
    expect.figure("the cap, KiB/s", window.bytes_sec("/capped") / 1024, expect.about(1024, 0.02))
    expect.at_most("the 99th percentile, ms",
                   db.stop()["read"]["clat_ns"]["percentile"]["99.000000"] / 1e6, 12)
    expect.at_least("throughput", window.array_iops, 0.85 * array.iops)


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


@scenario(kernels=["6.12"], needs=MODULE)
def a_stalled_lun_holds_up_no_other():
    array, near, far = others_keep_their_rate(lambda lun: lun.link.stall())
    expect.equal("states", [lun["state"] for lun in near.luns().values()], ["ok", "stalled"])
    far.link.restore()
    expect.rates(measure(array, 2, after=2), dict.fromkeys(("/near", "/far", "/both"), 325))


@scenario(kernels=["6.12"], needs=MODULE)
def a_lun_with_a_bottleneck_of_its_own_holds_up_no_other():
    fast = NullDisk("cgroup /*", service_ms=4, parallel=4)
    slow = NullDisk(None, service_ms=20, parallel=2)
    defer(slow.set, "scheduler", "none")
    fast.add_lun(slow)
    for lun, cgroup in (fast, "/near"), (fast, "/both"), (slow, "/both"), (slow, "/far"):
        lun.start(cgroup, iodepth=32)
    sleep(14)
    began = slow.completions()[0]
    expect.at_least("the fast LUN's IOPS", measure(fast, 8).array_iops, KEPT * 1000)
    expect.at_least("the slow one's", (slow.completions()[0] - began) / 8, KEPT * 100)


@scenario(needs=MODULE)
def a_frozen_lun_holds_up_no_other():
    """A freeze that waits for a stalled request lets nothing more into that queue."""
    array = Array(parallel=4)
    near, far = domain(array, 2, "cgroup /* limit=200", link=True)
    near.start("/near", iodepth=8)
    far.start("/far", iodepth=8)
    for requests in 64, 128, 96:
        far.link.stall()
        sleep(0.02)
        freezer = threading.Thread(target=far.set, args=("nr_requests", requests))
        freezer.start()
        expect.rates(measure(array, 1), {"/near": expect.limited(200)})
        expect.that("it is frozen", freezer.is_alive())
        far.link.restore()
        freezer.join()
    expect.rates(measure(array, 1, after=0.5), {"/far": expect.limited(200)})


@scenario(needs=MODULE)
def a_lun_that_leaves_with_a_backlog_holds_up_no_other():
    stays = NullDisk("cgroup /near limit=200\ncgroup /far limit=10")
    leaves = NullDisk(None, service_ms=20, parallel=2)
    stays.add_lun(leaves)
    stays.start("/near", iodepth=8)
    leaves.start("/far", iodepth=512)
    sleep(1)
    leaves.set("scheduler", "none")
    expect.rates(measure(stays, 1), {"/near": expect.limited(200)})


@scenario(needs=MODULE)
def a_dead_disks_held_io_fails_before_its_deletion_ends():
    """The deletion may be waiting for that IO. Here it waits for a slow request."""
    disk = NullDisk("cgroup /vm limit=1", service_ms=4000)
    readers = [start_in("/vm", "dd", f"if={disk.path}", "of=/dev/null", "iflag=direct", "bs=4096",
                        "count=1") for _ in range(8)]
    sleep(0.5)
    deleter = threading.Thread(target=disk.configure, args=("power", 0))
    deleter.start()
    sleep(1)
    expect.that("the deletion goes on", deleter.is_alive())
    expect.at_least("reads that have failed", sum(bool(each.poll()) for each in readers), 5)
    deleter.join()


@scenario(kernels=["6.12"])
def the_others_carry_on_without_the_regions_lun():
    array = Array()
    home, other = array.host(link=True), array.host()
    form_cluster([home], "lun period=500ms\npool /acme limit=200\ncgroup /vm pool=/acme")
    home.add_lun(other)
    other.start("/vm", iodepth=8)
    sleep(2)
    for trouble in home.link.stall, home.link.cut:
        trouble()
        await_state([other], "isolated")
        expect.rates(measure(array, 1), {"/vm": expect.limited(200)})
        home.link.restore()
        await_state([other], "joined")

    home.detach()
    await_state([other], "isolated")
    expect.rates(measure(array, 1), {"/vm": expect.limited(200)})
    expect.contains("status", srpctl("status", other.path, status=1).stderr, "has gone")
    srpctl("leave", other.path)
    expect.equal("its scheduler after leaving", other.scheduler == "srp", False)


def churn_luns(count, limit):
    """Yields the first LUN whenever all are there. The others come and go under load."""
    first = NullDisk(f"cgroup /vm limit={limit}", service_ms=1)
    first.start("/vm", iodepth=4)
    for by_deletion in False, True:
        luns = [NullDisk(None, service_ms=1, size=16) for _ in range(count - 1)]
        first.attached[1:] = luns
        job = luns[0].start("/vm", filename=":".join(lun.path for lun in luns), iodepth=64,
                            rate_iops=2 * limit, continue_on_error="io" if by_deletion else None)
        for lun in luns:
            first.add_lun(lun)
        expect.equal("LUNs and threads", (len(first.luns()), threads()), (count, 1))
        yield first
        for lun in luns:
            if by_deletion:
                lun.configure("power", 0)
            else:
                first.set("iosched/luns", f"-{lun.disk_name}")
                lun.set("scheduler", "none")
        (job.kill if by_deletion else job.stop)()
        expect.equal("LUNs left", list(first.luns()), [first.disk_name])
        for lun in luns:
            lun.configure("power", 0)


@scenario(kernels=["6.12"], needs=MODULE, timeout_s=600)
def a_limit_holds_over_256_luns_that_come_and_go():
    for first in churn_luns(256, limit=200):
        expect.rates(measure(first, 2, after=1), {"/vm": expect.about(200, 0.02)})


@scenario(kernels=DEBUG, needs=MODULE, cpus=2, virtual_time=False, timeout_s=900)
def luns_that_come_and_go_leak_nothing():
    for _ in churn_luns(4, limit=20):
        sleep(1)


@scenario(needs=MODULE)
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
