# SPDX-License-Identifier: GPL-2.0-or-later
"""The controllers that srp is compared with, as discrete-event models.

No kernel and no fio take part. The array follows the plain rules of lun/array.c, and the
loads those of their fio jobs. Both models are kinder than life: the hosts exchange their
statistics at no cost and with no delay, all at the same moment.
"""

import collections
import heapq
import itertools
import math
import random
from functools import partial

from guest.yardstick import Portion, divide

GAMMA = 0.8
FIRST_DEPTH = 64
NEXT_TO_NOTHING = 1e-3
# The sum of the hosts' share terms. More converges sooner, and further above the threshold.
PARDA_BETAS = 20


class Flow:
    """A load, and its mClock tags."""

    def __init__(self, load):
        self.load = load
        self.waiting = collections.deque()      # times of arrival
        self.outstanding = self.completed = 0
        self.busy_s = 0         # in the scheduler and the device, this period
        self.next_paced = 0
        self.portion = None
        self.reserved_tag = self.limit_tag = self.share_tag = 0


class Host:
    """mClock in front of an issue queue."""

    def __init__(self, flows):
        self.flows = flows
        self.depth = math.inf       # until it joins
        self.array_depth = FIRST_DEPTH
        self.in_flight = 0
        self.share_time = 0
        self.timer = 0

    def pick(self, now):
        ready = [flow for flow in self.flows
                 if flow.waiting and (not flow.portion or flow.limit_tag <= now)]
        if not ready or self.in_flight >= self.depth:
            return None
        if not ready[0].portion:
            return ready[0]
        due = [flow for flow in ready if flow.portion.reservation and flow.reserved_tag <= now]
        if due:
            flow = min(due, key=lambda flow: flow.reserved_tag)
            flow.reserved_tag += flow.load.cost / flow.portion.reservation
        else:
            flow = min(ready, key=lambda flow: flow.share_tag)
            self.share_time = flow.share_tag
        flow.limit_tag += flow.load.cost / max(flow.portion.limit, NEXT_TO_NOTHING)
        flow.share_tag += flow.load.cost / flow.portion.shares
        return flow

    def wake(self, flow, now):
        flow.reserved_tag = max(flow.reserved_tag, now)
        flow.limit_tag = max(flow.limit_tag, now)
        flow.share_tag = max(flow.share_tag, self.share_time)

    def configure(self, flow, portion, now):
        """The paper resets the tags whenever the settings change."""
        if portion != flow.portion:
            flow.portion = portion
            flow.reserved_tag = flow.limit_tag = now
            flow.share_tag = self.share_time


def paper(policy, hosts, flows, latency_s, now):
    """Algorithms 1 and 2 and equations 1 to 6 of the storage resource pools paper."""
    def demand(node):
        portion = policy.portions[node]
        wanted = (sum(map(demand, policy.children[node])) if node in policy.children
                  else measured.get(node, 0))
        return min(max(wanted, portion.reservation), portion.limit)

    def divvy(amount, pool="/"):
        portions = {child: policy.portions[child] for child in policy.children[pool]}
        if amount == math.inf:
            parts = {child: portion.limit for child, portion in portions.items()}
        elif sum(map(demand, portions)) < amount:
            parts = divide(amount, portions)
        else:
            parts = divide(amount, {child: portion._replace(limit=demand(child))
                                    for child, portion in portions.items()})
        for child in set(portions) & set(policy.children):
            parts.update(divvy(parts.pop(child), child))
        return parts

    def shares(amount, pool="/"):
        total = sum(policy.portions[child].shares for child in policy.children[pool])
        for child in policy.children[pool]:
            part = amount * policy.portions[child].shares / total
            yield from shares(part, child) if child in policy.children else [(child, part)]

    measured = {flow.load.cgroup: flow.load.cost * flow.busy_s / policy.period_s / policy.latency_s
                for flow in flows}
    reserved = divvy(sum(portion.reservation for portion in policy.portions.values()))
    limited, weights = divvy(math.inf), dict(shares(1000))
    for host in hosts:
        if latency_s:
            host.array_depth *= 1 - GAMMA + GAMMA * policy.latency_s / latency_s
            host.array_depth = min(host.array_depth, 1e12)
        iops = host.array_depth / policy.latency_s
        entitled = divvy(iops)
        own = sum(entitled[flow.load.cgroup] for flow in host.flows)
        host.depth = max(round(host.array_depth * own / iops), 1)
        for flow in host.flows:
            name = flow.load.cgroup
            host.configure(flow, Portion(reserved[name], limited[name], weights[name]), now)


