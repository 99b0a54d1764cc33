# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl balance: its models and its advice, on histories whose truth is known."""

import itertools
import random
import re
from xml.etree import ElementTree

from harness import by
from luns import Lun, LunCase, Vm, vms


def mean_latency_ms(luns, placement):
    depth = sum(vm.depth for placed in placement for vm in placed)
    return depth / sum(sum(vm.depth for vm in placed) / lun.latency_ms(placed)
                       for lun, placed in zip(luns, placement))


class Models(LunCase):
    def test_a_weight_follows_the_equation(self):
        self.record(a=Lun(1000, [Vm("/vm", 6, kib=48, reads=0.25, random=0.5)]), b=Lun(1000, []))
        vm, = self.balance(rules="model k1=2 k2=16 k3=-2 k4=0.5")["workloads"]
        self.assertAlmostEqual(vm["weight"], 8 * (64 / 32) * (1.75 / 1) * (1 / 1.5), 2)

    def test_the_slope_leaves_out_the_flat_part_and_large_and_sequential_samples(self):
        self.begin(a=Lun(2000, [], service_ms=10), b=Lun(500, []))
        self.add_samples(30, lambda lun, step: [Vm("/vm", 1 + 2 * step)])
        self.luns["a"].iops = 100
        self.add_samples(10, lambda lun, step: [Vm("/vm", 9 + step, kib=256)])
        self.luns["a"].iops = 20000
        self.add_samples(10, lambda lun, step: [Vm("/vm", 300 + step, random=0.05)])
        lun = self.balance()["luns"][0]
        self.assertEqual((lun["model"], lun["samples"], lun["peak_iops"]), ("fitted", 30, 2000))

    def test_the_slope_is_found_through_noise(self):
        self.begin(a=Lun(2000, []), b=Lun(500, []))
        self.add_samples(200, lambda lun, step: [Vm("/vm", 10 + step % 40)])
        dice = random.Random(1)
        for sample, in self.sql("SELECT id FROM samples WHERE lun = 1 AND id % 3"):
            noise = dice.uniform(0.8, 1.2)
            self.sql("UPDATE activities SET device_ms = device_ms * ?, iops = iops / ?,"
                     " bytes_sec = bytes_sec / ? WHERE sample = ?", noise, noise, noise, sample)
        self.assertAlmostEqual(self.balance()["luns"][0]["peak_iops"], 2000, delta=100)

    def test_a_stray_sample_does_not_tilt_the_line_of_a_steady_load(self):
        self.begin(a=Lun(250, [Vm("/vm", 37)]), b=Lun(500, []))
        self.add_samples(13)
        self.luns["a"] = Lun(215, [Vm("/vm", 12)])
        self.add_samples(1)
        lun = self.balance()["luns"][0]
        self.assertEqual((lun["model"], lun["peak_iops"]), ("saturated", 250))

    def test_noise_in_the_wait_does_not_tilt_the_line_of_a_saturated_lun(self):
        self.begin(a=Lun(250, []), b=Lun(500, []))
        for depth, iops in 5 * [(27, 215), (35, 250), (43, 285)]:
            self.luns["a"] = Lun(iops, [Vm("/vm", depth)])
            self.add_samples(1)
        self.assertAlmostEqual(self.balance()["luns"][0]["peak_iops"], 250, delta=10)

    def test_a_light_load_that_was_held_back_does_not_hide_the_peak(self):
        self.begin(a=Lun(300, [Vm("/vm", 2)]), b=Lun(500, []))
        self.add_samples(10)
        self.sql("UPDATE samples SET saturated = 1 WHERE lun = 1")
        self.luns["a"] = Lun(1300, [Vm("/vm", 20)])
        self.add_samples(6)
        self.assertEqual(self.balance()["luns"][0]["peak_iops"], 1300)

    def test_periods_that_were_busy_only_in_part_do_not_flatten_the_slope(self):
        self.record(a=Lun(2000, []), b=Lun(500, []))
        self.add_samples(4, lambda lun, step: [Vm("/burst", 50)])
        self.sql("UPDATE activities SET iops = iops / 5, bytes_sec = bytes_sec / 5"
                 " WHERE sample > 44")
        self.assertEqual([lun["peak_iops"] for lun in self.balance()["luns"]], [2000, 500])

    def test_a_period_that_was_busy_only_in_part_is_not_taken_for_the_least_latency(self):
        self.begin(a=Lun(600, vms("vm", 9, 9, 9)), b=Lun(600, vms("db", 10)))
        self.add_samples(24)
        self.sql("UPDATE activities SET queue_ms = queue_ms + device_ms - 11, device_ms = 11")
        self.sql("UPDATE samples SET saturated = id > 2")
        self.sql("UPDATE activities SET iops = iops / 5, bytes_sec = bytes_sec / 5,"
                 " device_ms = device_ms + queue_ms, queue_ms = 0 WHERE sample = 1")
        self.assertEqual(list(self.moves().values()), ["b"])
        self.assertAlmostEqual(self.advice["luns"][0]["predicted_latency_us"], 30000, delta=300)

    def test_too_little_data_is_said(self):
        self.begin(a=Lun(500, vms("vm", 20, 20, 20)), b=Lun(3000, vms("db", 1)))
        self.add_samples(4)
        self.assertEqual(self.moves(), {})
        self.assertEqual(self.advice["balance"], "unknown")
        self.assertEqual([lun["peak_iops"] for lun in self.advice["luns"]], [None, None])
        self.assertIn("Too little data to model a", self.done.stderr)
        self.assertIn("No moves: there is too little data", self.srpctl(*self.arguments()).stdout)

    def test_a_lun_that_never_queued_counts_for_what_is_certain(self):
        self.begin(a=Lun(500, vms("vm", 10, 10, 10, 10)), b=Lun(9000, vms("db", 2)),
                   idle=Lun(9000, []), promised=Lun(9000, [], policy="pool / reservation=700"))
        self.add_samples()
        self.assertEqual(set(self.moves().values()), {"b", "promised"})
        self.assertEqual([(lun["model"], lun["peak_iops"]) for lun in self.advice["luns"]],
                         [("saturated", 500), ("bound", 500), ("none", None), ("bound", 700)])
        self.assertRegex(self.srpctl(*self.arguments()).stdout,
                         r"promised from idle to at most (?s:.*) all IO goes from \S+ to at most")

    def test_a_paced_workload_keeps_its_rate(self):
        self.begin(a=Lun(1000, []), b=Lun(1000, []))
        # Beside d other IOs the latency is d / 800 s, so 200 IOPS keep d / 4 outstanding.
        self.add_samples(20, lambda lun, step: [Vm("/free", 4 + step), Vm("/paced", 1 + step / 4)])
        self.assertEqual({each["cgroup"] for each in self.balance("--window=1h")["workloads"]
                          if each["paced"]}, {"/paced"})


