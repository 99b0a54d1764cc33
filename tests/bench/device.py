# SPDX-License-Identifier: GPL-2.0-or-later
"""Measures the elevators on a real disk of the machine that this runs on."""

import os
import re

from guest import Host, Job, cleanup, read, run, sleep
from guest.expect import Unmet
from guest.measure import Snapshot, Window

from .case import Figure
from .live import MODULES, select
from .trials import exact

GROUP = "/srp-bench"


def take_over(path):
    """Returns the disk, which nobody else can now mount or build on."""
    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_EXCL)
    except OSError as error:
        raise Unmet(f"cannot have {path} alone: {error.strerror}") from None
    cleanup.defer(os.close, descriptor)
    disk = Host(path, "bench")
    if not os.path.exists(f"{disk.sysfs}/mq"):
        raise Unmet(f"{path} has no scheduler: name a whole disk")
    if disk.scheduler == "srp":
        raise Unmet(f"{path} is under srp, and would lose its policy: name a scratch disk")
    cleanup.defer(disk.set, "scheduler", disk.scheduler)
    return disk


def busy_s():
    user, nice, system, _, _, irq, softirq = map(int, read("/proc/stat").split()[1:8])
    return (user + nice + system + irq + softirq) / os.sysconf("SC_CLK_TCK")


def drive(disk, cgroups, seconds, **options):
    """Returns each cgroup's IOPS, and the machine's CPU time per IO in microseconds."""
    jobs = [Job(disk, cgroup, filename=disk.path, **options) for cgroup in cgroups]
    sleep(seconds / 2)
    first, before_s = Snapshot(disk), busy_s()
    sleep(seconds)
    used_s, window = busy_s() - before_s, Window(disk, first, Snapshot(disk))
    for job in jobs:
        job.stop()
    rates = [window.iops(cgroup, on=disk) for cgroup in cgroups]
    return rates, 1e6 * used_s / window.seconds / sum(rates)


def sweep(disk, seconds, options):
    for module in MODULES.values():
        run("modprobe", module, status=None)
    elevators = re.findall(r"[\w-]+", disk.get("scheduler"))
    if "srp" not in elevators:
        raise Unmet("the srp module is not installed: run make install")
    iops = {}
    for name in elevators:
        select(disk, name)
        (iops[name],), cpu_us = drive(disk, [f"{GROUP}/a"], seconds, **options)
        yield Figure("IOPS", iops[name]).of(name)
        yield Figure("CPU time per IO", cpu_us, " us", digits=1).of(name)
    yield Figure("throughput kept", 100 * iops["srp"] / iops["none"], "%", low=97, digits=1)

    limit = max(round(iops["none"] / 4), 1)
    select(disk, "srp")
    disk.write_policy(f"lun period=250ms\npool /p limit={limit}\n"
                      f"cgroup {GROUP}/a pool=/p shares=2000\ncgroup {GROUP}/b pool=/p")
    (first, second), _ = drive(disk, [f"{GROUP}/a", f"{GROUP}/b"], seconds, **options)
    yield exact("a pool's limit", first + second, limit)
    yield Figure("shares of 2:1 in it", first / second, low=1.94, high=2.06, digits=2)


def figures(path, write=False, seconds=10):
    """With `write`, destroys the disk's data. cleanup.undo() puts its scheduler back."""
    return list(sweep(take_over(path), seconds, {"rw": "randrw" if write else "randread"}))
