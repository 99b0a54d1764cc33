# SPDX-License-Identifier: GPL-2.0-or-later
"""Bursts, second by second, beside QEMU's own throttle."""

from time import monotonic

from guest import (Array, expect, form_cluster, limited, measure, reserved, scenario, sleep,
                   wait_for)
from guest.lone import NullDisk
from guest.storage_daemon import Readers, StorageDaemon

TOLERANCE = 0.05
ONE_KERNEL = ["6.12"]


def each_second(disk, begin, seconds):
    """Completions in each second from the first that `begin` causes."""
    counts = [disk.completions()[0]]
    begin()
    wait_for("the first IO", lambda: disk.completions()[0] != counts[0], step=0.001)
    start = monotonic()
    for second in range(seconds):
        sleep(start + second + 1 - monotonic())
        counts.append(disk.completions()[0])
    return [after - before for before, after in zip(counts, counts[1:])]


def compare(keys, throttle, seconds, size=4096):
    def rates(cgroup, policy, limits):
        disk = NullDisk(policy, service_ms=1)
        daemon = StorageDaemon(cgroup, limits, disk=disk.path)
        return each_second(disk, lambda: Readers(daemon, "disk", 16, size), seconds)

    name = keys.split("=")[0]
    theirs = rates(f"/{name}-qemu", "", throttle)
    ours = rates(f"/{name}-srp", f"cgroup /{name}-srp {keys}", None)
    for second, (got, wanted) in enumerate(zip(ours, theirs)):
        expect.figure(f"{name}, second {second + 1}", got, expect.about(wanted, TOLERANCE))


@scenario(kernels=ONE_KERNEL, needs=("module", "storage_daemon"))
def a_long_burst_is_as_qemus():
    throttle = {"iops-total": 100, "iops-total-max": 500, "iops-total-max-length": 3}
    compare("total_iops_sec=100 total_iops_sec_max=500 total_iops_sec_max_length=3", throttle, 6)
    compare("limit=100 limit_max=500 limit_max_length=3", throttle, 6)


@scenario(kernels=ONE_KERNEL, needs=("module", "storage_daemon"))
def short_bursts_bytes_and_large_io_are_as_qemus():
    compare("read_iops_sec=200 read_iops_sec_max=400", {"iops-read": 200, "iops-read-max": 400}, 3)
    compare("total_bytes_sec=1M total_bytes_sec_max=3M total_bytes_sec_max_length=2",
            {"bps-total": 1 << 20, "bps-total-max": 3 << 20, "bps-total-max-length": 2}, 5, 16384)
    compare("size_iops_sec=16K total_iops_sec=250", {"iops-total": 250, "iops-size": 16384}, 3,
            40960)


@scenario(needs=("module",))
def credit_comes_back_and_outlasts_a_new_policy():
    disk = NullDisk("cgroup /vm limit=100 limit_max=500 limit_max_length=2", service_ms=1)
    job = disk.start("/vm", iodepth=4)
    sleep(3)
    disk.write_policy("cgroup /vm shares=500")
    expect.figure("once spent", measure(disk, 2).array_iops, limited(100))
    job.stop()
    sleep(4)
    first, second = each_second(disk, lambda: disk.start("/vm", iodepth=4, wait=False), 2)
    expect.figure("after 4 s of rest", first + second, expect.about(4 * 100 + 2 * 100, TOLERANCE))


def shared_credit(keys):
    """300 a second, and a credit of 9000: 7.5 s at 1500."""
    array = Array()
    hosts = array.hosts(2)
    form_cluster(hosts, f"pool /acme {keys}\ncgroup /vm* pool=/acme")

    def begin():
        for number, host in enumerate(hosts):
            host.start(f"/vm{number}", iodepth=8, wait=False)

    counts = each_second(array, begin, 12)
    print("each second:", counts)
    # Each host starts at the whole peak, until it has read the other's report.
    expect.at_most("the start", max(counts[:2]), 2 * 1500)
    expect.figure("the peak", sum(counts[2:5]) / 3, expect.about(1500, TOLERANCE))
    expect.figure("in 12 s", sum(counts), expect.about(9000 + 12 * 300, TOLERANCE))
    window = measure(array, 20)
    expect.rates(window, {("/vm0", "/vm1"): expect.about(300, TOLERANCE)})


@scenario(kernels=ONE_KERNEL)
def hosts_share_the_credit_of_a_pools_limit():
    shared_credit("limit=300 limit_max=1500 limit_max_length=6")


@scenario(kernels=ONE_KERNEL)
def hosts_share_the_credit_of_a_pools_cap():
    shared_credit("total_bytes_sec=1200K total_bytes_sec_max=6000K total_bytes_sec_max_length=6")


@scenario(kernels=ONE_KERNEL)
def hosts_that_each_stay_below_the_limit_spend_the_credit():
    array = Array()
    hosts = array.hosts(3)
    form_cluster(hosts, "pool /acme limit=300 limit_max=600 limit_max_length=3\n"
                        "cgroup /vm* pool=/acme")
    for number, host in enumerate(hosts):
        host.start(f"/vm{number}", iodepth=8, wait=False)
    expect.rates(measure(array, 20, after=10),
                 {("/vm0", "/vm1", "/vm2"): expect.about(300, TOLERANCE)})


@scenario(kernels=ONE_KERNEL)
def a_burst_takes_no_reservation():
    array = Array(parallel=4)
    first, second = array.hosts(2)
    form_cluster([first, second], """
        pool /acme limit=100 limit_max=5000 limit_max_length=60
        cgroup /db reservation=700
        cgroup /boot shares=10000 limit=50 limit_max=5000 limit_max_length=60
        cgroup /tenant pool=/acme shares=10000
    """)
    first.start("/db")
    sleep(15)
    first.start("/boot")
    second.start("/tenant")
    window = measure(array, 6, after=1)
    expect.rates(window, {"/db": reserved(700)})
    expect.at_least("the bursts", window.iops("/boot") + window.iops("/tenant"), 200)
