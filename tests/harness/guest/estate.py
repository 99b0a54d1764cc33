# SPDX-License-Identifier: GPL-2.0-or-later
"""Three unequal LUNs and a dozen mixed workloads, for srpctl balance to place."""

import json
import operator
import os
import random
import subprocess

from .array import Array
from .cgroup import Cgroup, io_stat
from .cleanup import defer
from .fio import DEFAULTS
from .host import srpctl
from .system import read, run, sleep, wait_for, write

THRESHOLD_S = 0.030
POLICY = "lun period=250ms\ncgroup /*\n"
HISTORY, RULES = "/tmp/history.db", "/tmp/rules"

# Service time in ms, and how many requests are served at once.
LUNS = {"slow": (12, 3), "middle": (10, 6), "fast": (6, 8)}
WORKLOADS = {
    "/oltp": ("slow", dict(rw="randrw", rwmixread=70, bs=8192, iodepth=12)),
    "/mail": ("slow", dict(rw="randrw", rwmixread=50, bs=4096, iodepth=8)),
    "/web": ("slow", dict(rw="randread", bs=16384, iodepth=6)),
    "/log": ("slow", dict(rw="write", bs=4096, iodepth=1)),
    "/files": ("slow", dict(rw="randrw", rwmixread=80, bs=65536, iodepth=4)),
    "/desktop": ("slow", dict(rw="randread", bs=4096, iodepth=2, rate_iops=20)),
    "/build": ("slow", dict(rw="randwrite", bs=16384, iodepth=4)),
    "/search": ("middle", dict(rw="randread", bs=4096, iodepth=16)),
    "/backup": ("middle", dict(rw="read", bs=131072, iodepth=2)),
    "/cache": ("middle", dict(rw="randrw", rwmixread=90, bs=4096, iodepth=8)),
    "/metrics": ("middle", dict(rw="randwrite", bs=8192, iodepth=4, rate_iops=50)),
    "/wiki": ("fast", dict(rw="randread", bs=8192, iodepth=2)),
}
BADLY_PLACED = {cgroup: lun for cgroup, (lun, _) in WORKLOADS.items()}


