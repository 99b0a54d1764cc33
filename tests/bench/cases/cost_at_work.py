# SPDX-License-Identifier: GPL-2.0-or-later
"""What an IO costs while srp holds IO back, and what a neighbour pays for any saving."""

from time import monotonic

from guest import Job, sleep

from .. import cpu
from ..case import Figure, case
from ..costs import (FUNCTIONS, GROUP, NEEDS, against_deadline, control, event_figures, events,
                     in_own_functions, instant_disk, instruction_figures, instructions, submitted)
from ..lun import Lun

DEPTH = 16
AT_DEPTH = f"lun latency=1ms period=100ms\ncgroup {GROUP}"
MOST_AT_DEPTH = 3000
LIMIT = 10_000
AT_LIMIT = f"cgroup {GROUP} limit={LIMIT}"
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


def measure(name, disk, ios, lun, quickly):
    result = instructions(ios, lun, 0.1, windows=3)
    if quickly:
        return result
    with cpu.undisturbed():
        began, before = monotonic(), ios()
        sleep(0.5)
        result["iops"] = (ios() - before) / (monotonic() - began)
    result["profile"] = cpu.profile(ios, 0.2)
    return {**result, **events(disk, 0.1)} if name in FUNCTIONS else result


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_at_depth(name, merges=True, quickly=False, **options):
    """A read while the depth binds: 64 outstanding, a depth of 16, and 16,000 IOPS"""
    lun, disk = array(name, merges)
    control(disk, name, AT_DEPTH)
    flood(disk, **options)
    sleep(0.3 if name == "srp" else 0.02)
    return measure(name, disk, lun.ios, lun, quickly)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_at_depth_unmerged(name):
    """On one LUN with `nomerges=2`"""
    return cost_at_depth.function(name, merges=False)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_at_depth_large(name):
    """On one LUN with reads of 128 KiB, which no submitter relays"""
    return cost_at_depth.function(name, bs="128k")


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_at_depth_domain(name):
    """The same over four LUNs, which under srp are one domain"""
    lun = Lun(4, servers=8, service_us=500, tags=DEPTH // 4 if name == "mq-deadline" else 256)
    first, *others = lun.hosts
    control(first, name, AT_DEPTH)
    for disk in lun.hosts:
        disk.set("nomerges", 0)
    for disk in others:
        if name == "srp":
            first.add_lun(disk)
        else:
            control(disk, name)
    Job(first, GROUP, filename=":".join(disk.path for disk in lun.hosts), offset="1g",
        io_size="1000t", filesize="2g")
    sleep(0.3)
    return instructions(lun.ios, lun, 0.1, windows=3)


@case("srp", "io.max", needs=NEEDS)
def cost_at_limit(name, quickly=False):
    """The same on a disk that answers at once"""
    disk = instant_disk()
    control(disk, name, AT_LIMIT, LIMIT)
    Job(disk, GROUP, filename=disk.path, iodepth=32)
    sleep(SETTLE_S)
    return measure(name, disk, submitted(disk), Lun(0), quickly)


@case("srp", "io.max", needs=NEEDS)
def cost_at_limit_array(name, quickly=False):
    """A read while a limit of 10,000 binds, on the array of 16,000 IOPS"""
    lun, disk = array(name)
    control(disk, name, AT_LIMIT, LIMIT)
    flood(disk, iodepth=32)
    sleep(SETTLE_S)
    return measure(name, disk, lun.ios, lun, quickly)


def traced_figures(results):
    traced = {name: result for name, result in results.items() if "locks" in result}
    yield from event_figures(traced)
    for name, result in traced.items():
        yield Figure("IOPS", result["iops"]).of(name)
    if "srp" in traced:
        yield Figure("instructions in its own functions",
                     round(in_own_functions("srp", traced["srp"]["profile"]), -1))


def depth_figures(results):
    yield from against_deadline(results, most_ratio=1, most_added=MOST_AT_DEPTH)
    yield from traced_figures(results)


def limit_figures(results):
    yield from instruction_figures(results)
    if len(results) == 2:
        yield Figure("over io.max's", results["srp"]["instructions"]
                     / results["io.max"]["instructions"], high=1.3, digits=2)
    yield from traced_figures(results)


cost_at_depth.judge(depth_figures)
cost_at_depth_unmerged.judge(depth_figures)
cost_at_depth_domain.judge(depth_figures)
cost_at_depth_large.judge(depth_figures)
cost_at_limit.judge(limit_figures)
cost_at_limit_array.judge(limit_figures)


def beside(name, policy, limit=LIMIT, seconds=4, **settings):
    """A flood, and a neighbour that reads 4 KiB at a time, at random moments."""
    lun, disk = array(name, **settings)
    control(disk, name, policy, limit)
    flood(disk, iodepth=32)
    sleep(0.5)
    neighbour = Job(disk, "/neighbour", filename=disk.path, offset="2g", size="1g", iodepth=1,
                    rate_iops=500, rate_process="poisson", runtime=seconds)
    began, before = monotonic(), lun.ios()
    reads = neighbour.result()["read"]
    return {"iops": (lun.ios() - before) / (monotonic() - began),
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
    return beside(name, f"{AT_LIMIT}\ncgroup /neighbour")


@case("srp", "io.max", needs=NEEDS)
def beside_limit_fast(name, seconds=4):
    """The same at a limit of 4000, on 2 servers of 0.15 ms"""
    return beside(name, f"cgroup {GROUP} limit=4000\ncgroup /neighbour", 4000, seconds,
                  servers=2, service_us=150)


def neighbour_figures(most_ms):
    def figures(results):
        for name, result in results.items():
            yield Figure("its 99th percentile", result["p99_ms"], " ms", high=most_ms,
                         digits=2).of(name)
            yield Figure("the flood's IOPS", result["iops"]).of(name)

    return figures


# What it is with a worker for each turn and an exact timer, and 5% for noise.
beside_depth.judge(neighbour_figures(1.35))
beside_depth_by_shares.judge(neighbour_figures(1.35))
beside_limit.judge(neighbour_figures(0.67))
beside_limit_fast.judge(neighbour_figures(0.21))
