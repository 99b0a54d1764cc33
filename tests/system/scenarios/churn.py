# SPDX-License-Identifier: GPL-2.0-or-later
"""Cgroups that come and go."""

import mmap
import os

from guest import DEBUG, defer, expect, form_cluster, read, scenario, sleep, write
from guest.cgroup import MOUNT
from guest.lone import NullDisk

SETTLE_S = 4    # for the kernel to free a cgroup, and srp to see that in its next period


def unreclaimable_kib():
    write("/proc/sys/vm/drop_caches", 3)
    fields = dict(line.split(":") for line in read("/proc/meminfo").splitlines())
    return int(fields["SUnreclaim"].split()[0])


def come_and_go(host, count):
    """Each cgroup is a workload, reads once, and is removed."""
    block = mmap.mmap(-1, 4096)
    disk = os.open(host.data, os.O_RDONLY | os.O_DIRECT)
    for number in range(count):
        directory = f"{MOUNT}/brief{number}"
        os.mkdir(directory)
        write(f"{directory}/cgroup.procs", 0)
        os.preadv(disk, [block], 0)
        write(f"{MOUNT}/cgroup.procs", 0)
        os.rmdir(directory)
    os.close(disk)
    block.close()


def churn(count, slack_kib):
    # A loop device would pin each cgroup for a minute.
    host = NullDisk(None, service_ms=0.1, memory_backed=1)
    host.region = host.path
    defer(host.set, "scheduler", "none")
    form_cluster([host], "lun period=1s\ncgroup /brief* limit=1000")
    write(f"{MOUNT}/cgroup.subtree_control", "-memory")
    defer(write, f"{MOUNT}/cgroup.subtree_control", "+memory")
    come_and_go(host, count // 50)
    sleep(SETTLE_S)
    before = unreclaimable_kib()

    come_and_go(host, count)
    sleep(SETTLE_S)
    if slack_kib:
        expect.at_most("KiB more in use", max(unreclaimable_kib() - before, 0), slack_kib)
    expect.equal("workloads in the slot", [each["cgroup"] for each in host.status()["workloads"]
                                           if each["cgroup"] != "/"], [])


@scenario(kernels=["6.1"], timeout_s=900)
def ten_thousand_cgroups_leave_nothing_behind():
    """A workload takes about 1 KiB, so a leak of each would be ten times the slack."""
    churn(10000, 1000)


@scenario(kernels=DEBUG)
def brief_cgroups_leak_nothing():
    """kmemleak is the judge of memory here: KASAN holds on to what is freed."""
    churn(50, None)
