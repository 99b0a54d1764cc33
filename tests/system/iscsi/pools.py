# SPDX-License-Identifier: GPL-2.0-or-later
"""Pools across two kernels that share nothing but an iSCSI LUN."""

from demo.showcase import Showcase
from guest import expect


def test_pools_hold_across_hosts(san, log):
    showcase = Showcase(san, log)
    phases = showcase.play(settle_s=6, measure_s=10)
    unscheduled = next(phases)
    expect.at_most("/sales with no scheduler",
                   unscheduled.pool_total("sales", unscheduled.delivered),
                   0.8 * showcase.reservation)
    for phase in phases:
        showcase.check(phase)
