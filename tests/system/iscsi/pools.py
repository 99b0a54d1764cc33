# SPDX-License-Identifier: GPL-2.0-or-later
"""Pools across two kernels that share nothing but an iSCSI LUN."""

from demo.showcase import Untuned
from guest import expect


def test_pools_hold_across_hosts(san, log):
    showcase = Untuned(san, log)
    phases = showcase.play(Untuned.SETTLE_S, measure_s=12)
    unscheduled = next(phases)
    expect.at_most("/sales with no scheduler",
                   unscheduled.pool_total("sales", unscheduled.delivered),
                   0.8 * showcase.reservation)
    for phase in phases:
        showcase.check(phase)
