# SPDX-License-Identifier: GPL-2.0-or-later
"""What the cases on cost share. In virtual time an instruction takes 1 ns."""

import math
import re

from guest import Cgroup, write
from guest.array import null_blk
from guest.cgroup import MOUNT, io_stat
from guest.cleanup import defer
from guest.disk import Disk

from . import cpu, probes
from .case import Figure
from .live import select

ELEVATORS = ("none", "srp", "mq-deadline", "kyber", "bfq")
GROUP = "/bench"
OUT_OF_REACH_IOPS = 100_000_000
NEEDS = ("module", "bench_lun")

# How each one's functions are known in a trace.
WORKERS = r"^blk_|\[srp_iosched\]"
FUNCTIONS = {"srp": r"\[srp_iosched\]", "mq-deadline": r"^dd_|^deadline_", "kyber": "kyber",
             "bfq": "bfq", "io.max": "throtl"}


def instant_disk():
    return Disk(null_blk(size=4096, irqmode=0, submit_queues=1, hw_queue_depth=128))


def control(disk, name, policy=f"cgroup {GROUP}", iops=OUT_OF_REACH_IOPS):
    """Puts an elevator or a cgroup controller on the disk, by default to hold nothing back."""
    select(disk, name if name in ELEVATORS else "none")
    defer(disk.set, "scheduler", "none")
    if name == "srp":
        for line in policy.splitlines():
            disk.set("iosched/policy", line + "\n")
    elif name == "io.max":
        Cgroup(GROUP).set("io.max", f"{disk.number} riops={iops}")
    elif name == "io.cost":
        write(f"{MOUNT}/io.cost.model",
              f"{disk.number} rbps={iops * 4096} rseqiops={iops} rrandiops={iops}")
        write(f"{MOUNT}/io.cost.qos", f"{disk.number} enable=1")


def submitted(*disks):
    def ios():
        stats = io_stat(GROUP)
        return sum(int(stats[disk.number]["rios"]) for disk in disks)

    return ios


def instructions(ios, lun, seconds, windows=5):
    """The median window, and how far apart the windows lie. Any Lun tells the idle time."""
    figures = sorted(cpu.instructions_per_io(ios, lun.idle_ns, seconds, windows))
    return {"instructions": figures[windows // 2], "spread": figures[-1] - figures[0]}


def added(results):
    """Returns {variant: instructions over none's}."""
    return {name: result["instructions"] - results["none"]["instructions"]
            for name, result in results.items() if name != "none" and "none" in results}


def instruction_figures(results, most_added=math.inf):
    for name, extra in added(results).items():
        yield Figure("instructions added", extra, high=most_added).of(name)
    for name, result in results.items():
        if name == "none" or "none" not in results:
            yield Figure("instructions in all", result["instructions"]).of(name)
    yield Figure("widest spread of any variant's windows",
                 max(result["spread"] for result in results.values()))


def against_deadline(results, most_ratio, most_added=math.inf):
    yield from instruction_figures(results, most_added)
    if {"srp", "mq-deadline"} <= set(over := added(results)):
        yield Figure("over mq-deadline's", over["srp"] / over["mq-deadline"], high=most_ratio,
                     digits=2)


def in_functions(pattern, counts):
    return sum(count for function, count in counts.items() if re.search(pattern, function))


def in_own_functions(name, counts):
    return in_functions(FUNCTIONS[name], counts)


def events(disk, seconds):
    return probes.count(Cgroup(GROUP), submitted(disk), seconds)


def event_figures(results, most_locks=math.inf):
    for name in (name for name in results if name in FUNCTIONS):
        locks, timers, allocations = (in_own_functions(name, results[name][kind])
                                      for kind in ("locks", "timers", "allocations"))
        workers = in_functions(WORKERS, results[name]["workers"])
        yield Figure("its own locks taken", round(locks, 2), high=most_locks, digits=2).of(name)
        yield Figure("its own timers fired", timers, digits=2).of(name)
        yield Figure("workers woken", workers, digits=2).of(name)
        yield Figure("its own allocations", allocations, high=0, digits=2).of(name)
