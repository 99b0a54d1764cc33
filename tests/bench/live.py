# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs an experiment for real: fio in cgroups, on the disks of a Lun."""

import itertools
import json
import math
import subprocess
from functools import partial
from time import monotonic

from guest import Cgroup, run, sleep, srpctl, wait_for, write
from guest.cgroup import MOUNT
from guest.cleanup import defer
from guest.expect import Unmet

from .cpu import undisturbed
from .experiment import Policy
from .lun import Lun

JOB_FILE = "/tmp/jobs.fio"
MODULES = {"srp": "srp-iosched", "kyber": "kyber-iosched", "bfq": "bfq"}


def select(disk, elevator):
    if elevator not in disk.get("scheduler"):
        run("modprobe", MODULES[elevator])
    disk.set("scheduler", elevator)


def join(host):
    select(host, "srp")
    host.set("iosched/host", host.name)
    host.set("iosched/region", 0)


def form_cluster(lun, policy, late=()):
    """The hosts' periods are spread evenly, as those of hosts that booted apart would be."""
    hosts = [host for index, host in enumerate(lun.hosts) if index not in late]
    hosts[0].format()
    hosts[0].apply(policy.text)
    began = monotonic()
    for index, host in enumerate(hosts):
        sleep(max(began + policy.period_s * index / len(hosts) - monotonic(), 0))
        join(host)
    wait_for("the hosts to join", lambda: all(host.state == "joined" for host in hosts), 120)


def planned_rates(experiment):
    """What is due with everyone busy: {cgroup: charged IOPS}, and the sum for each host."""
    dues = experiment.dues(0, experiment.capacity, {
        load.cgroup: load.iops if load.cached else math.inf for load in experiment.loads})
    return dues, [round(sum(dues[load.cgroup] for load in experiment.loads if load.host == host))
                  for host in range(experiment.nr_hosts)]


def make_lun(experiment, control):
    """BFQ orders only what waits on its host, so each host's HBA gets its part of the queue."""
    settings = dict(experiment.array)
    settings["hit_percent"] = ",".join(["0", *(str(100 * load.cached)
                                               for load in experiment.loads)])
    if experiment.timed:
        settings["timed_zone"] = 1 + [load.cgroup for load in experiment.loads].index(
            experiment.timed)
    if control == "bfq":
        settings["host_tags"] = ",".join(str(round(iops * experiment.policy_at(0).latency_s))
                                         for iops in planned_rates(experiment)[1])
    return Lun(experiment.nr_hosts, **settings)


def latency_target_us(experiment, load, due):
    """For io.latency: the policy's target, or else the latency at which the load gets its due.

    It throttles the cgroups with looser targets on the same host, and can do no more.
    """
    target_s, _ = experiment.policy_at(0).targets.get(
        load.cgroup, (load.iodepth * load.cost / max(due, 1), None))
    return round(1e6 * target_s)


def set_up_peer(lun, experiment, name):
    """Gives a peer what an admin who knew the array and the workloads could give it."""
    dues, host_iops = planned_rates(experiment)
    for host, iops in zip(lun.hosts, host_iops):
        if name == "io.cost":
            write(f"{MOUNT}/io.cost.model", host.number + "".join(
                f" {way}bps={iops << 15} {way}seqiops={iops} {way}randiops={iops}" for way in "rw"))
            write(f"{MOUNT}/io.cost.qos", f"{host.number} enable=1 min=100 max=100")
        elif name not in ("io.max", "io.latency"):
            select(host, name)
        if name == "bfq":
            host.set("nr_requests", 1024)
            host.set("iosched/low_latency", 0)
            host.set("iosched/slice_idle", 0)
    for load in experiment.loads:
        cgroup, due = Cgroup(load.cgroup), dues[load.cgroup]
        if name == "io.max":
            cgroup.set("io.max", f"{lun.hosts[load.host].number} riops={due / load.cost:.0f}")
        elif name == "io.latency":
            cgroup.set("io.latency", f"{lun.hosts[load.host].number} "
                       f"target={latency_target_us(experiment, load, due)}")
        elif name in ("bfq", "io.cost"):
            cgroup.set("io.bfq.weight" if name == "bfq" else "io.weight",
                       max(round(1000 * due / sum(host_iops)), 1))


def job_section(load, zone, disk):
    options = {"cgroup": load.cgroup[1:], "filename": disk.path, "offset": f"{zone}g",
               "rw": load.rw, "bs": f"{load.kib}k", "iodepth": load.iodepth}
    if load.iops:
        options["rate_iops"] = load.iops
    if load.think_ms:
        options.update(thinktime=load.think_ms * 1000, thinktime_blocks=load.iodepth)
    return f"[zone{zone}]\n" + "".join(f"{name}={value}\n" for name, value in options.items())


