# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl why, now and from a history."""

import json
import os
import shlex
import time

from harness import MIB
from image import AT_LIMIT, BACKLOGGED, CONGESTED, Host, Load
from luns import LunCase
from test_names import scope

LIMITED = AT_LIMIT | BACKLOGGED
POLICY = """
    lun latency=30ms period=50ms
    pool /finance limit=500
    pool /sales
    vm ledger pool=/finance
    vm web* pool=/sales limit=100 shares=500
    cgroup /capped total_bytes_sec=4M
    cgroup /bursty limit=50 limit_max=200 limit_max_length=10
    cgroup /bulk priority=5
    volume san/* limit_per_gib=3
    cgroup /*
"""


class WhyCase(LunCase):
    def setUp(self):
        super().setUp()
        self.region("a")
        self.srpctl("apply", "a", self.write("policy.conf", POLICY))

    def play_loads(self, *loads):
        self.play("a", Host(b"kvm1", list(loads)))

    def why(self, name, *options, **more):
        return " ".join(self.srpctl("why", name, "--region=a", *options, **more).stdout.split())

    def answer(self, name, *options):
        answer, = json.loads(self.why(name, "--json", *options))["answers"]
        return answer


class Now(WhyCase):
    def test_a_pools_limit(self):
        self.play("a", Host(b"kvm1", [Load(scope(1, "ledger"), 100, "/finance", flags=LIMITED,
                                           queued_ms=90, device_ms=10, target_us=20000,
                                           tail_us=130000), Load(b"/outside", 900)]),
                  Host(b"kvm2", [Load(b"/r%d" % n, 70 + 20 * n, "/finance", flags=LIMITED)
                                 for n in range(4)]))
        self.assertEqual(self.why("ledger"), (
            "vm ledger on kvm1 got 100 IOPS (0.39 MiB/s), and wanted all that it could get. "
            "Each IO waited 90.0 ms in srp, and took 10.0 ms in the array. "
            "Its slow IOs took 130 ms, against a target of 20. "
            "It was held back by limit=500 on pool /finance. The rest of pool /finance went to "
            "/r3 on kvm2 (130 IOPS), /r2 on kvm2 (110), /r1 on kvm2 (90) and 1 more (70). "
            "This would help: srpctl set a 'pool /finance limit=1000'"))

    def test_each_kind_of_limit_and_its_cure(self):
        self.play_loads(
            Load(scope(1, "web1"), 100, "/sales", limit=100, flags=LIMITED),
            Load(b"/capped", 64, size=64 * 1024, flags=LIMITED),
            Load(b"/bursty", 200, limit=50, credit=0.5, flags=LIMITED),
            Load(b"volume san/log", 60, limit=60, flags=LIMITED),
            Load(b"/by-hand", 7, limit=7, flags=LIMITED),
            Load(b"/bulk", 256, priority=5, tuned_bytes_sec=MIB, flags=LIMITED),
            Load(b"/db", 100, priority=1, flags=CONGESTED),
            Load(b"/free", 40, demand=40, queued_ms=0))
        for name, wanted in {
            "web1": ("limit", "vm web1 pool=/sales shares=500 limit=200"),
            "/capped": ("limit", "cgroup /capped total_bytes_sec=8M"),
            "/bursty": ("peak", "cgroup /bursty limit_max=400"),
            "san/log": ("limit", "volume san/log limit_per_gib=6"),
            "/by-hand": ("local_rule", None),
            "/bulk": ("priority", "cgroup /bulk priority=1"),
            "/free": ("nothing", None),
        }.items():
            with self.subTest(name):
                answer = self.answer(name)
                self.assertEqual((answer["held_by"], answer["cure"]), wanted)
        self.assertIn("nobody took the rest", self.why("web1"))
        self.assertIn("all that it asked for", self.why("/free"))

    def test_a_cure_that_the_policy_would_refuse_is_not_offered(self):
        self.srpctl("set", "a", "cgroup /bursty limit_max=60")
        self.play_loads(Load(b"/bursty", 50, limit=50, credit=0, flags=LIMITED))
        self.assertRegex(self.why("/bursty"), "credit for bursts was spent.*but is refused: .*max")
        self.assertIsNone(self.answer("/bursty")["cure"])

    def test_the_shares_that_it_offers_would_double_the_rate(self):
        """More shares for the VM would win nothing, since it has its pool to itself."""
        self.srpctl("set", "a", "vm web* limit=max")
        self.play_loads(Load(scope(1, "web1"), 100, "/sales", shares=500, flags=BACKLOGGED),
                        *(Load(b"/b%d" % n, 100, flags=BACKLOGGED) for n in range(9)))
        command = shlex.split(self.why("web1").split("help: srpctl ")[1])
        self.assertEqual(command, ["set", "a", "pool /sales shares=2300"])
        effects = json.loads(self.srpctl(*command, "--dry-run", "--json").stdout)["effects"]
        self.assertAlmostEqual(effects[-1]["iops_after"] / effects[-1]["iops_before"], 2, 1)

    def test_one_that_got_nothing(self):
        self.play_loads(Load(b"/starved", 0, flags=BACKLOGGED, device_ms=0),
                        Load(b"/rich", 900, reservation=900))
        self.assertRegex(self.why("/starved"), "got 0 IOPS.*reservations left nothing.*/rich")

    def test_names(self):
        self.play_loads(Load(b"/1.scope", 5, label=b"vm web 101"),
                        *(Load(b"/%d.scope" % n, 5, label=b"vm web%d" % n) for n in range(2, 8)))
        for name in "web", "vm web", "101", "/1.scope":
            self.assertEqual(self.answer(name)["aliases"], ["101"])
        self.assertEqual(self.answer("EB7")["name"], "web7")
        for name, cause in {"we": "7 workloads have", "wbe7": "did you mean web7",
                            "/sales": "is a pool", "nobody": "no rule matches it"}.items():
            self.assertIn(cause, self.refusal("why", name, "--region=a"))
        self.assertIn("on kvm2", self.refusal("why", "web", "--region=a", "--host=kvm2"))