class Advice(LunCase):
    def test_it_comes_near_the_best_placement_and_predicts_it(self):
        self.record(slow=Lun(500, vms("s", 1, 2, 4, 4, 8, 12), service_ms=8),
                    middle=Lun(1500, vms("m", 6, 16)), fast=Lun(4000, vms("f", 1), service_ms=2))
        luns = self.luns.values()
        everyone = [vm for lun in luns for vm in lun.vms]
        best = min(mean_latency_ms(luns, [[vm for vm, at in zip(everyone, places) if at == index]
                                          for index in range(3)])
                   for places in itertools.product(range(3), repeat=len(everyone)))
        before = mean_latency_ms(luns, [lun.vms for lun in luns])

        advice = self.balance()
        self.assertAlmostEqual(advice["latency_us"] / 1000, before, 2)
        for move in advice["moves"]:
            self.assertIn(f"{move['from']} has a load of", move["reason"])
            self.follow([move])
            for side, name in ("source", move["from"]), ("target", move["to"]):
                self.assertAlmostEqual(move[side]["predicted_latency_us"] / 1000,
                                       self.luns[name].latency_ms(), 1)
        after = mean_latency_ms(luns, [lun.vms for lun in luns])
        self.assertAlmostEqual(advice["predicted_latency_us"] / 1000, after, 1)
        self.assertLess(after, min(0.75 * before, 1.1 * best))

    def test_following_it_settles_with_nothing_moved_back(self):
        dice = random.Random(1)
        self.record(a=Lun(500, []), b=Lun(1200, []), c=Lun(3000, []))
        for round_ in range(15):
            for name, lun in self.luns.items():
                lun.vms = vms(f"{name}{round_}-", *(dice.randint(1, 24)
                                                    for _ in range(dice.randint(1, 8))))
            left = set()
            for _ in range(3):
                self.add_samples()
                for move in (moves := self.balance("--cooldown=0")["moves"]):
                    self.assertNotIn((move["cgroup"], move["to"]), left)
                    left.add((move["cgroup"], move["from"]))
                self.follow(moves)
            self.assertEqual(moves, [])

    def test_nothing_for_a_balanced_cluster(self):
        self.record(a=Lun(1000, vms("a", *[2] * 22)), b=Lun(2000, vms("b", 40, 40)))
        self.assertEqual((self.moves(), self.advice["balance"]), ({}, "even"))
        self.luns["a"].vms += vms("new", *[2] * 8)
        self.add_samples()
        self.assertNotEqual(self.moves(), {})
        self.assertEqual(self.moves("--tolerance=60"), {})

    def test_nothing_for_a_gain_that_noise_could_reverse(self):
        self.record(a=Lun(1000, vms("a", 20)), b=Lun(1040, []))
        self.assertEqual(self.moves(), {})

    def test_nothing_while_no_lun_queues(self):
        self.record(a=Lun(3000, vms("a", 3, 3, 3)), b=Lun(3000, vms("b", 1), service_ms=2))
        self.assertEqual(self.moves(), {})

    def test_nothing_goes_to_a_lun_that_is_slow_at_each_request(self):
        self.record(a=Lun(1000, vms("a", 5, 5, 5)), far=Lun(5000, vms("b", 1), service_ms=25))
        self.assertEqual(self.moves(), {})
        self.assertIn("its latency would be no lower there", self.done.stderr)

    def test_preferences(self):
        self.record(a=Lun(1000, [Vm("/heavy", 20), Vm("/small", 10), Vm("/quiet", 4)]
                          + vms("x", 8, 8)), b=Lun(1000, vms("b", 5)))
        sizes = "cgroup /small size=1G\ncgroup /* size=1T"
        for preference, first in ("effect", "/heavy"), ("data", "/small"), ("quiet", "/quiet"):
            self.assertEqual(self.moves("--prefer", preference, "--max-moves=1", rules=sizes),
                             {first: "b"})
        self.balance("--prefer=data")
        self.assertIn("--prefer data has nothing to go by", self.done.stderr)

    def test_only_a_named_cgroup_moves_and_each_host_has_its_own(self):
        self.record(a=Lun(1000, [Vm("/", 20), Vm("", 20), Vm("/vm", 12), Vm("/vm", 8, "kvm2")]),
                    b=Lun(1000, [Vm("/vm", 1)]))
        for option, hosts in ("--cooldown=1h", ["kvm1", "kvm2"]), ("--host=kvm2", ["kvm2"]):
            self.assertEqual([(move["host"], move["cgroup"], move["from"])
                              for move in self.balance(option)["moves"]],
                             [(host, "/vm", "a") for host in hosts])

    def test_patterns_are_kept_apart_if_asked(self):
        def mixed(prefix, stream, local, scattered):
            return Lun(1000, [Vm(f"/{prefix}-sequential", stream, random=0, sequential=1),
                              Vm(f"/{prefix}-local", local, random=0.2, sequential=0.3),
                              Vm(f"/{prefix}-random", scattered)])

        self.record(a=mixed("a", 4, 2, 14), b=mixed("b", 6, 3, 11), c=mixed("c", 3, 7, 10))
        same_cost = "model k4=1000000\n"
        self.assertEqual(self.moves(rules=same_cost), {})
        self.follow(self.balance("--segregate", rules=same_cost)["moves"])
        self.assertEqual([{vm.name[3:] for vm in lun.vms} for lun in self.luns.values()],
                         [{"random"}, {"sequential"}, {"local"}])
        self.assertEqual(self.moves("--segregate", rules=same_cost + "lun a pattern=sequential")
                         ["/b-sequential"], "a")

    def test_a_move_that_the_history_shows_is_not_undone(self):
        self.record(a=Lun(1000, vms("a", 6) + [Vm("/vm", 10)]), b=Lun(1000, [Vm("/", 30)]))
        self.follow([{"host": "kvm1", "cgroup": "/vm", "from": "a", "to": "b"}])
        self.add_samples(6)
        self.assertEqual(self.moves(), {})
        self.assertEqual([each["lun"] for each in self.advice["workloads"]
                          if each["cgroup"] == "/vm"], ["b"])
        self.assertIn("moved within the cooldown", self.done.stderr)
        self.assertEqual(self.moves("--cooldown=10m"), {"/vm": "a"})

    def test_regions_are_known_by_uuid_or_else_by_name(self):
        self.record(a=Lun(1000, vms("a", 20, 20)), b=Lun(1000, vms("b", 1)))
        (self.directory / "a").unlink()
        (self.directory / "b").rename(self.directory / "renamed")
        self.luns["renamed"] = self.luns.pop("b")
        self.assertEqual(self.moves(), {"/a1": "renamed"})
        self.region("a")
        self.assertIn("history has no samples of a", self.refusal(*self.arguments()))

    def test_a_lun_that_is_no_longer_recorded_is_not_taken_for_idle(self):
        self.record(a=Lun(1000, vms("a", 20, 20)), b=Lun(1000, vms("b", 40)))
        self.sql("UPDATE samples SET time_ms = time_ms - 60000 WHERE lun = 2")
        self.assertIn("no samples of b within --window", self.refusal(*self.arguments()))