def start_frozen(lun, loads):
    """Starts one fio, each of whose jobs stops as it enters its cgroup. Returns the process."""
    cgroups = [Cgroup(load.cgroup) for load in loads]
    for cgroup in cgroups:
        cgroup.set("cgroup.freeze", 1)
        defer(cgroup.set, "cgroup.kill", 1)
    write(JOB_FILE, "[global]\nioengine=libaio\ndirect=1\nsize=1g\ntime_based\nruntime=24h\n"
          "norandommap\ndisk_util=0\ngtod_reduce=1\ncgroup_nodelete=1\ninvalidate=0\n"
          + "".join(job_section(load, zone, lun.hosts[load.host])
                    for zone, load in enumerate(loads, 1)))
    fio = subprocess.Popen(["fio", "--eta=never", "--minimal", JOB_FILE], stdin=subprocess.DEVNULL)
    defer(fio.wait)
    defer(fio.kill)
    for cgroup in cgroups:
        wait_for(f"fio to enter {cgroup.path}", lambda: cgroup.get("cgroup.procs"))
    return fio


class Succession:
    """Takes a load's job through cgroups that are new, and removes each after use.

    An fio for each would take the guest's CPU longer to start than the cgroup lives.
    """

    def __init__(self, lun, load, zone):
        self._lun, self._load, self._zone = lun, load, zone
        self._home = Cgroup(load.cgroup)
        self._pid = self._home.get("cgroup.procs")
        self._numbers = itertools.count(1)
        self._current = self._former = None
        self._drained_at = 0

    def _completed(self):
        return int(self._lun.get("completed").split(",")[self._zone])

    def _move(self, cgroup):
        cgroup.set("cgroup.procs", self._pid)
        if self._former:
            self._former.remove()
        self._former, self._current = self._current, cgroup
        self._drained_at = self._completed() + self._load.iodepth

    def renew(self):
        self._move(Cgroup(f"{self._load.cgroup}-{next(self._numbers)}"))

    def tidy(self):
        """A process that exits waits for its IO, so a cgroup stays for a queue's worth more."""
        if self._former and self._completed() >= self._drained_at:
            self._former.remove()
            self._former = None

    def events(self, experiment, end_s):
        lifetime_s = self._load.lifetime_s
        yield 0, self.renew
        first = lifetime_s * (1 + self._load.host) / experiment.nr_hosts
        for index in range(math.ceil((end_s - first) / lifetime_s)):
            yield first + index * lifetime_s, self.renew
        for time in experiment.sample_times():
            yield time, self.tidy
        yield end_s, partial(defer, self._move, self._home)


def schedule(lun, experiment, control, end_s):
    """Yields (time, function) for all that happens."""
    for zone, load in enumerate(experiment.loads, 1):
        if load.lifetime_s:
            yield from Succession(lun, load, zone).events(experiment, end_s)
        freeze = partial(Cgroup(load.cgroup).set, "cgroup.freeze")
        for start, stop in load.active:
            yield start, partial(freeze, 0)
            yield stop, partial(freeze, 1)
    for time, settings in experiment.arrays.items():
        for name, value in settings.items():
            yield time, partial(lun.set, name, value)
    if control == "srp":
        for time, policy in experiment.policies.items():
            if time:
                yield time, partial(lun.hosts[0].apply, policy.text)
        for host, time in experiment.joins.items():
            yield time, partial(join, lun.hosts[host])


def calibrated(host, policy):
    found = json.loads(srpctl("calibrate", host.path, "--json", "--step-ms=500",
                              "--max-depth=32").stdout)
    return Policy(f"lun latency={found['threshold_us']}us\n{policy.text}")


def perform(experiment, control):
    """Returns the result. An srpctl apply takes effect, and is timed, from its call."""
    lun = make_lun(experiment, control)
    policy = experiment.policy_at(0)
    if experiment.calibrated and control == "srp":
        policy = calibrated(lun.hosts[0], policy)
    fio = start_frozen(lun, experiment.loads)
    if control != "srp":
        set_up_peer(lun, experiment, control)
    elif experiment.nr_hosts == 1:
        lun.hosts[0].standalone(policy.text)
    else:
        form_cluster(lun, policy, experiment.joins)

    timeline = []

    def sample():
        counts = lun.get("completed").split(",")[:len(experiment.loads) + 1]
        if experiment.timed:
            counts += lun.get("histogram").split(",")
        timeline.append([monotonic() - began, int(lun.get("latency_ns")) / 1e9,
                         int(lun.get("kept_writes")), *map(int, counts)])

    first, last = (0, experiment.seconds) if control == "srp" else experiment.peers_s
    events = [(time, sample) for time in experiment.sample_times() if first <= time <= last]
    events += [event for event in schedule(lun, experiment, control, last) if event[0] <= last]
    with undisturbed():
        began = monotonic() - first
        for time, act in sorted(events, key=lambda event: event[0]):
            sleep(max(began + time - monotonic(), 0))
            act()
    if fio.poll() is not None:
        raise Unmet("fio ended early")
    for host in lun.hosts:
        if host.scheduler == "srp" and host.state not in ("joined", "standalone"):
            raise Unmet(f"{host.name} is {host.state}")
    result = {"timeline": timeline, "span": (first, last)}
    if experiment.with_status and control == "srp":
        result["status"] = lun.hosts[0].status()
    return result
