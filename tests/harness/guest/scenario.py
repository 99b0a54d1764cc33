# SPDX-License-Identifier: GPL-2.0-or-later
"""Declares and plays scenarios."""

import importlib

from . import cleanup, expect

STOCK = ("6.1", "6.12")
DEBUG = ("debug",)
ALL = KERNELS = STOCK + DEBUG


class Scenario:
    def __init__(self, function, kernels=STOCK, virtual_time=True, cpus=1, stress=False,
                 timeout_s=300, needs=("module", "srpctl")):
        if virtual_time and cpus > 1:
            raise ValueError(f"{function.__name__}: a guest with several CPUs does not boot "
                             "in virtual time; pass virtual_time=False")
        self.function = function
        self.kernels = kernels
        self.virtual_time = virtual_time
        self.cpus = cpus
        self.stress = stress
        self.timeout_s = timeout_s      # in real seconds
        self.needs = needs


def scenario(**options):
    """Makes a test of a function in tests/system/scenarios/, with the options of Scenario."""
    return lambda function: Scenario(function, **options)


def play(file, name):
    function = getattr(importlib.import_module(f"scenarios.{file}"), name).function
    before = cleanup.inventory()
    try:
        with expect.collect():
            function()
    except Exception:
        # The guest is thrown away after a failure.
        cleanup.print_state()
        raise
    cleanup.restore(before)
