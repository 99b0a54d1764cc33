# SPDX-License-Identifier: GPL-2.0-or-later
"""What an IO costs while nothing is held back."""

from functools import partial

from guest import Cgroup, Job
from guest.labels import VOLUMES, supply, volume

from .. import cpu, probes
from ..case import Figure, case
from ..costs import (ELEVATORS, GROUP, NEEDS, against_deadline, control, event_figures, events,
                     in_own_functions, instant_disk, instruction_figures, instructions, submitted)
from ..lun import Lun

MOST_AT_REST = 1322
MOST_OF_DEADLINE = 0.75
IN_BATCHES = {"iodepth_batch_submit": 16, "iodepth_batch_complete_min": 16}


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
    disk = unhindered(name, **IN_BATCHES)
    return instructions(submitted(disk), Lun(0), 0.03)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_domain(name):
    """A 4 KiB read of one of 16 LUNs, which under srp are one domain"""
    first, *others = disks = [instant_disk() for _ in range(16)]
    control(first, name)
    for disk in others:
        if name == "srp":
            first.set("iosched/luns", f"+{disk.path.removeprefix('/dev/')}")
        control(disk, name, "")
    Job(first, GROUP, filename=":".join(disk.path for disk in disks), iodepth=32)
    return instructions(submitted(*disks), Lun(0), 0.05)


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
        own = in_own_functions(name, results[name])
        extra = sum(results[name].values()) - sum(results["none"].values())
        yield Figure("in its own functions", round(own, -1)).of(name)
        yield Figure("added in the kernel's", round(extra - own, -1)).of(name)


def at_rest_events(name, **options):
    """A completion writes a shared flag once for each time that the counts are gathered."""
    disk = unhindered(name, **options)
    result = events(disk, 0.05)
    if name == "srp":
        result["gathers"] = probes.calls(Cgroup(GROUP), "__srp_flight_gather", submitted(disk),
                                         0.05)
    return result


@case("srp", "mq-deadline")
def cost_events(name):
    """Events per 4 KiB read, submitted alone"""
    return at_rest_events(name)


@case("srp", "mq-deadline")
def cost_events_batched(name):
    """The same, submitted 16 at a time"""
    return at_rest_events(name, **IN_BATCHES)


def at_rest_figures(results, most_locks):
    yield from event_figures(results, most_locks)
    if "srp" in results:
        yield Figure("shared writes on completion", results["srp"]["gathers"], high=0, digits=2)


cost.judge(partial(against_deadline, most_ratio=MOST_OF_DEADLINE, most_added=MOST_AT_REST))
cost_domain.judge(partial(against_deadline, most_ratio=MOST_OF_DEADLINE, most_added=MOST_AT_REST))
cost_batched.judge(partial(against_deadline, most_ratio=MOST_OF_DEADLINE))
cost_events.judge(partial(at_rest_figures, most_locks=1))
cost_events_batched.judge(partial(at_rest_figures, most_locks=0.25))
