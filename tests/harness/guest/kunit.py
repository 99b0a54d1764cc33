# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs the KUnit module."""

from . import cleanup
from .system import KernelLog, run


def run_suites():
    """Returns the lines of the KTAP report."""
    before = cleanup.inventory()
    with KernelLog() as log:
        run("modprobe", "srp-kunit")
    cleanup.restore(before)
    return log.lines
