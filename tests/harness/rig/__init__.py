# SPDX-License-Identifier: GPL-2.0-or-later
"""The host's half of the test rig: it builds kernels, boots guests and runs tests."""

from pathlib import Path

HARNESS = Path(__file__).resolve().parents[1]
TESTS = HARNESS.parent
CHECKOUT = TESTS.parent


class Failure(Exception):
    """A test or its set-up went wrong, and the message says how."""
