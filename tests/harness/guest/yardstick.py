# SPDX-License-Identifier: GPL-2.0-or-later
"""What each child of a pool is due, worked out apart from the code under test."""

import collections
import math

Claim = collections.namedtuple("Claim", "reservation limit shares",
                               defaults=(0, math.inf, 1000))


def divide(amount, claims):
    """Returns {name: IOPS} for {name: Claim}. A child that wants little has that as its limit."""
    floors = {name: min(claim.reservation, claim.limit) for name, claim in claims.items()}
    reserved = sum(floors.values())
    if reserved > amount:
        return {name: amount * floor / reserved for name, floor in floors.items()}

    def parts(per_share):
        return {name: min(max(per_share * claim.shares, floors[name]), claim.limit)
                for name, claim in claims.items()}

    low, high = 0, amount
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if sum(parts(middle).values()) < amount else (low, middle)
    return parts(high)