def parda(policy, hosts, flows, latency_s, now):
    """Each host's window follows the latency, plus a term for its busy workloads' shares.

    It knows no pools, so only each workload's own settings count.
    """
    per_share = PARDA_BETAS / sum(policy.portions[flow.load.cgroup].shares for flow in flows)
    for host in hosts:
        beta = sum(policy.portions[flow.load.cgroup].shares * per_share
                   for flow in host.flows if flow.busy_s)
        if latency_s:
            aim = policy.latency_s / latency_s * host.array_depth + beta
            host.array_depth = min(max((1 - GAMMA) * host.array_depth + GAMMA * aim, 1), 256)
        host.depth = round(host.array_depth)
        for flow in host.flows:
            host.configure(flow, policy.portions[flow.load.cgroup], now)


CONTROLLERS = {"paper": paper, "parda": parda}


class Model:
    def __init__(self, experiment, controller):
        self.experiment, self.controller = experiment, controller
        self.array = dict(experiment.array)
        self.flows = [Flow(load) for load in experiment.loads]
        self.hosts = [Host([flow for flow in self.flows if flow.load.host == index])
                      for index in range(experiment.nr_hosts)]
        self.now = self.latency_s = 0
        self.timeline = []
        self._last = (0, 0)
        self._free = collections.defaultdict(float)
        self._events, self._serial = [], itertools.count()
        self._dice = random.Random(1)

    def at(self, time, function, *arguments):
        heapq.heappush(self._events, (time, next(self._serial), partial(function, *arguments)))

    def serve(self, load):
        """Returns when the request is back at its host."""
        us = self.array["service_us"] + self.array.get("us_per_32k", 0) * (load.cost - 1)
        if "write" in load.rw:
            us *= self.array.get("write_percent", 100) / 100
        if "rand" not in load.rw:
            us *= self.array.get("sequential_percent", 100) / 100
        server = min(range(self.array["servers"]), key=self._free.__getitem__)
        self._free[server] = (max(self._free[server], self.now)
                              + us * self._dice.uniform(0.75, 1.25) / 1e6)
        paths = dict(enumerate(self.array.get("path_us", "0").split(",")))
        return self._free[server] + int(paths.get(load.host, 0)) / 1e6

    def submit(self, flow):
        load, host = flow.load, self.hosts[flow.load.host]
        while (load.runs_at(self.now) and flow.outstanding < load.iodepth
               and flow.next_paced <= self.now):
            if not flow.waiting:
                host.wake(flow, self.now)
            flow.waiting.append(self.now)
            flow.outstanding += 1
            if load.iops:
                flow.next_paced += 1 / load.iops
                self.at(max(flow.next_paced, self.now), self.submit, flow)
        self.dispatch(host)

    def dispatch(self, host):
        while flow := host.pick(self.now):
            host.in_flight += 1
            self.at(self.serve(flow.load), self.complete, flow, flow.waiting.popleft(), self.now)
        release = min((flow.limit_tag for flow in host.flows
                       if flow.waiting and flow.limit_tag > self.now), default=host.timer)
        if release != host.timer:
            host.timer = release
            self.at(release, self.dispatch, host)

    def complete(self, flow, arrival, issue):
        host = self.hosts[flow.load.host]
        host.in_flight -= 1
        flow.outstanding -= 1
        flow.completed += 1
        flow.busy_s += self.now - arrival
        self.latency_s += self.now - issue
        if not flow.load.think_ms:
            self.submit(flow)
        elif not flow.outstanding:
            self.at(self.now + flow.load.think_ms / 1000, self.submit, flow)
        self.dispatch(host)

    def period(self):
        policy = self.experiment.policy_at(self.now)
        completed = sum(flow.completed for flow in self.flows)
        latency_s = (self.latency_s - self._last[0]) / max(completed - self._last[1], 1)
        self._last = (self.latency_s, completed)
        joined = [host for index, host in enumerate(self.hosts)
                  if self.experiment.joins.get(index, 0) <= self.now]
        self.controller(policy, joined, [flow for host in joined for flow in host.flows],
                        latency_s, self.now)
        for flow in self.flows:
            flow.busy_s = 0
        for host in joined:
            self.dispatch(host)
        self.at(self.now + policy.period_s, self.period)

    def sample(self):
        self.timeline.append([self.now, self.latency_s, 0, 0,
                              *(flow.completed for flow in self.flows)])

    def run(self):
        self.period()
        for time in self.experiment.sample_times():
            self.at(time, self.sample)
        for time, settings in self.experiment.arrays.items():
            self.at(time, self.array.update, settings)
        for flow in self.flows:
            for start, _ in flow.load.active:
                self.at(start, self.submit, flow)
        while self._events[0][0] <= self.experiment.seconds:
            self.now, _, act = heapq.heappop(self._events)
            act()
        return self.timeline


def perform(experiment, name):
    return {"timeline": Model(experiment, CONTROLLERS[name]).run()}
