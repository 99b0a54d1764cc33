# SPDX-License-Identifier: GPL-2.0-or-later
"""A pool's limit and reservation while its members come and go, with no `lun` line."""

from ..case import Figure
from ..experiment import Load
from ..reach import limit, one_each, reservation, throughput, untuned

LIMIT = 300
START_S, END_S = 12, 72


def cycle(first_s, on_s, off_s):
    starts = (first_s + index * (on_s + off_s) for index in range(END_S))
    return tuple((start, start + on_s) for start in starts if start < END_S)


TAKING_TURNS = [Load("/a", active=cycle(0, 1, 1)), Load("/b", 1, active=cycle(1, 1, 1))]


def limited(loads):
    return untuned(f"pool /p limit={LIMIT}\n" + "".join(
        f"cgroup {load.cgroup}* pool=/p\n" for load in loads), loads, end_s=END_S, step_s=0.25,
        peers_s=(START_S - 1, START_S + 15))


def limit_figures(trial):
    minute = trial.window(START_S)
    yield limit(minute, LIMIT, *minute.rates)
    most = max(trial.window(start, start + 10).total for start in trial.experiment.sample_times()
               if START_S <= start <= trial.to_s - 10)
    yield Figure("the most in 10 s", 100 * most / LIMIT, "%", high=115, digits=1)


@limited(one_each("/a", "/b", "/c", lifetime_s=1.3))
def limit_short_lives(trial):
    """A limit of 300, on three hosts whose cgroups live for 1.3 s"""
    return limit_figures(trial)


@limited(TAKING_TURNS)
def limit_in_turns(trial):
    """A limit of 300, on two hosts that take turns of 1 s"""
    return limit_figures(trial)


@limited([Load("/a"), Load("/b", 1, active=cycle(0, 3, 4.3))])
def limit_on_and_off(trial):
    """A limit of 300, on a steady host and one that is on for 3 s and off for 4.3 s"""
    return limit_figures(trial)


@untuned("pool /p reservation=600\ncgroup /a pool=/p\ncgroup /b pool=/p\ncgroup /hog",
         [*TAKING_TURNS, Load("/hog", 2)])
def reservation_in_turns(trial):
    """A pool reserves 600 beside a hog, and its two hosts take turns of 1 s"""
    yield from reservation(trial, 600, "/a", "/b")
    yield throughput(trial)
