# SPDX-License-Identifier: GPL-2.0-or-later
"""What an IO costs while srp holds IO back, and what a neighbour pays for any saving."""

from time import monotonic

from guest import Job, sleep

from .. import cpu
from ..case import Figure, case
from ..costs import (FUNCTIONS, GROUP, NEEDS, control, event_figures, events, instant_disk,
                     instruction_figures, instructions, submitted)
from ..lun import Lun

DEPTH = 16
AT_DEPTH = f"lun latency=1ms period=100ms\ncgroup {GROUP}"
LIMIT = 10_000
SETTLE_S = 0.6      # until srp has measured the latency


def array(name, merges=True, **settings):
    """16,000 IOPS, unless the settings say otherwise. Merging is on, as a disk comes."""
    if name == "mq-deadline":
        settings["tags"] = DEPTH
    lun = Lun(1, **{"servers": 8, "service_us": 500, **settings})
    if merges:
        lun.hosts[0].set("nomerges", 0)
    return lun, lun.hosts[0]


def flood(disk, **options):
    """Keeps to the zone that Lun.ios() counts."""
    Job(disk, GROUP, filename=disk.path, offset="1g", size="1g", **options)


def measure(name, disk, ios, lun):
    result = instructions(ios, lun, 0.1, windows=3)
    with cpu.undisturbed():
        began, before = monotonic(), ios()
        sleep(0.5)
        result["iops"] = (ios() - before) / (monotonic() - began)
    result["profile"] = cpu.profile(ios, 0.2)
    return {**result, **events(disk, 0.1)} if name in FUNCTIONS else result


def at_depth(name, merges=True, **options):
    lun, disk = array(name, merges)
    control(disk, name, AT_DEPTH)
    flood(disk, **options)
    sleep(0.3 if name == "srp" else 0.02)
    return measure(name, disk, lun.ios, lun)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_at_depth(name):
    """A read while the depth binds: 64 outstanding, a depth of 16, and 16,000 IOPS"""
    return at_depth(name)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_at_depth_unmerged(name):
    """The same with `nomerges=2`"""
    return at_depth(name, merges=False)


@case("srp", "io.max", needs=NEEDS)
def cost_at_limit(name):
    """A read while a limit of 10,000 binds, on a disk that answers at once"""
    disk = instant_disk()
    control(disk, name, f"cgroup {GROUP} limit={LIMIT}", LIMIT)
    Job(disk, GROUP, filename=disk.path, iodepth=32)
    sleep(SETTLE_S)
    return measure(name, disk, submitted(disk), Lun(0))


@case("srp", "io.max", needs=NEEDS)
def cost_at_limit_array(name):
    """The same on the array of 16,000 IOPS"""
    lun, disk = array(name)
    control(disk, name, f"cgroup {GROUP} limit={LIMIT}", LIMIT)
    flood(disk, iodepth=32)
    sleep(SETTLE_S)
    return measure(name, disk, lun.ios, lun)


def while_bound(results):
    yield from instruction_figures(results)
    yield from event_figures(results)
    for name, result in results.items():
        yield Figure("IOPS", result["iops"]).of(name)


for each in cost_at_depth, cost_at_depth_unmerged, cost_at_limit, cost_at_limit_array:
    each.judge(while_bound)
del each


def beside(name, policy, limit=LIMIT, **settings):
    """A flood, and a neighbour that reads 4 KiB at a time, at random moments."""
    lun, disk = array(name, **settings)
    control(disk, name, policy, limit)
    flood(disk, iodepth=32)
    sleep(0.5)
    neighbour = Job(disk, "/neighbour", filename=disk.path, offset="2g", size="1g", iodepth=1,
                    rate_iops=500, rate_process="poisson", runtime="4s")
    began, before = monotonic(), lun.ios()
    reads = neighbour.result()["read"]
    return {"iops": (lun.ios() - before) / (monotonic() - began),
            "mean_ms": reads["lat_ns"]["mean"] / 1e6,
            "p99_ms": reads["clat_ns"]["percentile"]["99.000000"] / 1e6}


@case("srp", "mq-deadline", needs=NEEDS)
def beside_depth(name):
    """A light reader that reserves 1000, beside the flood of `cost_at_depth`"""
    return beside(name, f"{AT_DEPTH}\ncgroup /neighbour reservation=1000")


@case("srp", needs=NEEDS)
def beside_depth_by_shares(name):
    """The same, with equal shares and no reservation"""
    return beside(name, f"{AT_DEPTH}\ncgroup /neighbour")


@case("srp", "io.max", needs=NEEDS)
def beside_limit(name):
    """A light reader beside the flood of `cost_at_limit_array`"""
    return beside(name, f"cgroup {GROUP} limit={LIMIT}\ncgroup /neighbour")


@case("srp", "io.max", needs=NEEDS)
def beside_limit_fast(name):
    """The same at a limit of 4000, on 2 servers of 0.15 ms"""
    return beside(name, f"cgroup {GROUP} limit=4000\ncgroup /neighbour", 4000,
                  servers=2, service_us=150)


def neighbour_figures(results):
    for name, result in results.items():
        yield Figure("its 99th percentile", result["p99_ms"], " ms", digits=2).of(name)
        yield Figure("its mean", result["mean_ms"], " ms", digits=3).of(name)
        yield Figure("the flood's IOPS", result["iops"]).of(name)


for each in beside_depth, beside_depth_by_shares, beside_limit, beside_limit_fast:
    each.judge(neighbour_figures)
del each
