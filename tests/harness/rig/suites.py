# SPDX-License-Identifier: GPL-2.0-or-later
"""The kinds of test, and where each is found."""

import importlib
import os
import re
import sys
import unittest

from guest import expect
from guest.scenario import Scenario

from . import CHECKOUT, HARNESS, TESTS, Failure, newest, san
from .process import run

HOST_TIMEOUT_S = 600


class Test:
    name = None
    kernel = None
    machine = None      # tests with the same one can share a boot
    stress = False
    quick = False       # is part of make check
    alone = False       # measures real time, so nothing may run beside it

    def prepare(self, workshop):
        raise NotImplementedError

    def run(self, worker, log):
        """Raises Failure, or passes. May return {case: passed} to count as several."""
        raise NotImplementedError


def _kunit_cases(report):
    """Returns {case: passed} for the lines of a report in KTAP."""
    cases = {}
    for line in report:
        if match := re.fullmatch(r" {4}# Subtest: (\S+)", line):
            suite = match[1]
        elif match := re.match(r" {4}(not )?ok \d+ (\S+)", line):
            cases[f"{suite}/{match[2]}"] = not match[1]
        elif match := re.match(r"not ok \d+ (\S+)", line):
            if all(passed for case, passed in cases.items()
                   if case.startswith(f"{match[1]}/")):
                cases[match[1]] = False
    if not cases:
        raise Failure("KUnit ran no test")
    return cases


class Program(Test):
    quick = True

    def __init__(self, stem):
        self.name = f"core/{stem}"
        self._stem = stem

    def prepare(self, workshop):
        self._program = workshop.check_programs() / self._stem

    def run(self, worker, log):
        log(run(self._program, cwd=CHECKOUT, timeout=HOST_TIMEOUT_S))


class UserKUnit(Program):
    def __init__(self):
        super().__init__("kunit")

    def run(self, worker, log):
        return _kunit_cases(run(self._program, timeout=HOST_TIMEOUT_S).splitlines())


class Fuzzer(Test):
    """A fixed number of inputs from a fixed seed or, as a stress test, ten minutes of new ones."""

    QUICK = ("-seed=1", "-runs=10000")
    LONG_S = 600

    def __init__(self, source, stress):
        self.name = f"fuzz/{source.stem}"
        self.stress = stress
        self._source = source

    def prepare(self, workshop):
        self._program = workshop.fuzzers() / self._source.stem

    def run(self, worker, log):
        findings = CHECKOUT / "build/findings"
        findings.mkdir(parents=True, exist_ok=True)
        options = [f"-max_total_time={self.LONG_S}"] if self.stress else [*self.QUICK]
        if (words := self._source.with_suffix(".dict")).exists():
            options.append(f"-dict={words}")
        log(run(self._program, *options, "-timeout=10", "-len_control=20", "-verbosity=0",
                "-print_funcs=0", "-print_final_stats=1",
                f"-artifact_prefix={findings}/{self._source.stem}-",
                timeout=self.LONG_S + HOST_TIMEOUT_S))


class UnitTest(Test):
    directory = None
    _variables = None   # what prepare() has for the environment

    def __init__(self, case):
        identifier = case.id()
        self.quick = not any(hasattr(part, "slow")
                             for part in (case, getattr(case, identifier.split(".")[-1])))
        self.name = "/".join(part.removeprefix("test_")
                             for part in (self.directory.name, *identifier.split(".")))
        self._identifier = identifier

    def run(self, worker, log):
        output = run(sys.executable, "-B", "-m", "unittest", "-v", self._identifier,
                     cwd=CHECKOUT, env={**os.environ, **self._variables}, timeout=HOST_TIMEOUT_S)
        log(output)
        if "OK (skipped" in output:
            raise unittest.SkipTest


class ToolTest(UnitTest):
    directory = TESTS / "cli"

    def prepare(self, workshop):
        self._variables = {"PYTHONPATH": str(self.directory),
                           "SRPCTL": str(workshop.srpctl())}


class SelfTest(UnitTest):
    directory = HARNESS / "selftest"

    def prepare(self, workshop):
        self._variables = {"PYTHONPATH": f"{self.directory}:{HARNESS}:{HARNESS.parent}"}


class GuestScenario(Test):
    def __init__(self, name, scenario, kernel):
        self.name = f"{name}@{kernel}"
        self.kernel = kernel
        self.machine = (kernel, scenario.virtual_time, scenario.cpus)
        self.stress = scenario.stress
        self._path = name.split("/")
        self._scenario = scenario

    def prepare(self, workshop):
        workshop.order(self.kernel, self._scenario.needs, self._scenario.cpus)

    def run(self, worker, log):
        worker.guest(self.machine, log).call("guest.scenario.play", *self._path,
                                             timeout=self._scenario.timeout_s)


class KUnit(Test):
    name = "kunit"
    kernel = "debug"
    machine = ("debug", True, 1)

    def prepare(self, workshop):
        workshop.order(self.kernel, ("module", "kunit"))

    def run(self, worker, log):
        return _kunit_cases(worker.guest(self.machine, log).call("guest.kunit.run_suites",
                                                                 timeout=600))


class IscsiTest(Test):
    kernel = san.KERNEL
    alone = True

    def __init__(self, name, function):
        self.name = f"iscsi/{name}"
        self._function = function

    def prepare(self, workshop):
        san.prepare(workshop)

    def run(self, worker, log):
        paths = getattr(self._function, "paths", 1)
        with san.start(worker.workshop, log, paths) as rig, expect.collect(log):
            self._function(rig, log)


def _members(package):
    """Yields (file name, member name, member) for all that the package's files hold."""
    for path in sorted((TESTS / "system" / package).glob("[!_]*.py")):
        for name, member in vars(importlib.import_module(f"{package}.{path.stem}")).items():
            yield path.stem, name, member


def _unittest_cases(suite):
    for test in suite:
        if isinstance(test, unittest.TestSuite):
            yield from _unittest_cases(test)
        else:
            yield test


def _unit_tests(kind):
    loader = unittest.TestLoader()
    suite = loader.discover(kind.directory)
    if loader.errors:
        raise Failure("\n".join(loader.errors))
    return [kind(case) for case in _unittest_cases(suite)]


def discover(kernels=()):
    """Scenarios are also listed for those of the kernels that make test does not use."""
    tests = [Program(source.stem) for source in sorted(TESTS.glob("unit/core/*.c"))]
    tests += [Fuzzer(source, stress) for source in sorted(TESTS.glob("unit/fuzz/*.c"))
              for stress in (False, True)]
    # srpctl's tests are only listed here, but may read this as they load.
    os.environ.setdefault("SRPCTL", str(CHECKOUT / "srpctl"))
    tests += _unit_tests(ToolTest) + _unit_tests(SelfTest)
    tests += [Program("sim"), UserKUnit(), KUnit()]
    tests += [GuestScenario(f"{file}/{name}", member, kernel)
              for file, name, member in _members("scenarios") if isinstance(member, Scenario)
              for kernel in newest.added_to(member.kernels, kernels)]
    tests += [IscsiTest(name.removeprefix("test_"), member)
              for _, name, member in _members("iscsi") if name.startswith("test_")]
    return tests
