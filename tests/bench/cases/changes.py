# SPDX-License-Identifier: GPL-2.0-or-later
"""How soon the rates follow a change."""

import math

from ..case import Figure
from ..experiment import Experiment, Load
from ..trials import exact, experiment, fair, kept, seconds

THREE = [Load(f"/vm{host + 1}", host) for host in range(3)]
SMALL = {"servers": 6}      # 1500 IOPS, for the long runs


def by_shares(period, third=2000):
    """At the default period the threshold is the default too."""
    latency = "auto" if period == "4s" else "30ms"
    return (f"lun period={period} latency={latency}\ncgroup /vm1 shares=1000\n"
            f"cgroup /vm2 shares=2000\ncgroup /vm3 shares={third}")


AT_30_MS = by_shares("250ms")


def new_shares(period, times, array=None):
    return experiment(Experiment(times[2], by_shares(period), THREE, array, policies={
        times[0]: by_shares(period, 4000), times[1]: by_shares(period)}))


def new_demand(period, times, array=None):
    pausing = THREE[2]._replace(active=((0, times[0]), (times[1], math.inf)))
    return experiment(Experiment(times[2], by_shares(period), [*THREE[:2], pausing], array))


def settling(trial, times, labels, width_s, most_s):
    for label, start, end in zip(labels, times, times[1:]):
        yield seconds(f"within 3% after {label}", trial.settling_s(start, end, width_s), most_s)


SHORT, LONG = (2.1, 4.65, 7), (17, 35.5, 54)
SHARES, DEMAND = ("doubling", "halving"), ("the stop", "the start")


@new_shares("250ms", SHORT)
def settle_shares(trial):
    """One of three hosts has its shares doubled, then halved; period=250ms"""
    return settling(trial, SHORT, SHARES, 0.5, 1)


@new_shares("4s", LONG, SMALL)
def settle_shares_4s(trial):
    """The same at period=4s"""
    return settling(trial, LONG, SHARES, 1, 8)


@new_demand("250ms", SHORT)
def settle_demand(trial):
    """One of three hosts stops, then starts again; period=250ms"""
    return settling(trial, SHORT, DEMAND, 0.5, 1)


@new_demand("4s", LONG, SMALL)
def settle_demand_4s(trial):
    """The same at period=4s"""
    return settling(trial, LONG, DEMAND, 1, 8)


def waking(host):
    return experiment(Experiment(
        14, "pool /p reservation=750\ncgroup /waker pool=/p\ncgroup /a\ncgroup /b",
        [Load("/waker", host, active=((13, math.inf),)), Load("/a"), Load("/b", 1)], SMALL))


def first_second(trial):
    yield kept("of its reservation in the first second", trial.window(13).rate("/waker"), 750, 90)


@waking(0)
def workload_wakes(trial):
    """A workload wakes, whose pool reserves half of a saturated array; period=4s"""
    return first_second(trial)


@waking(2)
def host_wakes(trial):
    """The same, on a host that was idle"""
    return first_second(trial)


@experiment(Experiment(8, by_shares("250ms"), [*THREE[:2], THREE[2]._replace(
    active=((3, math.inf),))], joins={2: 2.5}))
def late_joiner(trial):
    """A third host joins a busy cluster"""
    yield seconds("within 3% after its start", trial.settling_s(3, 8, 0.5), 1)
    yield fair(trial.window(6))


@experiment(Experiment(10, "lun period=250ms latency=30ms\ncgroup /vm1 reservation=1000\n"
                       "cgroup /vm2\ncgroup /vm3 shares=3000", THREE,
                       arrays={2.1: {"servers": 6}, 7: {"servers": 12}}))
def capacity_halves(trial):
    """The array's capacity halves, and comes back"""
    yield exact("reservation at half", trial.window(4, 7).rate("/vm1"), 1000)
    yield seconds("within 3% after the fall", trial.settling_s(2.1, 7, 1), math.inf)
    yield seconds("within 3% after the return", trial.settling_s(7, 10, 1), math.inf)
    yield fair(trial.window(8.5), "worst share afterwards")


@experiment(Experiment(8, AT_30_MS, [
    Load("/vm1", iodepth=1), *(load._replace(iodepth=128, active=((5, math.inf),))
                               for load in THREE[1:])]))
def quiet_then_busy(trial):
    """Deep queues arrive on a LUN that was quiet for 20 periods"""
    def near_threshold(window):
        return abs(window.latency_s / 0.03 - 1) < 0.2

    yield seconds("latency within 20% of the threshold after",
                  trial.settling_s(5, 8, 0.25, near_threshold), 1)


@experiment(Experiment(9, AT_30_MS, [
    *THREE[:2], THREE[2]._replace(iodepth=200, active=((1, 6),))], joins={2: math.inf}))
def outside_load(trial):
    """A host without srp floods the array for 20 periods"""
    yield Figure("IOPS left to the others", trial.window(4, 6).rate("/vm1", "/vm2"))
    yield seconds("array 97% used again after",
                  trial.settling_s(6, 9, 0.5, lambda window: window.total > 0.97 * 3000), 1)
