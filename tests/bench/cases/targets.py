# SPDX-License-Identifier: GPL-2.0-or-later
"""Latency targets, with no `lun` line. A latency includes the time in the scheduler."""

from ..case import Figure
from ..experiment import Load
from ..reach import SETTLED_S, reservation, throughput, untuned


def p99_ms(trial):
    return 1000 * trial.window(SETTLED_S).percentile_s(99)


def beside_floods(host):
    return untuned("cgroup /db latency=4ms percentile=99\ncgroup /a\ncgroup /b",
                   [Load("/db", host, 1), Load("/a"), Load("/b", 1)],
                   {"servers": 3, "service_us": 1000}, end_s=32, timed="/db")


def target_figures(trial):
    yield Figure("99th percentile", p99_ms(trial), " ms", high=4, digits=2)
    yield throughput(trial, 85)


@beside_floods(0)
def target(trial):
    """3 servers of 1 ms: 4 ms for one IO at a time, beside floods on its own host and another"""
    return target_figures(trial)


@beside_floods(2)
def target_apart(trial):
    """The same, from a third host"""
    return target_figures(trial)


@untuned("cgroup /db latency=2ms\ncgroup /kept reservation=600\ncgroup /flood",
         [Load("/db", 0, 1), Load("/kept", 1), Load("/flood", 2)], timed="/db")
def target_out_of_reach(trial):
    """A target of 2 ms on an array of 4 ms, beside a reservation of 600 and a flood"""
    yield Figure("99th percentile", p99_ms(trial), " ms", digits=2)
    yield from reservation(trial, 600, "/kept")
    if trial.status:
        yield Figure("db, verdicts of fine", sum(
            node["cgroup"] == "/db" and node["verdict"] == "fine"
            for node in trial.status["workloads"]), high=0)
