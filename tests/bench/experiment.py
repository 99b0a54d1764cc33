# SPDX-License-Identifier: GPL-2.0-or-later
"""An experiment on a shared LUN, and what its timeline says.

The same experiment is run for real by live.py, or modelled by baselines.py. Either returns
{"timeline": rows}. A row is [seconds, the array's summed latency in seconds, region writes,
then the requests completed: in the region, for each load, and in each bucket of the timed
load's latencies]. live.py adds "span", the times between which it ran, and may add "status",
which is srpctl's as the experiment ends.
"""

import bisect
import collections
import math
import os

from guest.yardstick import Portion, divide

CACHE_S = 100e-6
BUCKET_S = 15625e-9
ARRAY = {"servers": 12, "service_us": 4000}     # 3000 IOPS
UNITS = {"us": 1e-6, "ms": 1e-3, "s": 1}


def duration_s(text):
    number = text.rstrip("ums")
    return float(number) * UNITS[text[len(number):]]


class Load(collections.namedtuple(
        "Load", "cgroup host iodepth kib rw iops think_ms active cached lifetime_s",
        defaults=(0, 64, 4, "randread", None, 0, ((0, math.inf),), False, None))):
    """An fio job. It keeps `iodepth` outstanding, or is paced at `iops`, or sends bursts
    of `iodepth` with `think_ms` between them. `active` lists when, as (from, to).

    All reads of a `cached` one hit the array's cache. With `lifetime_s` it goes through
    cgroups that are used for that long, and are named CGROUP-1, CGROUP-2 and so on.
    """

    @property
    def cost(self):
        return 1 + self.kib // 32

    def runs_at(self, time):
        return any(start <= time < stop for start, stop in self.active)


class Policy:
    """The part of the policy language that the experiments use. A closing * is passed over.

    `latency_s` is the threshold. If it is `automatic`, that is what the models assume.
    """

    def __init__(self, text):
        self.text = text
        self.period_s, self.latency_s, self.automatic = 4, 0.03, True
        self.portions = {"/": Portion()}
        self.targets = {}       # (seconds, percentile)
        self.children = collections.defaultdict(list)
        for kind, *words in (line.split() for line in text.splitlines() if line.strip()):
            keys = dict(word.split("=") for word in words if "=" in word)
            if kind == "lun":
                self._add_lun(**keys)
            else:
                self._add_node(kind, words[0].rstrip("*"), **keys)

    def _add_lun(self, period=None, latency="auto"):
        if period:
            self.period_s = duration_s(period)
        if latency != "auto":
            self.latency_s, self.automatic = duration_s(latency), False

    def _add_node(self, kind, name, pool="/", latency=None, percentile=99, **keys):
        self.portions[name] = Portion(**{key: int(value) for key, value in keys.items()})
        self.children[pool if kind == "cgroup" else os.path.dirname(name)].append(name)
        if latency:
            self.targets[name] = duration_s(latency), float(percentile)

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
    `capacity` is in charged IOs, where that is not what the servers could do. The latencies
    of the cgroup `timed` are kept. `calibrated` adds the threshold that srpctl calibrate finds.
    The kernel's other controls need no time to settle, and are run for `peers_s`: (from, to).
    """

    def __init__(self, seconds, policy, loads, array=None, policies=None, arrays=None, joins=None,
                 step_s=0.05, capacity=None, timed=None, calibrated=False, with_status=False,
                 peers_s=None):
        self.seconds = seconds
        self.peers_s = peers_s or (0, seconds)
        self.loads = loads
        self.nr_hosts = 1 + max(load.host for load in loads)
        self.policies = {time: Policy(text)
                         for time, text in {0: policy, **(policies or {})}.items()}
        self.array = {**ARRAY, **(array or {})}
        self.arrays = arrays or {}
        self.joins = joins or {}
        self.step_s = step_s
        self.capacity = capacity or self.array["servers"] * 1_000_000 // self.array["service_us"]
        self.timed = timed
        self.calibrated = calibrated
        self.with_status = with_status

    def policy_at(self, time):
        return self.policies[max(start for start in self.policies if start <= time)]

    def sample_times(self):
        return [round(step * self.step_s, 3)
                for step in range(round(self.seconds / self.step_s) + 1)]

    def unloaded_s(self, load):
        """The load's latency if it never had to wait."""
        paths = dict(enumerate(self.array.get("path_us", "0").split(",")))
        us = self.array["service_us"] + self.array.get("us_per_32k", 0) * (load.cost - 1)
        return (CACHE_S if load.cached else us / 1e6) + int(paths.get(load.host, 0)) / 1e6

    def dues(self, time, amount, wants):
        """Divides what the servers did. A cached load takes none of it, and is due its wants."""
        cached = {load.cgroup: wants[load.cgroup] for load in self.loads if load.cached}
        return {**self.policy_at(time).dues(amount, {**wants, **dict.fromkeys(cached, 0)}),
                **cached}


