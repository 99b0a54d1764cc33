# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl status, on a region whose hosts are played by a thread."""

import itertools
import json
import threading
import time

from harness import Case, by
from image import AT_LIMIT, BACKLOGGED, JOINING, LEFT, MERGED, UNTIMED, Host, Image, Load

POLICY = """
    lun latency=30ms period=500ms
    pool /sales reservation=2000
    pool /finance limit=500
    pool /spare
"""


class StatusCase(Case):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank())
        self.apply(POLICY)
        self.image = Image(self.directory / "region")

    def run_hosts(self, *hosts, generation=None):
        """Gives them the first slots, and beats until the test ends."""
        def beat():
            for sequence in itertools.count(2):
                if stop.wait(0.05):
                    return
                for slot, host in enumerate(hosts):
                    self.image.write_host(slot, host, sequence)

        for slot, host in enumerate(hosts):
            host.generation = generation or host.generation
            self.image.write_host(slot, host)
            self.image.write_names(slot, host)
        stop, thread = threading.Event(), threading.Thread(target=beat)
        thread.start()
        self.addCleanup(thread.join)
        self.addCleanup(stop.set)

    def status(self):
        return json.loads(self.srpctl("status", "region", "--json").stdout)

    def text(self):
        return self.srpctl("status", "region").stdout


class Hosts(StatusCase):
    def test_states(self):
        self.run_hosts(Host(b"alive", [Load(b"/a", 1000)]),
                       Host(b"new", [Load(b"/b", 1000)], flags=JOINING),
                       Host(b"gone", flags=LEFT))
        self.image.write_host(7, Host(b"crashed", [Load(b"/c", 1000)]))
        self.image.write_host(9, Host(b"torn"))
        self.image.corrupt(self.image.slot_offset(9) + 50)

        status = self.status()
        self.assertEqual([(host["slot"], host["host"], host["state"]) for host in status["hosts"]],
                         [(0, "alive", "joined"), (1, "new", "joining"), (7, "crashed", "dead"),
                          (9, None, "damaged")])
        self.assertEqual([each["cgroup"] for each in status["workloads"]], ["/a"])
        self.assertEqual(status["array"]["charged_iops"], 1000)

    def test_it_returns_once_all_have_moved(self):
        self.apply("lun period=15s")
        self.run_hosts(Host(b"a"), Host(b"b"))
        began = time.monotonic()
        self.assertEqual([host["state"] for host in self.status()["hosts"]], ["joined"] * 2)
        self.assertLess(time.monotonic() - began, 15)

    def test_two_of_one_name(self):
        self.run_hosts(Host(b"twin"), Host(b"other"), Host(b"twin"))
        self.assertEqual([host["duplicate_name"] for host in self.status()["hosts"]],
                         [True, False, True])
        self.assertIn("slots 0 and 2 are both named twin", self.text())


