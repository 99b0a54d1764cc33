# SPDX-License-Identifier: GPL-2.0-or-later
"""Measures srp and its peers, and prints each figure beside its target.

Results are kept in build/bench. A case is judged with the kept results of the variants
that were not run, so one scheduler can be measured again alone. It fails if a target is
missed that the manual does not give as missed.
"""

import argparse
import fnmatch
import json
import os
import queue
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench import device, manual
from bench.case import discover
from guest import cleanup
from guest.expect import Unmet

from . import CHECKOUT, Failure, cache, process
from .workshop import Workshop

RESULTS = CHECKOUT / "build/bench"
PAGES = [CHECKOUT / f"Documentation/{name}.md" for name in ("performance", "tiers")]
TIMEOUT_S = 600
# The variants that Debian's kernels lack.
OWN_KERNELS = {"io.latency": "lean"}


def parse_arguments():
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("patterns", nargs="*", metavar="CASE[/VARIANT]",
                        help="* and ? are wildcards (default: all)")
    parser.add_argument("-k", "--kernel", default="6.12", choices=("6.1", "6.12"))
    parser.add_argument("-j", "--jobs", type=int, default=1, help="how many guests run at once")
    parser.add_argument("--list", action="store_true", help="only print the names")
    parser.add_argument("--kept", action="store_true",
                        help="run nothing, and report the kept results")
    parser.add_argument("--timeline", action="store_true",
                        help="also print each experiment's rates, second by second")
    parser.add_argument("--document", action="store_true",
                        help="then put the kept results into the manual's tables and plots")
    parser.add_argument("--device", metavar="DISK",
                        help="in place of the cases, measure this machine's scratch disk")
    parser.add_argument("--write", action="store_true",
                        help="write to that disk too, which destroys its data")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    if arguments.write and not arguments.device:
        parser.error("--write needs --device")
    return arguments


def choose(patterns):
    """Returns a list of (case, variant)."""
    runs = [(case, variant) for case in discover() for variant in case.variants]
    chosen = []
    for pattern in patterns or ["*"]:
        full = pattern if "/" in pattern else f"{pattern}/*"
        matches = [(case, variant) for case, variant in runs
                   if fnmatch.fnmatchcase(f"{case.name}/{variant}", full)]
        if not matches:
            raise Failure(f"no case matches {pattern}: see tests/bench/run --list")
        chosen += matches
    return list(dict.fromkeys(chosen))


def result_path(kernel, case, variant):
    return RESULTS / kernel / case.name / f"{variant}.json"


def close(guests):
    while guests:
        guests.popitem()[1].close()


def work(pending, kernel, workshop):
    """Takes runs from a shared queue, up to a None. Returns whether all came to an end."""
    guests, complete, log = {}, True, []
    for case, variant in iter(pending.get, None):
        path = result_path(kernel, case, variant)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        log.clear()
        booted = OWN_KERNELS.get(variant, kernel)
        began = time.monotonic()
        try:
            if variant in case.on_host:
                result = case.perform(variant)
            else:
                if booted not in guests:
                    close(guests)
                    guests[booted] = workshop.boot(booted, log.append)
                result = guests[booted].call("bench.case.play", case.function.__module__,
                                             case.name, variant, timeout=TIMEOUT_S)
            path.write_text(json.dumps(result))
            cache.progress(f"{case.name}/{variant} took {time.monotonic() - began:.0f} s")
        except Failure as failure:
            print(f"FAIL {case.name}/{variant}", *log, failure, sep="\n")
            close(guests)
            complete = False
    close(guests)
    return complete


def measure(runs, kernel, jobs, workshop):
    pending = queue.SimpleQueue()
    for case, variant in runs:
        if variant in OWN_KERNELS:
            workshop.order(OWN_KERNELS[variant], ["bench_lun"])
        elif variant not in case.on_host:
            workshop.order(kernel, case.needs)
    workshop.pack()
    for run in [*sorted(runs, key=lambda run: run[1] in OWN_KERNELS), *[None] * jobs]:
        pending.put(run)
    pool = ThreadPoolExecutor(jobs)
    workers = [pool.submit(work, pending, kernel, workshop) for _ in range(jobs)]
    return all([worker.result() for worker in workers])


def kept(kernel, case):
    paths = {variant: result_path(kernel, case, variant) for variant in case.variants}
    return {variant: json.loads(path.read_text())
            for variant, path in paths.items() if path.exists()}


def report(title, figures):
    print(f"\n{title}")
    for cells in manual.rows(figures):
        print("  {:42} {:>8}  {:15} {:6}  {}".format(*cells).rstrip())


def measure_device(path, write):
    if os.geteuid():
        raise Failure("--device needs root, to change the disk's scheduler")
    if not shutil.which("fio"):
        raise Failure("--device needs fio: install it")
    try:
        report(path, device.figures(path, write))
    except Unmet as unmet:
        raise Failure(str(unmet)) from None
    finally:
        cleanup.undo()
    return 0


def main():
    arguments = parse_arguments()
    if arguments.device:
        return measure_device(arguments.device, arguments.write)
    runs = choose(arguments.patterns)
    if arguments.list:
        print(*(f"{case.name}/{variant}" for case, variant in runs), sep="\n")
        return 0

    with cache.scratch() as directory:
        complete = arguments.kept or measure(runs, arguments.kernel, arguments.jobs,
                                             Workshop(directory))
    record, lost = manual.recorded("".join(page.read_text() for page in PAGES)), []
    for case in dict(runs):
        if results := kept(arguments.kernel, case):
            figures = list(case.figures(results))
            report(f"{case.name}: {case.title}", figures)
            lost += [f"{case.name}: {label}"
                     for label in manual.lost(figures, record.get(case.name, {}))]
    if arguments.timeline:
        for case, variant in runs:
            if hasattr(case, "timeline") and (result := kept(arguments.kernel, case).get(variant)):
                print(f"\n{case.name}/{variant}", *case.timeline(result), sep="\n")
    if arguments.document:
        for page in PAGES:
            manual.write(page, {case.name: case for case in discover()},
                         partial(kept, arguments.kernel))
    if lost:
        print("\nMissed, though the manual does not say so:", *lost, sep="\n  ")
    return 0 if complete and not lost else 1


if __name__ == "__main__":
    process.supervise(main)
