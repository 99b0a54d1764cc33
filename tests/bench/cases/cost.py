# SPDX-License-Identifier: GPL-2.0-or-later
"""What an IO costs while nothing is held back."""

import re

from guest import Job, run
from guest.labels import VOLUMES, supply, volume

from .. import cpu
from ..case import Figure, case
from ..costs import (ELEVATORS, FUNCTIONS, GROUP, NEEDS, added, control, event_figures, events,
                     instant_disk, instruction_figures, instructions, submitted)
from ..lun import Lun


def against_deadline(results):
    yield from instruction_figures(results)
    over = added(results)
    if {"srp", "mq-deadline"} <= set(over):
        ratio = over["srp"] / over["mq-deadline"]
        yield Figure("over mq-deadline's", ratio, high=1, digits=2)
        yield Figure("the same, against the further aim", ratio, high=0.75, digits=2)


def unhindered(name, **options):
    disk = instant_disk()
    control(disk, name)
    Job(disk, GROUP, filename=disk.path, iodepth=32, **options)
    return disk


@case(*ELEVATORS, "io.max", "io.cost", needs=NEEDS)
def cost(name):
    """A 4 KiB read, submitted alone"""
    return instructions(submitted(unhindered(name)), Lun(0), 0.03)


@case(*ELEVATORS, needs=NEEDS)
def cost_batched(name):
    """A 4 KiB read, submitted 16 at a time"""
    disk = unhindered(name, iodepth_batch_submit=16, iodepth_batch_complete_min=16)
    return instructions(submitted(disk), Lun(0), 0.03)


# The MiB of each volume's extents, and how many MiB are read.
PIECES = [(2 * n, 2) for n in range(2000)]
LAYOUTS = {"srp": ([[(0, 4000)]], 4000),
           "1 of 2000": ([[piece] for piece in PIECES], 2),
           "2000 extents": ([PIECES], 4000),
           "all of 2000": ([[piece] for piece in PIECES], 4000)}


@case("none", *LAYOUTS, needs=NEEDS)
def cost_volumes(name):
    """A 4 KiB read of the only volume; the others by how many there are, and are busy"""
    if name == "none":
        return instructions(submitted(unhindered(name)), Lun(0), 0.03)
    volumes, busy_mib = LAYOUTS[name]
    disk = instant_disk()
    control(disk, "srp", "volume san/*")
    supply(VOLUMES, [volume(f"san/{n}", disk, *extents) for n, extents in enumerate(volumes)])
    Job(disk, GROUP, filename=disk.path, iodepth=32, size=f"{busy_mib}m")
    return instructions(submitted(disk), Lun(0), 0.25, windows=3)


@cost_volumes.judge
def volume_figures(results):
    yield from instruction_figures(results)
    for name in (name for name in results if "2000" in name and "srp" in results):
        yield Figure(f"more than with 1 volume: {name}",
                     results[name]["instructions"] - results["srp"]["instructions"], high=100)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_profile(name):
    """Where the instructions of `cost` go"""
    ios = submitted(unhindered(name))
    each = instructions(ios, Lun(0), 0.03, windows=1)["instructions"]
    profile = cpu.profile(ios, 0.3)
    return {function: each * part / sum(profile.values()) for function, part in profile.items()}


@cost_profile.judge
def profile_figures(results):
    for name in (name for name in results if name != "none" and "none" in results):
        own = sum(count for function, count in results[name].items()
                  if re.search(FUNCTIONS[name], function))
        extra = sum(results[name].values()) - sum(results["none"].values())
        yield Figure("in its own functions", round(own, -1)).of(name)
        yield Figure("added in the kernel's", round(extra - own, -1)).of(name)


@case("srp", "mq-deadline")
def cost_events(name):
    """Events per 4 KiB read, submitted alone"""
    return events(unhindered(name), 0.05)


cost.judge(against_deadline)
cost_batched.judge(against_deadline)
cost_events.judge(event_figures)


@case("srp", on_host=["srp"])
def period(_):
    """One period's computation, in user space on the real CPU"""
    from rig import build       # which guests lack
    program = build.period_timer()
    rounds = [[int(run(program, workloads).stdout) / 1e6 for workloads in (10_000, 100_000)]
              for _ in range(10)]
    return [min(times) for times in zip(*rounds)]


@period.judge
def period_figures(results):
    small_ms, large_ms = results["srp"]
    yield Figure("10,000 workloads", small_ms, " ms", high=10, digits=1)
    yield Figure("100,000 workloads, times as long", large_ms / small_ms, high=15, digits=1)
