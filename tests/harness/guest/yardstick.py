# SPDX-License-Identifier: GPL-2.0-or-later
"""What each child of a pool is due, worked out apart from the code under test."""

import collections
import math

Portion = collections.namedtuple("Portion", "reservation limit shares",
                                 defaults=(0, math.inf, 1000))


def divide(amount, portions):
    """Returns {name: IOPS} for {name: Portion}. A child that wants little has that as its limit."""
    floors = {name: min(portion.reservation, portion.limit) for name, portion in portions.items()}
    reserved = sum(floors.values())
    if reserved > amount:
        return {name: amount * floor / reserved for name, floor in floors.items()}

    def parts(per_share):
        return {name: min(max(per_share * portion.shares, floors[name]), portion.limit)
                for name, portion in portions.items()}

    low, high = 0, amount
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(parts(middle).values()) < amount else (low, middle)
    return parts(high)