class Rules(LunCase):
    def crowd(self, policy="", **traits):
        self.record(a=Lun(1000, vms("a", 16, 14, 12, 10, **traits)),
                    b=Lun(1000, [Vm("/b1", 2, reservation=300)], policy=policy))

    def test_free_space(self):
        self.crowd()
        self.assertEqual(self.moves(), {"/a1": "b", "/a4": "b"})
        self.assertIn("free space of b is not checked", self.done.stderr)
        self.assertEqual(self.moves(rules="""
            lun b free=100G
            cgroup /a1 size=101G
            cgroup /a* size=60G
        """), {"/a2": "b"})
        self.assertIn("too little free space", self.done.stderr)
        self.assertEqual(self.moves(rules="lun ./b free=1T"), {})
        self.assertIn("its size is not given", self.done.stderr)

    def test_reservable_iops(self):
        self.crowd(reservation=200)
        for policy, count in {
            "pool / reservation=700": 2,
            "pool / reservation=699": 1,
            "pool / reservation=900\npool /other reservation=300": 1,
            "pool / reservation=900\ncgroup /asleep reservation=300": 1,
            "pool / reservation=5000\npool /p reservation=250\ncgroup /a* pool=/p": 1,
            "cgroup /a* reservation=701": 0,
        }.items():
            with self.subTest(policy):
                self.sql("UPDATE luns SET policy = ? WHERE region = 'b'", policy)
                self.assertEqual(len(self.moves()), count)
                self.assertEqual("too few reservable IOPS" in self.done.stderr, count < 2)

    def test_together_apart_and_pinned(self):
        self.crowd()
        self.assertEqual(self.moves(rules="together /a2 /a3\npin /a1 /a4"),
                         {"/a2": "b", "/a3": "b"})
        self.assertEqual(self.moves(rules="together /a1 /a2\ntogether /a2 /a3 /a4"), {})
        self.assertNotIn("/a1", self.moves(rules="apart /a1 /b1"))
        self.assertNotIn("/a1", self.moves(rules="apart /a1 /asleep"))
        self.assertIn("rules:1: no workload matches /asleep", self.done.stderr)
        self.assertIn("rules:2: /a1 and /a2 are to be both together and apart",
                      self.refusal(*self.arguments(rules="together /a*\napart /a1 /a2")))

    def test_a_broken_rule_is_mended_even_in_a_balanced_cluster(self):
        self.record(a=Lun(1000, vms("a", 20, 1, 1)), b=Lun(1000, vms("b", 21, 1)))
        self.assertEqual(self.moves(rules="apart /a2 /a3"), {"/a2": "b"})
        self.assertEqual(self.advice["moves"][0]["reason"], "/a2 and /a3 are to be kept apart")
        self.assertEqual(self.moves(rules="together /a1 /b2"), {"/b2": "a"})
        self.assertEqual(self.moves(rules="apart /a2 /a3\npin /a*"), {})
        self.assertIn("are to be kept apart, but it is pinned", self.done.stderr)

    def test_a_destination_with_no_rule_for_the_cgroup(self):
        self.crowd()
        self.sql("UPDATE luns SET policy = 'cgroup /a4' WHERE region = 'b'")
        self.assertEqual(re.findall(r"policy of b matches (\S+);",
                                    " ".join(self.balance()["warnings"])), ["/a1"])

    def test_the_file_as_people_save_it(self):
        self.crowd()
        text = "# Größe\r\n\r\nLUN b Free = 0.1 TiB\r\n\tcgroup /a2/\u00a0size=60 g # db\r\n"
        for encoding in "utf-8-sig", "utf-16", "cp1252":
            self.assertEqual(by("cgroup", self.balance(rules=text.encode(encoding))["moves"])
                             ["/a2"]["bytes"], 60 << 30)
        for line, message in {
            "togehter /a /b": 'unknown keyword "togehter"; did you mean "together"?',
            "cgroup /a sise=1G": 'unknown key "sise"; did you mean "size"?',
            "cgroup /a size=1,5G": "size=1,5G: the value must be a number of bytes",
            "cgroup /a size=1G size=2G": '"size" is given twice',
            "cgroup /a /b": '"/b" is not key=value',
            "apart db1 db2": 'cgroup "db1" must start with /',
            "lun free=1G": "lun needs a REGION",
            "lun a pattern=odd": "pattern=odd: the value must be sequential, local or random",
            "model k3=-0.5": "k3=-0.5: the value must be a number above 0 or below -1",
        }.items():
            with self.subTest(line):
                self.assertIn(f"rules:2: {message}",
                              self.refusal(*self.arguments(rules=f"#\n{line}")))


