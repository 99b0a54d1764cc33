# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl place, on regions whose hosts are played by a thread, and how run is called."""

import itertools
import json
import os
import threading
from concurrent.futures import ThreadPoolExecutor

from harness import MIB, Case
from image import BACKLOGGED, Host, Image, Load


def moving(mib_sec, name=b"/vm", **options):
    """A workload whose IO is too quick to count as load by its latency."""
    return Load(name, mib_sec * 256, **{"device_ms": 0, **options})


def host(*loads, claims=(), **options):
    return Host(b"host", list(loads), claims=[mib * MIB for mib in claims], **options)


class PlaceCase(Case):
    def setUp(self):
        super().setUp()
        self.slots = {}     # (image, slot): the host that beats there

        def beat():
            for sequence in itertools.count(2):
                if stop.wait(0.01):
                    return
                for (image, slot), member in list(self.slots.items()):
                    image.write_host(slot, member, sequence)

        stop, thread = threading.Event(), threading.Thread(target=beat)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(stop.set)

    def lun(self, name, peak_mib, *hosts, policy=""):
        """A host counts as dead only after 6 s, so that no stall of this process kills one."""
        self.srpctl("format", self.blank(name), "--hosts", 4)
        self.srpctl("apply", name, "-",
                    input=f"lun latency=30ms period=50ms bandwidth={peak_mib}M\n{policy}")
        image = Image(self.directory / name)
        for slot, member in enumerate(hosts):
            member.period_ms = 2000
            image.write_host(slot, member)
            image.write_names(slot, member)
            self.slots[image, slot] = member
        return image

    def place(self, words):
        return self.srpctl("place", *words.split()).stdout.strip()

    def assert_admits_up_to(self, kib, words):
        self.assertEqual(self.place(f"a --bandwidth {kib}K {words}"), "a")
        message = self.refusal("place", "a", "--bandwidth", f"{kib + 1}K", *words.split())
        self.assertIn(f"no LUN can serve {kib + 1}K a second", message)
        return message


class LeastLoaded(PlaceCase):
    def test_load_is_a_part_of_the_peak(self):
        self.lun("small", 20, host(moving(10)))
        self.lun("large", 300, host(moving(30)), host(moving(30)))
        self.lun("claimed", 300, host(claims=[90]))
        done = self.srpctl("place", "small", "claimed", "./large", "--json", "--explain")
        self.assertEqual(json.loads(done.stdout),
                         {"lun": "./large", "load_percent": 20, "free_bytes": None})
        for line in "small: can take it, and is 50%", "claimed: can take it, and is 30%", "is 20%":
            self.assertIn(line, done.stderr)

    def test_a_full_lun_is_not_said_to_have_room(self):
        self.lun("a", 300, host(Load(b"/db", 1000, device_ms=30, flags=BACKLOGGED)))
        self.assertEqual(self.srpctl("place", "a", "--explain").stderr,
                         "srpctl: a: is full, and would serve a newcomer at the others' cost\n")
        self.assertIn("warning: a is full", self.srpctl("place", "a").stderr)

    def test_a_size_that_cannot_be_checked_gets_a_warning(self):
        self.lun("a", 300, host())
        self.assertIn("--size is not checked", self.srpctl("place", "a", "--size=1T").stderr)

    def test_without_a_peak_a_full_lun_shows_its_own(self):
        """1000 charged IOs of up to 32 KiB."""
        self.lun("a", 0, host(Load(b"/db", 1000, device_ms=30, flags=BACKLOGGED), depth=30,
                              array_depth=30))
        self.assertIn("measured it at 31.25 MiB/s", self.assert_admits_up_to(32000, ""))

    def test_latency_is_load_while_io_is_under_way(self):
        self.lun("seeking", 300, host(Load(b"/db", 200, device_ms=24)))
        self.lun("streaming", 300, host(moving(150)))
        self.lun("quiet", 300, host(Load(b"/log", 1, device_ms=60)))
        self.assertEqual(self.place("seeking streaming"), "streaming")
        self.assertEqual(self.place("seeking streaming quiet"), "quiet")

    def test_flash_at_its_knee_is_loaded_whatever_its_latency(self):
        self.lun("flash", 90000, host(Load(b"/db", 80000, device_ms=0.1, flags=BACKLOGGED), depth=8,
                                      array_depth=8), policy="lun latency=auto")
        self.lun("streaming", 300, host(moving(9)))
        self.assertEqual(self.place("flash streaming"), "streaming")

    def test_of_idle_luns_the_fastest_and_then_the_first(self):
        for name, peak in ("a", 20), ("b", 300), ("c", 300):
            self.lun(name, peak)
        self.assertEqual(self.place("a c b"), "c")

    def test_the_least_loaded_is_passed_over_if_it_cannot_serve_the_rate(self):
        self.lun("idle", 20)
        self.lun("busy", 300, host(moving(280), claims=[10]))
        self.assertEqual(self.place("busy idle --bandwidth 10M"), "idle")
        self.assertEqual(self.place("busy idle --bandwidth 30M"), "busy")