class Estate:
    """One host on all the LUNs, which serve a request in pieces of `piece_kib`."""

    def __init__(self, piece_kib=1024):
        self.piece = piece_kib << 10
        self.hosts, self.placement, self.fio = {}, {}, None
        for name, (service_ms, parallel) in LUNS.items():
            array = Array(service_ms=service_ms, parallel=parallel, max_sectors=2 * piece_kib)
            self.hosts[name] = array.host("kvm1")
        self.regions = {host.region: name for name, host in self.hosts.items()}

    def refit(self):
        """Returns the arguments that give balance the constants of these arrays."""
        write(RULES, srpctl("calibrate", self.hosts["slow"].data, "--model",
                            "--step-ms=100").stdout)
        defer(os.remove, RULES)
        print(read(RULES).splitlines()[-1])
        return "--rules", RULES

    def join(self):
        for host in self.hosts.values():
            host.format("--hosts", 1, "--workloads", 32)
            host.apply(POLICY)
            host.join()

    def place(self, changes, batch=()):
        """Runs every workload anew, all in one fio: starting it is slow in a guest."""
        self.stop()
        self.placement.update(changes)
        jobs = [(cgroup, lun, WORKLOADS[cgroup][1]) for cgroup, lun in self.placement.items()]
        words = [f"--{name}={value}" for name, value in {**DEFAULTS, "thread": 0}.items()]
        for cgroup, lun, options in *jobs, *batch:
            options = dict(name=cgroup, cgroup=Cgroup(cgroup).path[1:], cgroup_nodelete=1,
                           filename=self.hosts[lun].data, size="32m", **options)
            words += [f"--{name}={value}" for name, value in options.items()]
        self.fio = subprocess.Popen(["fio", "--eta=never", *words], stdout=subprocess.DEVNULL)
        defer(self.stop)
        before = self.activity()
        wait_for("fio", lambda: all(map(operator.ne, before, self.activity())), step=0.25)

    def activity(self):
        return [io_stat(cgroup).get(self.hosts[lun].number)
                for cgroup, lun in self.placement.items()]

    def stop(self):
        if self.fio:
            self.fio.terminate()
            self.fio.wait()

    def _completions(self, lun):
        """IOs, and their ms: in the device by /sys/block, and in the scheduler by io.stat."""
        host = self.hosts[lun]
        ios, device_ms = host.completions()
        held_us = sum(int(io_stat(cgroup).get(host.number, {}).get("srp.queue_usec", 0))
                      for cgroup in self.placement)
        return ios, device_ms + held_us / 1000

    def latencies(self, after=1, seconds=1.5):
        """In ms, with the wait in the scheduler: for each LUN and for all IO."""
        sleep(after)
        first = {name: self._completions(name) for name in self.hosts}
        sleep(seconds)
        counts = {name: [end - start for start, end in zip(first[name], self._completions(name))]
                  for name in self.hosts}
        counts["all"] = list(map(sum, zip(*counts.values())))
        return {name: ms / ios for name, (ios, ms) in counts.items()}

    def balance(self, *arguments):
        return json.loads(srpctl("balance", *self.regions, "--json", *arguments).stdout)

    def follow(self, advice):
        print(*(f"{move['cgroup']}: {move['reason']}" for move in advice["moves"]), sep="\n")
        self.place({move["cgroup"]: self.regions[move["to"]] for move in advice["moves"]})

    def ideal_latency(self, placement):
        """From the arrays' and jobs' true settings, of which srpctl knows nothing."""
        all_depth = all_iops = 0
        for name, (service_ms, parallel) in LUNS.items():
            jobs = [WORKLOADS[cgroup][1] for cgroup in placement if placement[cgroup] == name]
            paced = sum(job.get("rate_iops", 0) for job in jobs)
            free = [job for job in jobs if "rate_iops" not in job]
            depth = sum(job["iodepth"] for job in free)
            pieces = sum(job["iodepth"] * -(-job["bs"] // self.piece) for job in free)
            service_s = service_ms / 1000
            latency_s = max(service_s, pieces / (parallel / service_s - paced))
            all_depth += depth + paced * min(latency_s, THRESHOLD_S)
            all_iops += depth / latency_s + paced
        return all_depth / all_iops

    def search(self, restarts=4):
        """The best of several descents from random placements."""
        def descend(placement):
            neighbours = ({**placement, cgroup: lun} for cgroup in WORKLOADS for lun in LUNS)
            best = min(placement, *neighbours, key=self.ideal_latency)
            return placement if best is placement else descend(best)

        dice = random.Random(1)
        return min((descend({cgroup: dice.choice(list(LUNS)) for cgroup in WORKLOADS})
                    for _ in range(restarts)), key=self.ideal_latency)

    def best_latencies(self):
        self.stop()
        self.place(self.search())
        return self.latencies()

    def advice_from_history(self, *arguments):
        """Returns the latencies when badly placed, and the advice.

        A batch job gives the fast LUN the busy spell that its own workload never does.
        The recorder runs on, since its reads are a part of the load that is predicted.
        """
        self.join()
        recorder = subprocess.Popen(["srpctl", "record", *self.regions, "--output", HISTORY,
                                     "--interval=250ms"])
        defer(run, "sh", "-c", f"rm {HISTORY}*")
        defer(recorder.wait)
        defer(recorder.kill)
        self.place(BADLY_PLACED, batch=[("/batch", "fast", dict(iodepth=12, runtime=seconds))
                                        for seconds in (1, 2)])
        before = self.latencies(after=3, seconds=3)
        self.stop()
        return before, self.balance("--from", HISTORY, "--window=2.5s", *arguments)

    def predicted(self, advice):
        """In the form of latencies()."""
        return {self.regions.get(each.get("lun"), "all"): each["predicted_latency_us"] / 1000
                for each in (advice, *advice["luns"])}

    def as_assumed(self, advice, latencies):
        """The latencies, had each workload that was not seen to be paced kept its depth.

        While the latency stands still, nothing tells a job with a fixed rate from one with a
        fixed depth. Each IO that it was expected to keep outstanding adds one service interval.
        """
        latencies = dict(latencies)
        for workload in advice["workloads"]:
            rate = WORKLOADS.get(workload["cgroup"], (None, {}))[1].get("rate_iops")
            if rate and not workload["paced"]:
                lun = self.placement[workload["cgroup"]]
                service_ms, parallel = LUNS[lun]
                unused = workload["outstanding"] - rate * latencies[lun] / 1000
                latencies[lun] += max(unused, 0) * service_ms / parallel
        return latencies
