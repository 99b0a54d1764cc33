# SPDX-License-Identifier: GPL-2.0-or-later
"""What status and doctor say of reservations and targets, and how apply treats old hosts."""

import json
import time

from harness import by
from image import AT_CEILING, AT_LIMIT, BACKLOGGED, GIVEN_UP, LEFT, QUICK, Host, Load
from test_status import StatusCase

AUTO = "lun period=100ms\n"
FIXED = "lun latency=30ms period=100ms\n"
TARGET = "pool /db latency=4ms percentile=99.9\n"
FINE = ("fine", None)


def quick(name, iops, queued_ms, **more):
    """A workload on an array of 1 ms. Unless it is backlogged, it asks for what it gets."""
    if not more.get("flags", 0) & BACKLOGGED:
        more["demand"] = iops
    return Load(name, iops, device_ms=1, queued_ms=queued_ms, **more)


def flood(iops):
    return Host(b"noisy", [quick(b"/flood", iops, 30, flags=BACKLOGGED)])


class PromiseCase(StatusCase):
    def cluster(self, policy, *hosts):
        self.apply(policy)
        self.run_hosts(*hosts, generation=2)

    def verdict(self, name):
        status = self.status()
        node = (by("pool", status["pools"]) | by("cgroup", status["workloads"]))[name]
        return node["verdict"], node["reason"]

    def amiss(self, status=0):
        report = json.loads(self.srpctl("doctor", "region", "--json", status=status).stdout)
        self.assertEqual(report["enforced"], not status)
        return "\n".join("{level} {check}: {message} {cure}".format(**each)
                         for each in report["findings"] if each["level"] != "ok")


class Reservations(PromiseCase):
    def short(self, reason, words, status=0):
        self.assertEqual(self.verdict("/db"), ("short", reason))
        self.assertRegex(self.amiss(status), f"reservations: /db on a gets .*{words}")

    def test_a_healthy_cluster_at_its_knee_is_quiet(self):
        self.cluster(AUTO + "pool /many reservation=900", Host(b"a", [
            quick(b"/db", 2000, 3, reservation=2000, flags=BACKLOGGED),
            quick(b"/modest", 10, 5, reservation=500),
            quick(b"/bursty", 100, 20, reservation=300),
            *(quick(b"/vm%d" % n, 50, 5, pool="/many") for n in range(9))], calm_ms=1), flood(500))
        status = self.status()
        self.assertEqual({node["verdict"] for node in status["pools"] + status["workloads"]},
                         {"fine"})
        self.assertTrue(status["array"]["threshold_auto"])
        self.assertIn("(threshold auto)", self.text())
        self.assertEqual((status["warnings"], self.amiss()), ([], ""))

    def test_a_threshold_that_is_never_reached_is_to_blame(self):
        self.cluster(FIXED, Host(b"a", [Load(b"/db", 333, reservation=2000, device_ms=12,
                                             queued_ms=0, demand=333)], flags=0),
                     Host(b"b", [Load(b"/flood", 2667, device_ms=12, queued_ms=0)], flags=0))
        self.short("threshold_too_high", "latency=auto", status=1)
        self.assertIn("problem threshold", self.amiss(1))

    def test_but_not_on_an_array_that_nobody_else_uses(self):
        self.cluster(FIXED, Host(b"a", [quick(b"/db", 1000, 0, reservation=2000)], flags=0))
        self.short("too_few_outstanding_ios", "too few IOs")

    def test_shares_do_not_hold_in_the_arrays_own_queue(self):
        self.cluster(FIXED, *(Host(name, [Load(b"/vm", 1500, device_ms=12, queued_ms=0)], flags=0,
                                   calm_ms=1) for name in (b"a", b"b")))
        self.assertRegex(self.amiss(), "warning threshold: .*shares do not hold.*latency=auto")

    def test_settling_until_given_up(self):
        self.cluster(AUTO, Host(b"a", [quick(b"/db", 1000, 0, reservation=2000)]), flood(2000))
        self.short("settling", "settling")

    def test_too_few_ios_once_given_up(self):
        self.cluster(AUTO, Host(b"a", [quick(b"/db", 1000, 0, reservation=2000, flags=GIVEN_UP)]),
                     flood(2000))
        self.short("too_few_outstanding_ios", "too few IOs")

    def test_a_host_at_its_ceiling(self):
        self.cluster(AUTO, Host(b"a", [quick(b"/db", 1800, 50, reservation=2400, flags=BACKLOGGED)],
                                flags=AT_CEILING), flood(1200))
        self.short("host_ceiling", "a is at its ceiling")
        self.assertEqual([host["at_ceiling"] for host in self.status()["hosts"]], [True, False])

    def test_more_is_reserved_than_the_array_does(self):
        self.cluster(FIXED, Host(b"a", [Load(name, 500, reservation=800, flags=BACKLOGGED)
                                        for name in (b"/db", b"/erp")]))
        self.short("overcommitted", "more is reserved")

    def test_a_pool_is_judged_by_its_accounts_too(self):
        self.cluster(AUTO + "pool /kept reservation=600\npool /robbed reservation=600", *(
            Host(name, [quick(b"/job", 50, 50, pool=pool, flags=BACKLOGGED)
                        for pool in ("/kept", "/robbed")], accounts={"/kept": 300, "/robbed": 60})
            for name in (b"a", b"b")), flood(2000))
        self.assertEqual(self.verdict("/kept"), FINE)
        self.assertEqual(self.verdict("/robbed"), ("short", "settling"))
        self.assertRegex(self.amiss(), "^warning reservations: Pool /robbed gets [^\n]*$")

    def test_doctor_names_a_few_of_many(self):
        self.cluster(AUTO, Host(b"a", [quick(b"/vm%d" % n, 1000, 0, reservation=1100,
                                             flags=GIVEN_UP) for n in range(9)]), flood(5000))
        self.assertIn("4 more are short", self.amiss())