class Report(LunCase):
    def test_text_and_html_give_each_move(self):
        self.record(a=Lun(1000, [Vm("/<b>&'\x1b", 24), Vm("/a", 16)]), b=Lun(2000, vms("b", 4)))
        text = self.srpctl(*self.arguments("--html=report.html")).stdout
        page = (self.directory / "report.html").read_text()
        self.assertIn("1. Move /<b>&'\\x1b on kvm1 from a to b\n", text)
        self.assertIn("<li><b>/&#60;b&#62;&#38;&#39;\\x1b</b> on kvm1", page)
        for each in text, page:
            self.assertIn("a from 40.0 to 16.0 ms; b from 4.00 to 14.0 ms", each)
            self.assertIn("With 1 move, the mean latency of all IO goes from 22.0 to 14.7 ms", each)
        self.assertNotRegex(page, r"<script|src=|url\(|href='(?!data:)|nan\b|inf\b")
        plots = [ElementTree.fromstring(svg) for svg in re.findall("<svg.*?</svg>", page, re.S)]
        self.assertEqual([len(plot.findall("circle")) for plot in plots], [0, 0, 22, 22])
        widths = [float(bar.get("width")) for bar in plots[1].findall("rect")]
        self.assertEqual([round(40 * width / widths[0]) for width in widths], [40, 16, 4, 14])
        self.assertIn("cannot write no/report",
                      self.srpctl(*self.arguments("--html=no/report"), status=1).stderr)


