# SPDX-License-Identifier: GPL-2.0-or-later
"""LUNs for record and balance: regions in files, and histories worked out by queueing theory."""

import contextlib
import itertools
import json
import sqlite3
import sys
import threading
import time
from dataclasses import dataclass

from harness import Case
from image import Image

THRESHOLD_MS = 30
STEP_MS = 1000
POLICY = f"lun latency={THRESHOLD_MS}ms period=50ms\ncgroup /*\n"


@dataclass
class Vm:
    """Keeps `depth` IOs outstanding. Its traits do not change how long an IO takes."""
    name: str
    depth: float
    host: str = "kvm1"
    kib: int = 16
    reads: float = 1
    random: float = 1
    sequential: float = 0
    reservation: int = 0
    label: str = None


@dataclass
class Lun:
    iops: int
    vms: list
    service_ms: float = 4
    policy: str = ""

    def latency_ms(self, vms=None):
        depth = sum(vm.depth for vm in (self.vms if vms is None else vms))
        return max(self.service_ms, 1000 * depth / self.iops)


def vms(prefix, *depths, **traits):
    return [Vm(f"/{prefix}{number}", depth, **traits) for number, depth in enumerate(depths, 1)]


class LunCase(Case):
    def region(self, name, policy=""):
        self.srpctl("format", self.blank(name), "--hosts", 2, "--workloads", 16)
        self.srpctl("apply", name, self.write("policy.conf", POLICY + policy))

    def play(self, name, *hosts):
        """The hosts report on that region until the test ends, and may be changed meanwhile."""
        image, stop = Image(self.directory / name), threading.Event()

        def report(sequence):
            for slot, host in enumerate(hosts):
                host.period_ms = 10000      # so that a stalled thread is not taken for dead
                image.write_names(slot, host)
                image.write_host(slot, host, sequence)

        def keep_reporting():
            for sequence in itertools.takewhile(lambda _: not stop.wait(0.02), itertools.count(2)):
                report(sequence)

        report(1)
        thread = threading.Thread(target=keep_reporting)
        thread.start()
        self.addCleanup(lambda: (stop.set(), thread.join()))

    def sql(self, statement, *values, name="history"):
        with contextlib.closing(sqlite3.connect(self.directory / name)) as db, db:
            return db.execute(statement, values).fetchall()

    def begin(self, **luns):
        """Makes the regions, and a history that knows them but has no samples."""
        self.luns, self.clock_ms = luns, round(time.time() * 1000) - 3600_000
        for name, lun in luns.items():
            self.srpctl("format", self.blank(name), "--hosts", 1, "--workloads", 16)
        self.srpctl("record", *luns, "--output=history", "--duration=1ms")
        self.sql("DELETE FROM samples")
        for name, lun in luns.items():
            self.sql("UPDATE luns SET policy = ? WHERE region = ?", POLICY + lun.policy, name)

    def add_samples(self, count=10, extra=lambda lun, step: []):
        with contextlib.closing(sqlite3.connect(self.directory / "history")) as db, db:
            db.execute("PRAGMA synchronous = OFF")
            for step in range(count):
                self.clock_ms += STEP_MS
                for name, lun in self.luns.items():
                    self._add_sample(db, name, lun, lun.vms + extra(lun, step))

    def _add_sample(self, db, name, lun, vms):
        ms = lun.latency_ms(vms)
        sample = db.execute("INSERT INTO samples (lun, time_ms, saturated) SELECT id, ?, ? "
                            "FROM luns WHERE region = ?",
                            (self.clock_ms, ms > THRESHOLD_MS, name)).lastrowid
        for position, vm in enumerate(vms):
            iops = 1000 * vm.depth / ms
            db.execute("INSERT OR IGNORE INTO workloads (host, cgroup, label) VALUES (?, ?, ?)",
                       (vm.host, vm.name, vm.label))
            db.execute("INSERT INTO activities SELECT ?, ?, id, 0, ?, ?, ?, ?, ?, ?, ?, ?, ?, 1000 "
                       "FROM workloads WHERE host = ? AND cgroup = ?",
                       (sample, position, iops, iops * (1 + vm.kib // 32), iops * vm.kib * 1024,
                        vm.reads, vm.random, vm.sequential, min(ms, THRESHOLD_MS),
                        max(ms - THRESHOLD_MS, 0), vm.reservation, vm.host, vm.name))

    def record(self, **luns):
        """A history in which a batch job loads each LUN ever more, and then ends."""
        self.begin(**luns)
        self.add_samples(12, lambda lun, step: [Vm("/batch", step * lun.iops / 200 + 0.5)])
        self.add_samples()

    def arguments(self, *more, rules=None):
        return ["balance", *self.luns, "--from=history", "--window=9s", "--journal=journal",
                *([] if rules is None else ["--rules", self.write("rules", rules)]), *more]

    def balance(self, *more, rules=None, status=0):
        self.done = self.srpctl(*self.arguments("--json", *more, rules=rules), status=status)
        self.advice = json.loads(self.done.stdout)
        return self.advice

    def moves(self, *more, **options):
        """Returns {cgroup: destination}."""
        return {move["cgroup"]: move["to"] for move in self.balance(*more, **options)["moves"]}

    def follow(self, moves):
        for move in moves:
            source = self.luns[move["from"]].vms
            vm, = (vm for vm in source if (vm.host, vm.name) == (move["host"], move["cgroup"]))
            source.remove(vm)
            self.luns[move["to"]].vms.append(vm)

    def script(self, name, source):
        """Writes a program in Python, and returns its path."""
        self.write(name, f"#!{sys.executable}\n".encode() + source.encode())
        (self.directory / name).chmod(0o755)
        return self.directory / name