class Tree(StatusCase):
    def test_figures(self):
        """2000 requests a second of 30 ms each fill a Q of 60, so they show the capacity."""
        full = {"depth": 30, "array_depth": 60, "knee": 20}
        self.run_hosts(
            Host(b"a", [Load(b"/db", 2000, "/sales", cost=2, device_ms=20, queued_ms=5,
                             flags=BACKLOGGED)], **full),
            Host(b"b", [Load(b"/web", 600, shares=3000, device_ms=40, flags=BACKLOGGED),
                        Load(b"/", 400, demand=400, device_ms=40)], **full))
        status = self.status()
        self.assertEqual((status["policy_generation"], status["period_ms"]), (1, 500))
        self.assertEqual(status["uuid"].replace("-", ""), self.image.uuid.hex())
        self.assertEqual(status["array"] | {"depth": None}, {
            "latency_us": 30000, "threshold_us": 30000, "depth": None, "capacity_iops": 3000,
            "threshold_auto": False, "depth_bound": "threshold", "searching": False, "full": True,
            "charged_iops": 3000, "raw_iops": 2000, "outside_load": False,
            "tiers": None})
        self.assertEqual(status["hosts"][1], {
            "host": "b", "slot": 1, "state": "joined", "local": False, "duplicate_name": False,
            "policy_generation": 1, "depth": 30, "charged_iops": 1000, "raw_iops": 1000,
            "queued_us": 30000, "device_us": 40000, "read_bytes_sec": 4096000,
            "write_bytes_sec": 0, "read_ratio": 1, "random_ratio": 1, "hit_ratio": None,
            "claims": 0, "claimed_bytes_sec": 0, "at_ceiling": False})
        self.assertEqual(by("pool", status["pools"])["/sales"], {
            "pool": "/sales", "parent": "/", "reservation_iops": 2000, "limit_iops": None,
            "shares": 1000, "dynamic_reservation_iops": 2000, "dynamic_limit_iops": None,
            "dynamic_shares": 200, "reservation_scaled": False, "demand_iops": None,
            "entitlement_iops": 2000, "charged_iops": 2000, "raw_iops": 1000, "queued_us": 5000,
            "device_us": 20000, "read_bytes_sec": 4096000, "write_bytes_sec": 0, "read_ratio": 1,
            "random_ratio": 1, "hit_ratio": None, "verdict": "fine", "reason": None,
            "median_us": None, "p99_us": None, "target_us": None, "percentile": None,
            "tail_us": None, "credit_ratio": None})
        self.assertEqual([(each["host"], each["cgroup"], each["pool"], each["demand_iops"],
                           each["entitlement_iops"]) for each in status["workloads"]],
                         [("a", "/db", "/sales", None, 2000), ("b", "/web", "/", None, 750),
                          ("b", "/", "/", 400, 250)])
        text = self.text()
        self.assertRegex(text, r"/db +a +0 +max +1000 +max +2000 +2000 +1000 +5.00 +20.00 fine")
        self.assertIn("/ (no owner)", text)

    def test_verdicts(self):
        self.run_hosts(Host(b"a", [
            Load(b"/served", 1000, reservation=1000),
            Load(b"/modest", 10, demand=10, reservation=500, queued_ms=0),
            Load(b"/capped", 500, "/finance", flags=AT_LIMIT),
            Load(b"/shallow", 66, demand=66, reservation=500, queued_ms=0),
            Load(b"/vm1", 1000, "/sales", reservation=1500, flags=BACKLOGGED),
            Load(b"/vm2", 1000, "/sales", reservation=1500, flags=BACKLOGGED)]))
        status = self.status()
        nodes = by("pool", status["pools"]) | by("cgroup", status["workloads"])
        self.assertEqual({name: (node["verdict"], node["reason"]) for name, node in nodes.items()
                          if name != "/"}, {
            "/sales": ("fine", None), "/finance": ("at_limit", None), "/spare": ("idle", None),
            "/served": ("fine", None), "/modest": ("fine", None), "/capped": ("at_limit", None),
            "/shallow": ("short", "too_few_outstanding_ios"),
            "/vm1": ("short", "overcommitted"), "/vm2": ("short", "overcommitted")})
        self.assertTrue(nodes["/vm1"]["reservation_scaled"])
        self.assertRegex(self.text(), "Warning: The reservations in /sales .* scaled down")

    def test_outside_load(self):
        """More depth would win throughput from the outsider, so the knee lies higher."""
        self.run_hosts(Host(b"a", [Load(b"/a", 40, device_ms=200)], depth=8, array_depth=8,
                            knee=32))
        status = self.status()
        self.assertTrue(status["array"]["outside_load"])
        self.assertEqual(status["workloads"][0]["verdict"], "outside_load")
        self.assertIn("outside the cluster", self.text())

    def test_a_slow_array_is_no_outside_load(self):
        self.run_hosts(Host(b"a", [Load(b"/a", 40, device_ms=200)], depth=8, array_depth=8, knee=8))
        array = self.status()["array"]
        self.assertEqual((array["outside_load"], array["depth_bound"]), (False, "knee"))

    def test_merged_and_bypassing_workloads_are_marked(self):
        self.run_hosts(Host(b"a", [Load(None, 40, flags=MERGED), Load(b"/db", 9, flags=UNTIMED)]))
        self.assertEqual([(each["cgroup"], each["merged"], each["bypassing_writes"])
                          for each in self.status()["workloads"]],
                         [(None, True, False), ("/db", False, True)])
        self.assertIn("Some IO of /db on a goes around", self.text())

    def test_names_stay_plain_text(self):
        names = {b'/a"\x1b[2J\n\xff\xed\xa0\x80': '/a"\\x1b[2J\\x0a\\xff\\xed\\xa0\\x80',
                 "/é\u202e".encode(): "/é\\xe2\\x80\\xae",
                 b"/machine-qemu\\x2d1.scope": "/machine-qemu\\x2d1.scope"}
        self.run_hosts(Host(b"a\x1b", [Load(name, 10) for name in names]))
        self.assertEqual([each["cgroup"] for each in self.status()["workloads"]],
                         list(names.values()))
        text = self.text()
        self.assertNotIn("\x1b", text)
        for shown in names.values():
            self.assertIn(shown, text)