class TargetPolicy(LunCase):
    def crowded(self, policy):
        """Each VM gets 125 IOPS, at 64 ms."""
        self.record(slow=Lun(500, vms("vm", 8, 8, 8, 8)), fast=Lun(4000, [], policy=policy))

    def test_a_pools_limit_takes_only_as_many_as_gain_by_it(self):
        self.crowded("pool /tenant limit=400\ncgroup /* pool=/tenant\n")
        advice = self.balance()
        self.assertEqual([move["to"] for move in advice["moves"]], ["fast"] * 2)
        self.assertAlmostEqual(advice["luns"][1]["predicted_latency_us"], 16e6 / 400, delta=100)

    def test_nothing_moves_to_where_a_limit_or_cap_leaves_it_less(self):
        for policy in ("cgroup /* limit=100", "cgroup /* read_bytes_sec=1M",
                       "pool /p total_iops_sec=100\ncgroup /* pool=/p"):
            with self.subTest(policy):
                (self.directory / "history").unlink(missing_ok=True)
                self.crowded(policy + "\n")
                self.assertEqual(self.moves(), {})
                self.assertIn("a limit in the policy there", self.done.stderr)


class Guidance(LunCase):
    def test_it_says_how_to_get_data_on_an_idle_lun(self):
        self.begin(busy=Lun(500, vms("vm", 11, 11, 11)), idle=Lun(2000, []))
        self.add_samples()
        self.assertEqual(self.balance()["balance"], "unknown")
        self.assertRegex(self.done.stderr, "model idle, .*Run balance again with --probe")

    def test_an_empty_file_of_rules_gets_a_warning(self):
        self.record(a=Lun(500, vms("vm", 8)), b=Lun(500, vms("db", 8)))
        self.assertIn("rules has no rules.", self.balance(rules="# to do\n")["warnings"])
