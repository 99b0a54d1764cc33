# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl record, and balance on live regions, whose hosts are played by threads."""

import json
import os
import signal
import sqlite3
import subprocess
import time

from harness import SRPCTL, by, slow
from image import AT_LIMIT, BACKLOGGED, Host, Load
from luns import LunCase


class RecordCase(LunCase):
    def setUp(self):
        super().setUp()
        self.region("a")

    def start(self, *arguments):
        recorder = subprocess.Popen([SRPCTL, "record", "--output=history", "--interval=1ms",
                                     *arguments], cwd=self.directory, stderr=subprocess.PIPE,
                                    text=True)
        self.addCleanup(recorder.communicate)
        self.addCleanup(recorder.kill)
        return recorder

    def last_sample(self):
        try:
            return self.sql("SELECT max(id) FROM samples")[0][0] or 0
        except sqlite3.OperationalError:
            return 0

    def await_samples(self, count):
        wanted, deadline = self.last_sample() + count, time.monotonic() + 60
        while self.last_sample() < wanted:
            self.assertLess(time.monotonic(), deadline, "the recorder makes no progress")
            time.sleep(0.02)

    def once(self, *arguments, status=0):
        return self.srpctl("record", "a", "--output=history", "--duration=1ms", *arguments,
                           status=status)


@slow
class Record(RecordCase):
    def test_keeps_what_the_slots_say(self):
        seeks = bytes([60, 0, 10, 0, 25] + [0] * 10 + [5])
        self.play("a", Host(b"kvm1", [Load(b"/it's", 600, cost=3, size=65536, reads=0.25,
                                           random=0.05, device_ms=28, queued_ms=7, reservation=50,
                                           flags=BACKLOGGED, histograms=seeks + bytes(48))]))
        self.once()
        self.assertEqual(
            self.sql("SELECT region, saturated, host, cgroup, iops, charged_iops, bytes_sec, reads,"
                     " random, sequential, device_ms, queue_ms, reservation, restraint"
                     " FROM activities JOIN workloads w ON w.id = workload"
                     " JOIN samples s ON s.id = sample JOIN luns l ON l.id = lun"),
            [("a", 1, "kvm1", "/it's", 200, 600, 200 * 65536, 0.25, 0.05, 0.95, 28, 7, 50, 1)])
        self.assertEqual(self.sql("PRAGMA user_version"), [(1,)])

    def test_keeps_a_policy_that_every_release_can_read(self):
        self.srpctl("apply", "a", "-", input="lun period=50ms\npool /p latency=2ms percentile=90")
        self.once()
        self.assertEqual(self.sql("SELECT policy FROM luns"), [("lun period=50ms\npool /p\n",)])

    def test_survives_kills(self):
        self.play("a", Host(b"kvm1", [Load(b"/vm%d" % n, 100) for n in range(3)]))
        self.region("idle")
        for _ in range(4):
            recorder = self.start("a", "idle", "idle")
            self.await_samples(5)
            seen = self.last_sample()
            recorder.kill()
            recorder.wait()
            self.srpctl("balance", "a", "idle", "--from=history", "--journal=journal")
            self.assertEqual(self.sql("PRAGMA integrity_check"), [("ok",)])
            self.assertGreaterEqual(self.sql("SELECT count(*) FROM samples")[0][0], seen)
        self.assertEqual(self.sql("SELECT DISTINCT count(*) FROM activities GROUP BY sample"),
                         [(3,)])

    def test_stays_within_its_size_and_drops_the_oldest(self):
        self.play("a", Host(b"kvm1", [Load(b"/vm", 100)]))
        self.once()
        self.sql("WITH RECURSIVE n(i) AS (SELECT 2 UNION SELECT i + 1 FROM n WHERE i < 20000)"
                 " INSERT INTO samples SELECT i, 1, i, 0 FROM n")
        self.sql("INSERT INTO workloads (id, host, cgroup) VALUES (99, 'kvm1', '/gone')")
        self.sql("INSERT INTO activities (sample, position, workload, restraint, iops)"
                 " SELECT id, 5, iif(id < 100, 99, 1), 0, 0.5 FROM samples")
        self.assertGreater(os.path.getsize(self.directory / "history"), 512 << 10)

        self.once("--max-size=256K")
        self.assertTrue(200 << 10 < os.path.getsize(self.directory / "history") <= 256 << 10)
        (first, last, count), = self.sql("SELECT min(id), max(id), count(*) FROM samples")
        self.assertEqual((last, count), (20001, last - first + 1))
        self.assertEqual(self.sql("SELECT cgroup FROM workloads"), [("/vm",)])

    def test_outlasts_a_lost_lun_and_ends_cleanly_at_a_signal(self):
        self.region("b")
        recorder = self.start("a", "b")
        self.await_samples(2)
        os.rename(self.directory / "b", self.directory / "away")
        self.assertIn("cannot open b", recorder.stderr.readline())
        self.await_samples(3)
        os.rename(self.directory / "away", self.directory / "b")
        self.assertIn("b can be read again", recorder.stderr.readline())
        recorder.send_signal(signal.SIGTERM)
        self.assertEqual(recorder.wait(), 0)

    def test_leaves_other_files_alone(self):
        history = self.directory / "history"

        def refused(message):
            before = history.read_bytes()
            self.assertIn(message, self.once(status=1).stderr)
            self.assertIn(message, self.refusal("balance", "a", "--from=history"))
            self.assertEqual(history.read_bytes(), before)
            history.unlink()

        self.write("history", "my notes\n" * 100)
        refused("not a database")
        self.sql("CREATE TABLE recipes (name)")
        refused("not a history that 'srpctl record' wrote")
        self.once()
        self.sql("PRAGMA user_version = 2")
        refused("schema version 2")
        self.assertIn("cannot open typo", self.refusal("record", "typo", "--output=history"))
        self.assertFalse(history.exists())
        self.assertIn("No such file", self.refusal("record", "a", "--output=no/history"))


@slow
class Live(RecordCase):
    def test_balance_observes_saturated_luns(self):
        self.region("b")
        self.play("a", Host(b"kvm1", [Load(b"/vm%d" % n, 250, size=16384, queued_ms=90,
                                           flags=BACKLOGGED) for n in range(4)]))
        self.play("b", Host(b"kvm2", [Load(b"/db", 900, size=16384, queued_ms=0),
                                      Load(b"/capped", 100, size=16384, queued_ms=900,
                                           flags=BACKLOGGED | AT_LIMIT)]))
        for seconds in 1, 5, 25:        # a busy machine takes longer over its samples
            advice = json.loads(self.srpctl("balance", "a", "b", f"--observe={seconds}s",
                                            "--journal=journal", "--json").stdout)
            if min(lun["samples"] for lun in advice["luns"]) >= 5:
                break
        self.assertEqual([(lun["model"], lun["peak_iops"], lun["latency_us"])
                          for lun in advice["luns"]],
                         [("saturated", 1000, 120000), ("saturated", 1000, 30000)])
        self.assertEqual([(move["host"], move["from"], move["to"]) for move in advice["moves"]],
                         [("kvm1", "a", "b")])
        capped = by("cgroup", advice["workloads"])["/capped"]
        self.assertEqual((capped["outstanding"], capped["paced"]), (3, True))

    def test_one_region_under_two_names(self):
        os.symlink("a", self.directory / "alias")
        self.assertIn("a and alias are the same region",
                      self.refusal("balance", "a", "alias", "--observe=0"))
