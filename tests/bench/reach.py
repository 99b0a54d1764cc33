# SPDX-License-Identifier: GPL-2.0-or-later
"""What srp must reach on any array, at the default period and with nothing tuned."""

from .case import Figure
from .experiment import Experiment, Load
from .trials import experiment, kept, seconds

PEERS = ("none", "io.cost", "io.latency")
THOUSAND = {"servers": 4, "service_us": 4000}
SETTLED_S, END_S = 20, 36
PERIOD_S = 4
BRIEFLY = (SETTLED_S - 1, SETTLED_S + 4)


def untuned(policy, loads, array=None, end_s=END_S, step_s=0.5, peers_s=BRIEFLY, **options):
    """Makes a case, on 1000 IOPS unless `array` says otherwise. srp's status is judged too."""
    setup = Experiment(end_s, policy, loads, {**THOUSAND, **(array or {})}, step_s=step_s,
                       with_status=True, peers_s=peers_s, **options)

    def make(function):
        case = experiment(setup, *PEERS, modelled=())(function)
        case.judges.append(verdicts)
        return case

    return make


def one_each(*cgroups, **options):
    return [Load(cgroup, host, **options) for host, cgroup in enumerate(cgroups)]


def verdicts(trial):
    """Nothing here comes from outside the cluster, and a reservation that is kept is fine."""
    if not trial.status:
        return
    nodes = trial.status["pools"] + trial.status["workloads"]
    yield Figure("reports of outside load", trial.status["array"]["outside_load"]
                 + sum(node["verdict"] == "outside_load" for node in nodes), high=0)
    policy, window = trial.experiment.policy_at(0), trial.window(SETTLED_S)
    for node in nodes:
        name = node.get("cgroup") or node["pool"]
        if name in policy.portions and (reserved := policy.portions[name].reservation):
            if window.rate(*policy.children.get(name, [name])) >= 0.97 * reserved:
                yield Figure(f"{name[1:]}, verdicts other than fine", node["verdict"] != "fine",
                             high=0)


def reservation(trial, iops, *cgroups):
    """It holds from the first of the windows of a period that all have 97% of it."""
    def holds(window):
        return window.rate(*cgroups) >= 0.97 * iops

    yield kept("of the reservation", trial.window(SETTLED_S).rate(*cgroups), iops)
    yield seconds("it holds after", trial.settling_s(0, trial.experiment.seconds, PERIOD_S, holds),
                  40)


def shares(trial, *cgroups, percent=5):
    return Figure("worst share, off by", trial.window(SETTLED_S).error(*cgroups), "%",
                  high=percent, digits=1)


def limit(window, iops, *cgroups):
    return Figure("of the limit", 100 * window.rate(*cgroups) / iops, "%", 90, 102, digits=1)


def throughput(trial, percent=90):
    """Against `none`, or the array's capacity where that has not been run."""
    whole = (trial.unscheduled.window(SETTLED_S).served if trial.unscheduled
             else trial.experiment.capacity)
    return kept("throughput kept", trial.window(SETTLED_S).served, whole, percent)
