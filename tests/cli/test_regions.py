# SPDX-License-Identifier: GPL-2.0-or-later
"""One command for the regions of several arrays."""

import json

from test_apply import NEW, OLD, RegionCase


class Regions(RegionCase):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank("other"))
        self.write("new.conf", NEW)

    def test_apply_stores_in_each(self):
        shown = self.srpctl("apply", "region", "other", "new.conf").stdout
        self.assertRegex(shown, "(?s)== region.*generation 2.*== other.*generation 1")
        self.assertEqual([self.srpctl("policy", name).stdout for name in ("region", "other")],
                         [NEW, NEW])

    def test_apply_stores_in_none_if_one_is_amiss(self):
        self.blank("empty")
        for second, cause in ("empty", "holds no srp region"), ("./region", "the same region"):
            self.assertIn(cause, self.refusal("apply", "region", second, "new.conf"))
            self.assertEqual(self.stored_policy(), OLD)

    def test_status_shows_each(self):
        self.assertRegex(self.srpctl("status", "region", "other").stdout,
                         "(?s)== region.*/old.*== other")

    def test_one_that_cannot_be_read_hides_no_other(self):
        done = self.srpctl("status", "missing", "region", "--json", status=1)
        missing, region = json.loads(done.stdout)["regions"]
        self.assertIn("No such file", missing["error"])
        self.assertEqual((region["region"], region["error"], region["policy_generation"]),
                         ("region", None, 1))
        self.assertIn("/old", self.srpctl("status", "missing", "region", status=1).stdout)
