# SPDX-License-Identifier: GPL-2.0-or-later
"""An experiment on a shared LUN, and what its timeline says.

The same experiment is run for real by live.py, or modelled by baselines.py. Either returns
a timeline, whose rows are [seconds, the array's summed latency in seconds, region writes,
then the requests completed: in the region, and for each load].
"""

import bisect
import collections
import math
import os

from guest.yardstick import Portion, divide

STEP_S = 0.05
ARRAY = {"servers": 12, "service_us": 4000}     # 3000 IOPS
UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1}


class Load(collections.namedtuple("Load", "cgroup host iodepth kib rw iops think_ms active",
                                  defaults=(0, 64, 4, "randread", None, 0, ((0, math.inf),)))):
    """An fio job. It keeps `iodepth` outstanding, or is paced at `iops`, or sends bursts
    of `iodepth` with `think_ms` between them. `active` lists when, as (from, to)."""

    @property
    def cost(self):
        return 1 + self.kib // 32

    def runs_at(self, time):
        return any(start <= time < stop for start, stop in self.active)


class Policy:
    """The part of the policy language that the experiments use. Patterns are not in it."""

    def __init__(self, text):
        self.text = text
        self.period_s, self.latency_s = 4, 0.03
        self.portions = {"/": Portion()}
        self.children = collections.defaultdict(list)
        for kind, *words in (line.split() for line in text.splitlines() if line.strip()):
            keys = dict(word.split("=") for word in words if "=" in word)
            if kind == "lun":
                for key, value in keys.items():
                    number = value.rstrip("ums")
                    setattr(self, f"{key}_s", float(number) * UNITS[value[len(number):]])
                continue
            parent = keys.pop("pool", "/") if kind == "cgroup" else os.path.dirname(words[0])
            self.portions[words[0]] = Portion(**{key: int(value) for key, value in keys.items()})
            self.children[parent].append(words[0])

    def _portion(self, node, wants):
        portion = self.portions[node]
        if node not in self.children:
            return portion._replace(limit=min(portion.limit, wants.get(node, 0)))
        below = [self._portion(child, wants) for child in self.children[node]]
        return Portion(portion.reservation or sum(min(c.reservation, c.limit) for c in below),
                       min(portion.limit, sum(c.limit for c in below)), portion.shares)

    def dues(self, amount, wants, pool="/"):
        """The yardstick: {cgroup: charged IOPS}, given what each could use."""
        portions = {child: self._portion(child, wants) for child in self.children[pool]}
        dues = {}
        for child, part in divide(amount, portions).items():
            dues.update(self.dues(part, wants, child) if child in self.children else {child: part})
        return dues


class Experiment:
    """`policies` and `arrays` map a time to the policy, or to changes in the LUN's parameters.

    `joins` maps a host to when it joins, if that is late. Never is math.inf: an outsider.
    """

    def __init__(self, seconds, policy, loads, array=None, policies=None, arrays=None, joins=None):
        self.seconds = seconds
        self.loads = loads
        self.nr_hosts = 1 + max(load.host for load in loads)
        self.policies = {time: Policy(text)
                         for time, text in {0: policy, **(policies or {})}.items()}
        self.array = {**ARRAY, **(array or {})}
        self.arrays = arrays or {}
        self.joins = joins or {}

    def policy_at(self, time):
        return self.policies[max(start for start in self.policies if start <= time)]

    def sample_times(self):
        return [round(step * STEP_S, 3) for step in range(round(self.seconds / STEP_S) + 1)]


class Window:
    def __init__(self, experiment, start, first, last):
        self._experiment, self._start = experiment, start
        self.seconds, latency_s, self.region_writes, region_ios, *counts = (
            b - a for a, b in zip(first, last))
        self.region_reads = region_ios - self.region_writes
        self.latency_s = latency_s / max(region_ios + sum(counts), 1)
        self.rates = {load.cgroup: count * load.cost / self.seconds
                      for load, count in zip(experiment.loads, counts)}
        self.total = sum(self.rates.values())

    def rate(self, *cgroups):
        return sum(self.rates[cgroup] for cgroup in cgroups)

    def _wants(self, load):
        """By Little's law. A latency past the threshold is no excuse for giving less."""
        if not load.runs_at(self._start):
            return 0
        latency_s = min(self.latency_s, self._experiment.policy_at(self._start).latency_s)
        cycle_s = max(latency_s + load.think_ms / 1000, 1e-6)
        return load.cost * min(load.iops or math.inf, load.iodepth / cycle_s)

    def dues(self):
        """What each is due of the total delivered."""
        wants = {load.cgroup: self._wants(load) for load in self._experiment.loads}
        return self._experiment.policy_at(self._start).dues(max(self.total, 1), wants)

    def error(self, *cgroups):
        """How far the worst of these, or of all, is from its due, in percent."""
        return max(100 * abs(self.rates[cgroup] / due - 1) for cgroup, due in self.dues().items()
                   if due and cgroup in (cgroups or self.rates))


class Trial:
    def __init__(self, experiment, timeline):
        self.experiment = experiment
        self.unscheduled = None     # the same under `none`, where that has been run
        self._timeline = timeline
        self._times = [row[0] for row in timeline]

    def _row(self, time):
        """Interpolates, since no sample is taken while srpctl applies a policy."""
        index = bisect.bisect_left(self._times, time, 1, len(self._times) - 1)
        before, after = self._timeline[index - 1:index + 1]
        part = (time - before[0]) / (after[0] - before[0])
        return [a + part * (b - a) for a, b in zip(before, after)]

    def window(self, start, end=None):
        return Window(self.experiment, start, self._row(start),
                      self._row(end or self.experiment.seconds))

    def settling_s(self, start, end, width_s, settled=lambda window: window.error() <= 3):
        """How long after `start` the first window begins from which all are settled."""
        begins = [time for time in self.experiment.sample_times() if start <= time <= end - width_s]
        answer = math.inf
        for time in reversed(begins):
            if not settled(self.window(time, time + width_s)):
                break
            answer = time - start
        return answer
