# SPDX-License-Identifier: GPL-2.0-or-later
"""The scheduler's core on this machine's real CPUs."""

import os
import statistics

from guest import run

from ..case import Figure, case

MODES = {"free": "nothing held back", "held": "all held back"}


@case("srp", on_host=["srp"])
def threads(_):
    """Decisions under the one lock, in user space on the real CPUs"""
    from rig import build       # which guests lack
    program = build.make_tools("build/bench/threads") / "build/bench/threads"
    return {mode: [(cpus, statistics.median(int(run(program, cpus, mode).stdout) for _ in range(7)))
                   for cpus in sorted({1, len(os.sched_getaffinity(0))})]
            for mode in MODES}


@threads.judge
def thread_figures(results):
    for mode, label in MODES.items():
        for cpus, rate in results["srp"][mode]:
            yield Figure(f"{label}, a second on {cpus} CPU{'s' * (cpus > 1)}", rate / 1e6,
                         " million", digits=1)
