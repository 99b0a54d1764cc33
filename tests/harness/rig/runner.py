# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs srp's tests, and sets up only what the chosen ones need."""

import argparse
import collections
import fnmatch
import os
import textwrap
import threading
import time
import traceback
import unittest

from guest.scenario import KERNELS

from . import Failure, cache, newest, process, suites
from .workshop import Workshop


class Scoreboard:
    def __init__(self, verbose):
        self.verbose = verbose
        self._names = collections.defaultdict(list)
        self._lock = threading.Lock()

    def record(self, verdict, name, seconds=None, details=()):
        timing = "" if seconds is None else f" ({seconds:.1f} s)"
        with self._lock:
            self._names[verdict].append(name)
            print(f"{verdict:4} {name}{timing}")
            for text in details:
                print(textwrap.indent(text, "     "))

    def close(self):
        passed, failed, skipped = (self._names[verdict] for verdict in ("ok", "FAIL", "skip"))
        if failed:
            print("\nFailed:", *failed, sep="\n  ")
        print(f"{len(passed)} passed, {len(failed)} failed"
              + (f", {len(skipped)} skipped" if skipped else ""))
        return 1 if failed else 0


class Worker(threading.Thread):
    """Takes tests from a shared list, and keeps its guest for as long as they pass."""

    _lock = threading.Lock()

    def __init__(self, pending, workshop, scoreboard):
        super().__init__(daemon=True)
        self.workshop = workshop
        self._pending = pending
        self._scoreboard = scoreboard
        self._guest = None
        self._machine = None

    def guest(self, machine, log):
        if machine != self._machine:
            self._shut_down()
            kernel, virtual_time, cpus = machine
            self._guest = self.workshop.boot(kernel, log, virtual_time=virtual_time, cpus=cpus)
            self._machine = machine
        self._guest.log = log
        return self._guest

    def run(self):
        while test := self._take():
            self._run_test(test)
        self._shut_down()

    def _shut_down(self):
        if self._guest:
            self._guest.close()
        self._guest = self._machine = None

    def _take(self):
        with self._lock:
            if not self._pending:
                return None
            test = min(self._pending, key=lambda test: test.machine != self._machine)
            self._pending.remove(test)
            return test

    def _run_test(self, test):
        output = []

        def log(text):
            if not self._scoreboard.verbose:
                output.append(text.rstrip())
            elif text.strip():
                print(textwrap.indent(text.rstrip(), f"{test.name}: ") + "\n", end="")

        began = time.monotonic()
        verdict, cases = "ok", None
        try:
            cases = test.run(self, log)
        except unittest.SkipTest:
            verdict = "skip"
        except Exception as error:
            verdict = "FAIL"
            expected = isinstance(error, (Failure, AssertionError))
            output.append(str(error) if expected else traceback.format_exc())
            self._shut_down()

        if not cases:
            self._scoreboard.record(verdict, test.name, time.monotonic() - began,
                                    output if verdict == "FAIL" else ())
            return
        for case, passed in cases.items():
            self._scoreboard.record("ok" if passed else "FAIL", f"{test.name}/{case}",
                                    details=() if passed else output)
            if not passed:
                output.clear()


def parse_arguments():
    parser = argparse.ArgumentParser(prog="tests/run", description=__doc__)
    parser.add_argument("patterns", nargs="*", metavar="PATTERN",
                        help="part of a test's name; * and ? are wildcards")
    parser.add_argument("-k", "--kernel", action="append", default=[],
                        help=f"only the tests on this kernel: {', '.join(KERNELS)}, a newer series "
                             f"or release of Debian's such as 7.2 or 7.2.6, {newest.NEWEST}, or "
                             f"{newest.EACH} for each newer series")
    parser.add_argument("-j", "--jobs", type=int, default=min(os.cpu_count(), 2),
                        help="how many tests run at once (default: %(default)s)")
    parser.add_argument("-v", "--verbose", action="store_true",
                        help="show all output as it comes")
    parser.add_argument("--repeat", type=int, default=1, metavar="N",
                        help="run each test N times, to find one that fails at random")
    parser.add_argument("--list", action="store_true", help="only print the names")
    parser.add_argument("--quick", action="store_true",
                        help="only the tests that need no guest and do not wait")
    parser.add_argument("--stress", action="store_true",
                        help="run the long tests, in place of the others")
    arguments = parser.parse_args()
    if min(arguments.jobs, arguments.repeat) < 1:
        parser.error("--jobs and --repeat must be at least 1")
    for name in arguments.kernel:
        if name not in (*KERNELS, newest.NEWEST, newest.EACH) and not newest.has(name):
            parser.error(f"no such kernel: {name}")
    return arguments


def choose(arguments):
    def matches(test, pattern):
        return fnmatch.fnmatchcase(test.name, f"*{pattern}*")

    kernels = dict.fromkeys(kernel for name in arguments.kernel for kernel in newest.expand(name))
    tests = [test for test in suites.discover(kernels) if test.stress == arguments.stress
             and (test.quick or not arguments.quick)
             and test.kernel in (kernels if arguments.kernel else (None, *KERNELS))]
    patterns = arguments.patterns or ["*"]
    for pattern in patterns:
        if not any(matches(test, pattern) for test in tests):
            raise Failure(f"no test matches {pattern}: see tests/run --list")
    return [test for test in tests if any(matches(test, pattern) for pattern in patterns)]


def prepare(tests, workshop, scoreboard):
    ready = []
    for test in tests:
        try:
            test.prepare(workshop)
            ready.append(test)
        except Failure as failure:
            scoreboard.record("FAIL", test.name, details=[str(failure)])
    workshop.pack()
    return ready


def run_all(tests, jobs, workshop, scoreboard):
    workers = [Worker(tests, workshop, scoreboard) for _ in range(jobs)]
    for worker in workers:
        worker.start()
    for worker in workers:
        worker.join()


def main():
    arguments = parse_arguments()
    tests = choose(arguments)
    if arguments.list:
        print(*(test.name for test in tests), sep="\n")
        return 0

    scoreboard = Scoreboard(arguments.verbose)
    with cache.scratch() as directory:
        workshop = Workshop(directory)
        tests = prepare(tests, workshop, scoreboard) * arguments.repeat
        run_all([test for test in tests if not test.alone], arguments.jobs, workshop, scoreboard)
        run_all([test for test in tests if test.alone], 1, workshop, scoreboard)
    return scoreboard.close()


if __name__ == "__main__":
    process.supervise(main)
