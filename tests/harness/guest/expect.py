# SPDX-License-Identifier: GPL-2.0-or-later
"""Checks that print what was wanted beside what was delivered.

A failed check does not stop the test, so that one run shows all its figures.
"""

import contextlib
import math

RESERVATION_FLOOR = 0.97
LIMIT_CEILING = 1.05
SHARE_TOLERANCE = 0.10
THROUGHPUT_KEPT = 0.90
LATENCY_TOLERANCE = 0.20

_checks = []        # (passed, text)
_log = print


class Unmet(AssertionError):
    pass


class Due:
    """A figure, and the range in which a measurement agrees with it."""

    def __init__(self, wanted, low, high):
        self.wanted, self.low, self.high = wanted, low, high


def about(wanted, tolerance):
    return Due(wanted, wanted * (1 - tolerance), wanted * (1 + tolerance))


def share(iops):
    return about(iops, SHARE_TOLERANCE)


def reserved(iops):
    return Due(iops, iops * RESERVATION_FLOOR, share(iops).high)


def limited(iops):
    return Due(iops, share(iops).low, iops * LIMIT_CEILING)


@contextlib.contextmanager
def collect(log=print):
    """Raises Unmet at the end of the block if a check in it failed, or if there was none."""
    global _log
    _log = log
    _checks.clear()
    yield
    if not _checks:
        raise Unmet("the test checked nothing")
    if failed := [text for passed, text in _checks if not passed]:
        raise Unmet(f"{len(failed)} of {len(_checks)} checks failed")


def that(text, passed):
    _checks.append((passed, text))
    _log(f"{'ok' if passed else 'BAD':3} {text}")


def equal(what, got, wanted):
    that(f"{what}: wanted {wanted!r}, got {got!r}", got == wanted)


def contains(what, text, part):
    that(f"{what}: wanted {part!r} in {text!r}", part in text)


@contextlib.contextmanager
def refused(what, errno=None):
    """The block must raise OSError, and with that errno if one is given."""
    try:
        yield
    except OSError as error:
        that(f"{what}: refused with {error}", errno in (None, error.errno))
    else:
        that(f"{what}: wanted a refusal, but it was accepted", False)


def figure(what, got, due):
    that(f"{what:24} wanted {due.wanted:7.1f} ({due.low:.1f} to {due.high:.1f}), "
         f"delivered {got:.1f}", due.low <= got <= due.high)


def at_least(what, got, low):
    figure(what, got, Due(low, low, math.inf))


def at_most(what, got, high):
    figure(what, got, Due(high, 0, high))


def rates(window, dues):
    """Checks IOPS. A key is a cgroup, or a tuple of them to sum. A plain number is a share."""
    for cgroups, due in dues.items():
        cgroups = (cgroups,) if isinstance(cgroups, str) else cgroups
        figure(" + ".join(cgroups), sum(window.iops(cgroup) for cgroup in cgroups),
               due if isinstance(due, Due) else share(due))


def throughput_kept(window, unscheduled_iops):
    figure("array IOPS", window.array_iops,
           Due(unscheduled_iops, unscheduled_iops * THROUGHPUT_KEPT, math.inf))


def latency_settled(window, threshold_ms=30):
    figure("array latency, ms", window.latency_ms, about(threshold_ms, LATENCY_TOLERANCE))


def saturated(window, dues, threshold_ms=30):
    """The rates are as due, and the array is busy and at its latency threshold."""
    rates(window, dues)
    throughput_kept(window, window.array.iops)
    latency_settled(window, threshold_ms)