class Targets(PromiseCase):
    def database(self, policy, tail_us, flags=0):
        self.cluster(policy + TARGET, Host(b"a", [
            quick(b"/sql", 100, 0, pool="/db", flags=flags, median_us=1100, p99_us=2500,
                  tail_us=tail_us, target_us=4000, percentile=99.9),
            quick(b"/cache", 100, 0, pool="/db", flags=QUICK, median_us=50, p99_us=3000,
                  tail_us=3100, target_us=8000)]), flood(2500))

    def missed(self, reason, status=0):
        for name in "/sql", "/db":
            self.assertEqual(self.verdict(name), ("missed_target", reason))
        self.assertIn("targets: /sql on a takes 9 ms at percentile 99.9, against a target of 4 ms",
                      self.amiss(status))

    def test_met(self):
        self.database(AUTO, 3900)
        status = self.status()
        keys = "median_us", "p99_us", "target_us", "percentile", "tail_us", "verdict"
        self.assertEqual([status["workloads"][0][key] for key in keys],
                         [1100, 2500, 4000, 99.9, 3900, "fine"])
        self.assertEqual([[pool[key] for key in keys] for pool in status["pools"]],
                         [[1100, 3000, None, None, None, "fine"],
                          [1100, 3000, 4000, 99.9, 3900, "fine"]])
        self.assertEqual([each["quick"] for each in status["workloads"]], [False, True, False])
        self.assertRegex(self.text(), r"/sql +a +1.10 +2.50 +p99.9 3.90/4 ")
        self.assertEqual(self.amiss(), "")

    def test_settling(self):
        self.database(AUTO, 9000)
        self.missed("settling")

    def test_unreachable(self):
        self.database(AUTO, 9000, GIVEN_UP)
        self.missed("unreachable")

    def test_behind_a_limit(self):
        self.database(AUTO, 9000, AT_LIMIT)
        self.missed("limited")

    def test_under_a_fixed_threshold(self):
        self.database(FIXED, 9000)
        self.missed("threshold_too_high", status=1)


class OldHosts(PromiseCase):
    def stored_text(self):
        copy = max(0, 1, key=self.image.generation)
        return self.image.read(self.image.text_offset(copy), 4096).rstrip(b"\0").decode()

    def test_auto_is_shown_but_not_stored(self):
        self.run_hosts(Host(b"new"), Host(b"gone", old=True, flags=LEFT))
        self.assertEqual(self.apply(AUTO).stderr, "")
        self.assertEqual(self.stored_text(), AUTO)
        self.assertEqual(self.stored_policy(), "lun latency=auto period=100ms\n")
        self.assertIn("No change", self.apply(self.stored_policy()).stdout)

    def test_what_a_live_one_cannot_read_is_refused(self):
        self.run_hosts(Host(b"new"), Host(b"kvm2", old=True), Host(b"kvm3", old=True))
        before = self.stored_policy()
        for policy in "lun latency=auto", FIXED + TARGET, "profile p latency=none":
            self.assertIn("srp on kvm2, kvm3 is too old", self.apply(policy, status=1).stderr)
        self.assertEqual(self.stored_policy(), before)

    def test_names_and_bursts_wait_for_every_host(self):
        self.run_hosts(Host(b"new"), Host(b"kvm2", old=True))
        for line, words in (("vm db", "vm, pod and volume rules"),
                            ("pool /a limit=5 limit_max=9", "bursts and size_iops_sec")):
            self.assertIn(f"kvm2 is too old for {words}", self.apply(FIXED + line, status=1).stderr)

    def test_an_absent_latency_falls_back(self):
        self.run_hosts(Host(b"kvm2", old=True))
        self.assertRegex(self.apply(AUTO).stderr, "kvm2 .* latency=30ms")
        self.assertEqual(self.stored_policy(), FIXED)

    def test_a_dead_one_has_no_say(self):
        self.apply(FIXED)
        self.image.write_host(0, Host(b"crashed", old=True))
        self.apply("lun latency=auto\n" + TARGET)

    def test_apply_waits_for_no_other_host(self):
        self.apply("lun period=15s")
        self.image.write_host(0, Host(b"crashed", period_ms=15000))
        began = time.monotonic()
        self.apply(AUTO + TARGET)
        self.assertLess(time.monotonic() - began, 15)

    def test_one_that_joins_later_is_named(self):
        self.cluster(AUTO, Host(b"new"), Host(b"kvm2", old=True))
        array = self.status()["array"]
        self.assertEqual((array["threshold_auto"], array["threshold_us"]), (False, 30000))
        self.assertIn("kvm2 is too old for latency=auto", self.text())
        self.assertIn("warning threshold: srp on kvm2", self.amiss())
        self.assertIn("No change", self.apply(self.stored_policy()).stdout)

    def test_one_that_cannot_read_the_policy_is_a_problem(self):
        self.cluster(FIXED + TARGET, Host(b"kvm2", old=True))
        self.assertIn("problem hosts: srp on kvm2 is too old", self.amiss(1))
