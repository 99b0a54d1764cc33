# SPDX-License-Identifier: GPL-2.0-or-later
"""Caps and profiles in a policy, and what status shows of tuning, tiers and histograms."""

from harness import Case, by
from image import CONGESTED, Host, Load
from test_status import StatusCase

DEMANDS = "host,cgroup,demand\nh,/a,max\nh,/b,max\n"


class Policies(Case):
    def test_a_rules_own_keys_come_before_its_profiles(self):
        plan = self.plan("cgroup /a profile=Gold\ncgroup /b PROFILE = Gold limit=50 pool=/\n"
                         "PROFILE Gold limit=300 pool=/p\npool /p", DEMANDS)
        self.assertEqual([(each["pool"], each["entitlement"]) for each in plan["workloads"]],
                         [("/p", 300), ("/", 50)])

    def test_zero_is_no_cap(self):
        self.plan("profile g total_bytes_sec=1m\ncgroup /a profile=g total_bytes_sec=0 "
                  "read_bytes_sec=2M write_bytes_sec=1M total_iops_sec=5", DEMANDS)

    def test_apply_shows_a_profiles_change(self):
        self.srpctl("format", self.blank())
        self.apply("profile gold priority=0")
        self.assertIn("- profile gold priority=0\n+ profile gold priority=none\n",
                      self.apply("profile gold priority=NONE").stdout)

    def test_refusals(self):
        for policy, message in {
            "cgroup /a total_bytes_sec=1M read_bytes_sec=1M":
                "p:1: /a cannot have both total_bytes_sec and read_bytes_sec",
            "pool /p total_iops_sec=9 write_iops_sec=9": "both total_iops_sec and write_iops_sec",
            "profile g total_iops_sec=9\ncgroup /a profile=g read_iops_sec=9": "p:2: /a cannot",
            "profile g total_bytes_sec=1M min_bytes_sec=2M": "a floor of 2097152 bytes",
            "pool /p reservation=5\nprofile g reservation=9 pool=/p\ncgroup /a profile=g":
                "its children reserve 9",
            "lun\ncgroup /a profile=gold": "p:2: cgroup /a uses profile gold",
            "profile g pool=/nowhere": "profile g is in pool /nowhere",
            "profile g profile=h": 'a profile line has no key "profile"',
            "profile none": "cannot be named none",
            "profile limit=5": "a name is 1 to 64 letters",
            "profile": "needs a name",
            "cgroup /a priority=101": "from 0 to 100",
            "cgroup /a total_byte_sec=1": 'did you mean "total_bytes_sec"',
        }.items():
            self.assertIn(message,
                          self.refusal("plan", self.write("p", policy), self.write("d", DEMANDS)))


class Status(StatusCase):
    def workloads(self):
        return by("cgroup", self.status()["workloads"])

    def test_whom_a_workload_yields_to(self):
        self.run_hosts(
            Host(b"a", [Load(b"/gold", 1000, priority=1, flags=CONGESTED),
                        Load(b"/top", 10, priority=0, tuned_bytes_sec=1 << 20)]),
            Host(b"b", [Load(b"/silver", 512, priority=2, flags=CONGESTED,
                             tuned_bytes_sec=2 << 20)]))
        self.assertEqual(
            {name: (each["congested"], each["tuned_bytes_sec"], each["yields_to"])
             for name, each in self.workloads().items()},
            {"/gold": (True, None, []), "/top": (False, 1 << 20, []),
             "/silver": (False, 2 << 20, [{"host": "a", "cgroup": "/gold", "kind": "cgroup",
                                           "name": "/gold", "aliases": []}])})
        text = self.text()
        self.assertRegex(text, r"/silver +b( +-){4} +2.00 +0.00 +100% +100% +- +2 +2.00 "
                               r"yields to /gold on a")
        self.assertRegex(text, r"/top .* recovering")

    def test_tiers(self):
        self.apply("lun period=500ms fast_iops=1000 slow_iops=200")
        self.run_hosts(Host(b"a", [Load(b"/a", 300, hits=0.5), Load(b"/b", 700, hits=1)]))
        self.assertEqual([(each["hit_ratio"], each["entitlement_iops"])
                          for each in self.workloads().values()], [(0.5, 400), (1, 800)])
        self.assertIn("Tiers: fast 850 of 1000 IOPS, slow 150 of 200", self.text())

    def test_histograms(self):
        seeks, sizes = bytes(15) + bytes([100]), bytes([0, 0, 0, 75, 25]) + bytes(11)
        self.run_hosts(Host(b"a", [Load(b"/a", 9, histograms=seeks + sizes + bytes(32)),
                                   Load(b"/b", 9)]))
        workloads = self.workloads()
        self.assertEqual(workloads["/a"]["histograms"], {
            "seek_bytes": [{"up_to": None, "percent": 100}], "outstanding": [], "device_us": [],
            "size_bytes": [{"up_to": 4096, "percent": 75}, {"up_to": 8192, "percent": 25}]})
        self.assertIsNone(workloads["/b"]["histograms"])
        self.assertRegex(self.srpctl("status", "region", "--histograms").stdout,
                         r"/a +a +size_bytes +8192 +25% #{10}\n")