class Past(WhyCase):
    def setUp(self):
        """Three samples before 03:00 on the 2nd and three from then on, when the VM restarts."""
        super().setUp()
        host = Host(b"kvm1", [Load(scope(1, "ledger"), 450, "/finance", demand=450, queued_ms=0)])
        self.play("a", host)
        for step in range(6):
            if step == 3:
                host.loads = [Load(scope(2, "ledger"), 100, "/finance", flags=LIMITED),
                              Load(b"/report", 400, "/finance", flags=LIMITED)]
                time.sleep(0.1)
            self.srpctl("record", "a", "--output=history", "--duration=1ms")
        self.sql("UPDATE samples SET time_ms = 1000 * (strftime('%s', '2020-01-02 02:00')"
                 " + 60 * (id - 4))")

    def at(self, when, *options, **more):
        return self.srpctl("why", "ledger", "--from=history", "--at", when, *options,
                           env={**os.environ, "TZ": "CET-1"}, **more)

    def test_it_answers_as_of_then_with_a_plot(self):
        text = self.at("2020-01-02 03:00").stdout
        self.assertRegex(" ".join(text.split()),
                         "^At 2020-01-02 03:00:00, vm ledger on kvm1 got 100"
                         r".*limit=500 on pool /finance.*/report on kvm1 \(400 IOPS\).*limit=1000")
        self.assertEqual(text.split("held back:\n")[1].splitlines(), [
            "   450 |:::", "       |:::", "       |:::", "       |:::", "       |:::###",
            "     0 +---^--", "        02:57:00 03:02:00"])
        self.assertIn("all that it asked for", " ".join(self.at("2020-01-02T02:58").stdout.split()))

    def test_a_time_of_day_is_the_last_that_has_passed(self):
        then = int(time.time()) // 60 * 60 - 23 * 3600
        self.sql("UPDATE samples SET time_ms = 1000 * (? + 60 * (id - 4))", then)
        clock = time.strftime("%H:%M", time.gmtime(then + 3600))
        answer, = json.loads(self.at(clock, "--json").stdout)["answers"]
        self.assertEqual((answer["time_ms"], len(answer["samples"])), (1000 * then, 6))
        self.assertIn("got 100 IOPS", self.at("23h").stdout)

    def test_a_line_that_has_changed_since_is_not_offered_again(self):
        self.srpctl("set", "a", "pool /finance limit=2000")
        self.srpctl("record", "a", "--output=history", "--duration=1ms")
        self.assertIn("changed since", " ".join(self.at("2020-01-02 03:00").stdout.split()))

    def test_a_history_of_the_first_release_says_what_it_can(self):
        for statement in "DROP TRIGGER drop_standings", "DROP TABLE standings":
            self.sql(statement)
        self.assertRegex(" ".join(self.at("2020-01-02 03:00").stdout.split()),
                         "got 100 IOPS.*A limit or a cap held it back.*/report")

    def test_standings_go_with_their_samples_whoever_drops_those(self):
        self.sql("DELETE FROM samples WHERE id < 6")
        self.assertEqual(self.sql("SELECT DISTINCT sample FROM standings"), [(6,)])

    def test_refusals(self):
        self.assertIn("the nearest is of 2020-01-02 03:02:00",
                      self.at("2020-01-02 04:00", status=1).stderr)
        self.assertIn("such as 03:00", self.at("3 o'clock", status=2).stderr)
        self.assertIn("srp-record.service", self.refusal("why", "a", "--at=1h", "--from=missing"))
        self.assertIn("not a database",
                      self.refusal("why", "a", "--at=1h", "--from=policy.conf"))
