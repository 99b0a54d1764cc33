# SPDX-License-Identifier: GPL-2.0-or-later
"""What a case is: a function to run once for each variant, and one to judge the results."""

import importlib
import math
import os

from guest import cleanup


class Figure:
    """A measurement. With neither `low` nor `high` it has no target, and is only reported."""

    def __init__(self, label, value, unit="", low=-math.inf, high=math.inf, digits=0):
        self.label = label
        self.variant = "srp"
        self.unit = unit
        self._value, self._digits = value, digits
        self._low, self._high = low, high

    def of(self, variant):
        self.variant = variant
        return self

    def _text(self, number):
        return f"{number:,.{self._digits}f}{self.unit}" if math.isfinite(number) else "never"

    @property
    def measured(self):
        return self._text(self._value)

    @property
    def target(self):
        low, high = self._text(self._low), self._text(self._high)
        if math.isfinite(self._low):
            return f"{low} to {high}" if math.isfinite(self._high) else f"at least {low}"
        return f"at most {high}" if math.isfinite(self._high) else ""

    def within(self, slack=0):
        return self._low - slack <= self._value <= self._high + slack

    @property
    def verdict(self):
        if not self.target or self.variant != "srp":
            return ""
        return "met" if self.within() else "MISSED"


class Case:
    """The variants named in `on_host` run on this machine, and the others in a guest."""

    def __init__(self, function, variants, needs=("module",), on_host=()):
        self.function = function
        self.name = function.__name__
        self.title = function.__doc__.splitlines()[0]
        self.variants = variants
        self.needs = needs
        self.on_host = on_host

    def perform(self, variant):
        return self.function(variant)

    def judge(self, function):
        """Registers function({variant: result}), which yields Figures for the variants given."""
        self.figures = function

    def plot(self, function):
        """Registers function(result), which lists (time, {cgroup: IOPS}, {cgroup: its due})."""
        self.series = function


def case(*variants, **options):
    """Makes a case of function(variant), whose result is anything that JSON can hold."""
    return lambda function: Case(function, variants, **options)


def discover():
    files = sorted(os.listdir(f"{os.path.dirname(__file__)}/cases"))
    modules = [importlib.import_module(f"bench.cases.{file.removesuffix('.py')}")
               for file in files if file.endswith(".py")]
    return [member for module in modules for member in vars(module).values()
            if isinstance(member, Case)]


def play(module, name, variant):
    before = cleanup.inventory()
    result = getattr(importlib.import_module(module), name).perform(variant)
    cleanup.restore(before)
    return result
