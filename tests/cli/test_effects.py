# SPDX-License-Identifier: GPL-2.0-or-later
"""What a dry run foresees for today's workloads."""

import json

from harness import by
from image import AT_LIMIT, Host, Load
from test_status import StatusCase

POLICY = """
    lun latency=30ms period=500ms
    pool /finance limit=500
    cgroup /ledger pool=/finance
    cgroup /web*
    volume san/* limit_per_gib=3
"""


class Effects(StatusCase):
    """The array does 3000 IOPS, of which /web2 has a host's own limit, and the volume 100."""

    def setUp(self):
        super().setUp()
        self.apply(POLICY)
        self.run_hosts(
            Host(b"kvm1", [Load(b"/ledger", 500, "/finance", flags=AT_LIMIT), Load(b"/web1", 1100),
                           Load(b"/", 1100)]),
            Host(b"kvm2", [Load(b"/web2", 200, limit=200, flags=AT_LIMIT),
                           Load(b"volume san/db", 100, limit=100, flags=AT_LIMIT)]),
            generation=2)

    def effects(self, *lines):
        found = json.loads(self.srpctl("set", "region", *lines, "--dry-run", "--json").stdout)
        return by("cgroup", found["effects"])

    def rates(self, *lines):
        return {name: (each["iops_before"], each["iops_after"])
                for name, each in self.effects(*lines).items()}

    def test_who_gains_and_who_loses(self):
        self.assertEqual(self.rates("pool /finance limit=800"),
                         {"/ledger": (500, 800), "/web1": (1100, 950), "/": (1100, 950)})

    def test_a_cap_counts_at_the_size_of_todays_requests(self):
        self.assertEqual(self.rates("cgroup /web1 total_bytes_sec=2000K")["/web1"], (1100, 500))
        self.assertEqual(self.rates("pool /finance read_iops_sec=100")["/ledger"], (500, 100))

    def test_who_changes_pool_while_a_hosts_own_limit_stays(self):
        effects = self.effects("pool /web", "cgroup /web* pool=/web")
        self.assertEqual([effects["/web2"][key] for key in
                          ("host", "pool_before", "pool_after", "iops_after")],
                         ["kvm2", "/", "/web", 200])

    def test_one_that_loses_its_rule_shares_the_default_workloads_rate(self):
        effects = self.effects("cgroup /ledger remove")
        self.assertTrue(effects["/ledger"]["loses_rule"])
        self.assertEqual([effects[name]["iops_after"] for name in ("/ledger", "/", "/web1")],
                         [675, 675, 1350])

    def test_what_cannot_be_foreseen_is_said(self):
        text = self.srpctl("set", "region", "volume san/* limit_per_gib=9", "vm new",
                           "--dry-run").stdout
        self.assertRegex(text, "volume san/db +kvm2 .* depends on its size")
        self.assertIn("1 new rule matches none of them", text)

    def test_apply_shows_them_with_the_greatest_loss_first(self):
        text = self.apply(POLICY.replace("/web*", "/web* limit=100"), "--dry-run").stdout
        self.assertRegex(text, r"affects 3 of 5 busy workloads.*\n.*\n"
                               r"/web1 +kvm1 +1100 +100 +loses 1000\n"
                               r"/web2 +kvm2 +200 +100 +loses 100\n"
                               r"/ \(no owner\) +kvm1 +1100 +2200 +gains 1100\n\nDry run")