def bucket_start_s(bucket):
    """The inverse of bucket_of() in lun/disks.c."""
    shift = max(bucket // 8 - 1, 0)
    return ((bucket - 8 * shift) << shift) * BUCKET_S


class Window:
    def __init__(self, experiment, start, first, last):
        self._experiment, self._start = experiment, start
        self.seconds, latency_s, self.region_writes, region_ios, *counts = (
            b - a for a, b in zip(first, last))
        counts, self._buckets = counts[:len(experiment.loads)], counts[len(experiment.loads):]
        self.region_reads = region_ios - self.region_writes
        self.latency_s = latency_s / max(region_ios + sum(counts), 1)
        self.rates = {load.cgroup: count * load.cost / self.seconds
                      for load, count in zip(experiment.loads, counts)}
        self.total = sum(self.rates.values())
        self.served = self.rate(*(load.cgroup for load in experiment.loads if not load.cached))

    def rate(self, *cgroups):
        return sum(self.rates[cgroup] for cgroup in cgroups)

    def percentile_s(self, percentile):
        """Of the timed load, in the scheduler and the array together."""
        left = sum(self._buckets) * percentile / 100
        for bucket, count in enumerate(self._buckets):
            if count and left <= count:
                low, high = bucket_start_s(bucket), bucket_start_s(bucket + 1)
                return low + (high - low) * left / count
            left -= count
        return math.inf

    def _wants(self, load):
        """By Little's law. Waiting in the array is srp's to shorten, and so is no excuse for
        giving less, except up to a threshold that the policy names."""
        if not load.runs_at(self._start):
            return 0
        policy = self._experiment.policy_at(self._start)
        latency_s = (self._experiment.unloaded_s(load) if policy.automatic
                     else min(self.latency_s, policy.latency_s))
        cycle_s = max(latency_s + load.think_ms / 1000, 1e-6)
        return load.cost * min(load.iops or math.inf, load.iodepth / cycle_s)

    def dues(self):
        """What each is due of the total delivered."""
        wants = {load.cgroup: self._wants(load) for load in self._experiment.loads}
        return self._experiment.dues(self._start, max(self.served, 1), wants)

    def error(self, *cgroups):
        """How far the worst of these, or of all, is from its due, in percent."""
        return max(100 * abs(self.rates[cgroup] / due - 1) for cgroup, due in self.dues().items()
                   if due and cgroup in (cgroups or self.rates))


class Trial:
    def __init__(self, experiment, result):
        self.experiment = experiment
        self.status = result.get("status")
        self.unscheduled = None     # the same under `none`, where that has been run
        self._timeline = result["timeline"]
        self._times = [row[0] for row in self._timeline]
        self.from_s, self.to_s = result.get("span", (0, experiment.seconds))

    def _row(self, time):
        """Interpolates, since no sample is taken while srpctl applies a policy."""
        index = bisect.bisect_left(self._times, time, 1, len(self._times) - 1)
        before, after = self._timeline[index - 1:index + 1]
        part = (time - before[0]) / (after[0] - before[0])
        return [a + part * (b - a) for a, b in zip(before, after)]

    def window(self, start, end=None):
        return Window(self.experiment, start, self._row(start), self._row(end or self.to_s))

    def settling_s(self, start, end, width_s, settled=lambda window: window.error() <= 3):
        """How long after `start` the first window begins from which all are settled."""
        start, end = max(start, self.from_s), min(end, self.to_s)
        begins = [time for time in self.experiment.sample_times() if start <= time <= end - width_s]
        answer = math.inf
        for time in reversed(begins):
            if not settled(self.window(time, time + width_s)):
                break
            answer = time - start
        return answer
