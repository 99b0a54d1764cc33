# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl check, and the numbers that srpctl takes beyond the core's."""

import json
import re

from harness import Case

FAULTY = """
    pool /a reservation=100 limit=50 total_iops_sec=5 read_iops_sec=5
    pool /b limt=3 shares=0
    cgroup /sys/fs/cgroup/x pool=/nowhere
    poool /c
    vm db limit=many limit_max=100 total_bytes_sec=100MB
    vm web pool=/b reservation=10%
"""


class Check(Case):
    def check(self, policy, *arguments, **options):
        return self.srpctl("check", self.write("policy.conf", policy), *arguments, **options)

    def test_all_errors_come_at_once_and_in_order(self):
        done = self.check(FAULTY, status=1)
        wanted = [(1, "both total_iops_sec and read"), (1, "its limit is 50"),
                  (2, 'did you mean "limit"'), (2, "shares=0"), (3, "pool /nowhere"),
                  (3, "warning: "), (4, 'did you mean "pool"'), (5, "100MB is ambiguous"),
                  (5, "limit=many"), (6, "needs a reservation")]
        lines = done.stderr.splitlines()
        self.assertEqual(len(lines), len(wanted), done.stderr)
        for line, (number, part) in zip(lines, wanted):
            self.assertRegex(line, f"^policy.conf:{number}: .*{re.escape(part)}")
        self.assertEqual(done.stdout, "Not valid: 9 errors, with 1 warning.\n")

        self.srpctl("format", self.blank())
        self.assertEqual(self.apply(FAULTY, status=1).stderr, done.stderr)

    def test_a_doubt_is_no_failure(self):
        done = self.check("pool /a\nvm *\nvm db* pool=/a\n")
        self.assertIn("policy.conf:3: warning: vm db* never applies", done.stderr)
        self.assertEqual(done.stdout, "Valid: 1 pool, 0 profiles and 2 rules, with 1 warning.\n")

    def test_an_empty_file_is_doubtful(self):
        self.assertIn("warning: the file is empty", self.check("# to do\n").stderr)

    def test_json(self):
        done = self.check(FAULTY, "--json", status=1)
        found = json.loads(done.stdout)
        self.assertEqual((found["valid"], done.stderr), (False, ""))
        self.assertEqual([each["line"] for each in found["errors"]], [1, 1, 2, 2, 3, 4, 5, 5, 6])
        self.assertIn("/sys/fs/cgroup", found["warnings"][0]["message"])


class Numbers(Case):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank())

    def stored(self, policy):
        self.apply(policy)
        return self.stored_policy().splitlines()[1:]

    def refused(self, policy):
        return self.apply(policy, status=1).stderr

    def test_thousands_and_fractions(self):
        forms = {"limit=10k": "limit=10000", "limit = 2.5 K": "limit=2500",
                 "shares=1.001k": "shares=1001", "total_bytes_sec=1.5G": "total_bytes_sec=1536M",
                 "read_bytes_sec=100 MiB": "read_bytes_sec=100M",
                 "write_bytes_sec=0.0001k": "write_bytes_sec=1",
                 "total_bytes_sec=1T": "total_bytes_sec=1024G",
                 "limit=0:1k,0.5:1.5k": "limit=0:1000,0.5:1500"}
        self.assertEqual(
            self.stored("lun fast_iops=50k slow_iops=2k\n"
                        + "".join(f"vm v{n} {form}\n" for n, form in enumerate(forms))),
            [f"vm v{n} {form}" for n, form in enumerate(forms.values())])

    def test_what_could_mean_two_things(self):
        for setting, advice in {
                "total_bytes_sec=100MB": "write 100M if you mean powers of 1024, or 100000000 if",
                "total_bytes_sec=1.5 gb": "write 1.5G if you mean powers of 1024, or 1500000000",
                "limit=10M": "total_bytes_sec", "limit=1.0005k": "not a whole number",
                "limit=1,5k": "ambiguous", "limit=50%": "must be a whole number",
                f"limit={'9' * 400}k": "must be from 1 to"}.items():
            with self.subTest(setting):
                self.assertIn(advice, self.refused(f"vm db {setting}"))

    def test_percentages_go_down_the_tree_in_any_order(self):
        self.assertEqual(self.stored("""
            vm db pool=/a/b reservation=33.34%
            vm web profile=gold
            vm log pool=/a reservation=90%
            pool /a/b/ reservation=50 %
            pool /a reservation=25%
            pool / reservation=8k
            profile gold pool=/a reservation=10%
            vm log reservation=7
        """), ["pool / reservation=8000", "pool /a reservation=2000", "pool /a/b reservation=1000",
               "profile gold pool=/a reservation=200", "vm db pool=/a/b reservation=333",
               "vm web profile=gold", "vm log pool=/a reservation=7"])

    def test_percentages_that_cannot_be(self):
        for policy, cause in {
                "pool / reservation=50%": "in no pool",
                "pool /a reservation=50%": "percentage of pool /, so that needs a reservation",
                "pool / reservation=9\nprofile p reservation=5%": "needs a pool=",
                "pool / reservation=9\nvm a reservation=101%": "from 0% to 100%",
                "pool / reservation=100\nprofile p pool=/ reservation=60%\n"
                "vm a profile=p\nvm b profile=p": "its children reserve 120"}.items():
            with self.subTest(policy):
                self.assertIn(cause, self.refused(policy))