class Policies(PlaceCase):
    """Each limit is worked out by hand from the policy's formula."""

    def test_static(self):
        self.lun("a", 60, host(claims=[1, 1]), host(claims=[1]))
        self.assertIn("allows 3 such transfers, and it has 3",
                      self.assert_admits_up_to(12 * 1024, "--policy static --overhead 25"))

    def test_sm_r1(self):
        self.lun("a", 60, host(moving(55), claims=[10, 20]), host(claims=[10]))
        self.assertIn("40.00 MiB/s of its peak of 60.00 are promised",
                      self.assert_admits_up_to(12 * 1024 - 1, "--policy SM-R1"))

    def test_sm_r2(self):
        self.lun("a", 60, host(moving(10), claims=[50]), host(moving(20, reads=0)))
        self.assertIn("30.00 MiB/s of its peak of 60.00 are in use",
                      self.assert_admits_up_to(24 * 1024 - 1, "--policy sm-r2"))

    def test_sm_r3_is_the_default_and_needs_no_peak(self):
        self.lun("a", 0, host(moving(30), claims=[1, 1]), host(moving(18), claims=[1]))
        self.assertIn("too little for transfer number 4",
                      self.assert_admits_up_to(10 * 1024 - 1, ""))
        for policy in "static", "sm-r1", "sm-r2":
            self.assertIn(f"{policy} needs the peak of a; put 'lun bandwidth='",
                          self.refusal("place", "a", "--bandwidth=1M", "--policy", policy))

    def test_sm_r3_keeps_a_large_floor_whole(self):
        self.lun("a", 300, host(moving(60), claims=[45]))
        self.assertIn("45.00 are promised", self.assert_admits_up_to(5 * 1024 - 1, ""))

    def test_sm_r3_starts_one_on_an_idle_lun_up_to_its_peak(self):
        self.lun("a", 20, host())
        self.assertIn("its peak is only 20.00 MiB/s", self.assert_admits_up_to(20 * 1024, ""))

    def test_a_lun_that_an_outsider_crowds_is_not_idle(self):
        self.lun("a", 300, host(Load(b"/vm", 24, size=MIB // 4, device_ms=300), array_depth=8,
                                knee=32))
        self.assert_admits_up_to(5 * 1024 - 1, "")

    def test_reservations_in_use_are_promised_and_claims_count_once(self):
        self.lun("a", 60, host(moving(30, reservation=10 * 256),
                               moving(5, pool="/sales"),
                               moving(25, b"/srp-run/1", reservation=5 * 256), claims=[5]),
                 policy="pool /sales reservation=10000")
        self.assert_admits_up_to(40 * 1024 - 1, "--policy sm-r1 --overhead 0")

    def test_a_dead_host_claims_nothing(self):
        self.lun("a", 20).write_host(0, host(moving(20), claims=[20]))
        self.assert_admits_up_to(20 * 1024, "")

    def test_the_largest_claims_do_not_wrap_around(self):
        self.lun("a", 20, *(Host(b"host", claims=[1 << 63]) for _ in range(2)))
        for policy in "sm-r1", "sm-r3":
            self.assertIn("promised",
                          self.refusal("place", "a", "--bandwidth=1", "--policy", policy))


class RoundRobin(PlaceCase):
    def setUp(self):
        super().setUp()
        for name in "abc":
            self.lun(name, 20)

    def turns(self, *candidates):
        return "".join(self.place(f"{' '.join(luns)} --policy round-robin --turns turns "
                                  "--bandwidth 1G") for luns in candidates)

    def test_turns_last_between_runs_whatever_the_candidates(self):
        self.assertEqual(self.turns("abc", "abc", "abc", "cba", "ac", "abc", "abc"), "abcacba")

    def test_runs_at_once_get_turns_of_their_own(self):
        with ThreadPoolExecutor(12) as pool:
            self.assertEqual("".join(sorted(pool.map(self.turns, ["abc"] * 12))), "aaaabbbbcccc")

    def test_another_file_is_left_alone(self):
        self.write("notes", "keep this")
        self.assertIn("notes holds something other than turns",
                      self.refusal("place", "a", "--policy=round-robin", "--turns=notes"))
        self.assertEqual((self.directory / "notes").read_text(), "keep this")


class Replicas(PlaceCase):
    def test_only_a_lun_with_a_replica_is_a_candidate(self):
        self.lun("idle", 300)
        self.lun("busy", 60, host(moving(30)))
        self.lun("full", 60, host(moving(60)))
        os.symlink("busy", self.directory / "copy")
        done = self.srpctl("place", "idle", "busy", "full", "--json",
                           "--replica=full", "--replica=lost", "--replica=copy")
        self.assertEqual(json.loads(done.stdout),
                         {"lun": "busy", "replica": "copy", "load_percent": 50, "free_bytes": None})
        self.assertIn("cannot find the replica lost", done.stderr)
        message = self.refusal("place", "idle", "--replica", "copy")
        self.assertIn("the replica copy is on none of these LUNs", message)
        self.assertIn("none of these LUNs holds a replica", message)


class BadInput(PlaceCase):
    def test_wrong_usage(self):
        for words, message in {
            "place": "place needs REGION",
            "place a --bandwidth 0": "not '0'",
            "place a --bandwidth fast": "such as 10M, not 'fast'",
            "place a --bandwidth 1025G": "from 1 to 1024G",
            "place a --policy best": "sm-r2 or sm-r3, not 'best'",
            "place a --samples 11": "from 1 to 10",
            "run a -- true": "run needs --bandwidth",
            "run --bandwidth 1M -- true": "run needs REGION",
            "run --bandwidth 1M a true": "run needs a command after --",
            "run --bandwidth 1M a --": "run needs a command after --",
            "run --bandwidth 1M a --timeout soon -- true": "not 'soon'",
        }.items():
            with self.subTest(words):
                self.assertIn(message, self.refusal(*words.split(), status=2))

    def test_one_bad_region_fails_it(self):
        self.lun("a", 20)
        self.assertIn("cannot find b", self.refusal("place", "a", "b"))
        self.assertIn("b holds no srp region", self.refusal("place", "a", self.blank("b").name))

    def test_run_needs_a_scheduler(self):
        self.lun("a", 20)
        self.assertIn("not a block device",
                      self.refusal("run", "--bandwidth=1M", "a", "--", "echo", "--help"))
