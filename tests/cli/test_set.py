# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl set and srpctl edit."""

import json
import os
import subprocess
import textwrap

from harness import SRPCTL, Case, slow

WRITTEN = textwrap.dedent("""\
    # The SAN in room 2
    pool / reservation=4k
    pool /finance   Limit = 500\tshares=2000   # agreed in März
    pool /db reservation=25%

    # Everybody else
    vm * limit=200
""")


class WrittenCase(Case):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank())
        self.apply(WRITTEN)

    def set(self, *lines, **options):
        return self.srpctl("set", "region", *lines, **options)

    def written(self, *arguments):
        return self.srpctl("policy", "region", "--as-written", *arguments).stdout

    def log(self):
        return json.loads(self.srpctl("log", "region", "--json").stdout)["generations"]


class Set(WrittenCase):
    def test_it_changes_only_what_is_named(self):
        self.assertEqual(self.set("pool /finance limit=800").stdout,
                         "- pool /finance limit=500 shares=2000\n"
                         "+ pool /finance limit=800 shares=2000\nStored as generation 2.\n")
        self.set("pool /finance/ total_bytes_sec=1.5G")
        self.assertEqual(self.written(), WRITTEN.replace(
            "Limit = 500\tshares=2000", "limit=800\tshares=2000 total_bytes_sec=1.5G"))
        self.assertIn("No change", self.set("pool /finance limit=800").stdout)

    def test_a_percentage_follows_its_pool(self):
        self.assertIn("+ pool /db reservation=2000\n", self.set("pool / reservation=8k").stdout)

    def test_a_number_takes_the_place_of_an_equal_percentage(self):
        self.apply("lun latency=auto period=4s\npool / reservation=100\npool /a reservation=50%\n")
        self.set("pool /a reservation=50")
        self.assertNotIn("/a", self.set("pool / reservation=200").stdout)

    def test_lines_need_no_quotes(self):
        self.set("pool", "/new", "limit=5", "vm", "pool", "pool=/new", "lun period=1s")
        self.assertEqual(self.written(), WRITTEN + "pool /new limit=5\nvm pool pool=/new\n"
                         "lun period=1s\n")

    def test_a_new_rule_goes_above_one_that_would_hide_it(self):
        self.assertEqual(self.set("vm db* pool=/db", "vm db-test* limit=9").stderr, "")
        self.assertIn("\nvm db-test* limit=9\nvm db* pool=/db\n# Everybody else\nvm * ",
                      self.written())

    def test_of_two_lines_for_one_thing_the_one_that_decides_is_changed(self):
        self.apply("vm a limit=1 shares=5\nvm a limit=2\n")
        self.set("vm a limit=3 shares=6")
        self.assertEqual(self.written(), "vm a limit=1 shares=6\nvm a limit=3\n")
        self.set("vm a remove", "vm b")
        self.assertEqual(self.written(), "vm b\n")

    def test_all_or_nothing(self):
        self.set("vm db pool=/db")
        before = self.written()
        for line, cause in {"pool /finance limt=5": 'did you mean "limit"',
                            "pool /finance limit=5 limit=6": "given twice",
                            "pool /finance limit=": "must be a whole number",
                            "pool /finance limit": "is not key=value",
                            "pool /financ remove": "did you mean pool /finance?",
                            "pool /db remove": "pool /db, which is not defined",
                            "pool /db limit=10": "reserves 1000, but its limit is 10"}.items():
            with self.subTest(line):
                self.assertIn(cause, self.refusal("set", "region", "vm ok limit=1", line))
        self.assertIn("empty", self.refusal("set", "region", ""))
        self.assertEqual(self.written(), before)

    def test_only_new_doubts_are_voiced(self):
        self.assertIn("warning", self.set("cgroup /vm[0-9]").stderr)
        self.assertEqual(self.set("pool /finance limit=1").stderr, "")

    def test_json(self):
        for options, stored, generation in (["--dry-run"], False, 1), ([], True, 2):
            found = json.loads(self.set("vm * remove", "--json", *options).stdout)
            self.assertEqual((found["changed"], found["stored"], found["generation"]),
                             (True, stored, generation))
            self.assertEqual(found["changes"], [{"before": "vm * limit=200", "after": None}])

    @slow
    def test_many_at_once_all_take_effect(self):
        processes = [subprocess.Popen([SRPCTL, "set", "region", f"pool /p{n}"], text=True,
                                      cwd=self.directory, stdout=subprocess.DEVNULL,
                                      stderr=subprocess.PIPE) for n in range(8)]
        messages = [process.communicate()[1] for process in processes]
        # On a machine that stalls one of them, that one says whose change it may have cost.
        told = [message for message, process in zip(messages, processes) if process.returncode]
        lost = [n for n in range(8) if f"pool /p{n}\n" not in self.written()]
        self.assertTrue(all("wrote over another" in message for message in told), told)
        self.assertLessEqual(len(lost), 2 * len(told), lost)


class Edit(WrittenCase):
    def editor(self, script):
        self.write("editor", script)
        return {**os.environ, "VISUAL": "", "EDITOR": "sh ./editor", "TMPDIR": str(self.directory)}

    def drafts(self):
        return [path.read_text() for path in self.directory.glob("srp-policy-*")]

    def test_it_opens_the_policy_as_written(self):
        done = self.srpctl("edit", "region", env=self.editor('sed -i s/500/800/ "$1"'))
        self.assertIn("+ pool /finance limit=800", done.stdout)
        self.assertEqual((self.written(), self.drafts()), (WRITTEN.replace("500", "800"), []))

    def test_a_comment_is_a_change_and_nothing_is_not(self):
        self.assertIn("No change", self.srpctl("edit", "region", env=self.editor(":")).stdout)
        self.assertEqual(
            self.srpctl("edit", "region", env=self.editor('echo "# more" >>"$1"')).stdout,
            "Only the wording changes.\nStored as generation 2.\n")

    def test_work_that_is_not_stored_is_kept(self):
        for script, cause in {
            'echo "vm mine limit=0" >>"$1"': ":8: limit=0",
            'echo "vm mine" >>"$1"; exit 3': "status 3",
            f'echo "vm mine" >>"$1"; {SRPCTL} set region vm theirs': "from generation 1 to 2",
        }.items():
            with self.subTest(script):
                done = self.srpctl("edit", "region", env=self.editor(script), status=1)
                self.assertIn(cause, done.stderr)
                kept = self.directory / done.stderr.split("kept in ")[1].strip()
                self.assertIn("vm mine", kept.read_text())
                self.assertNotIn("vm mine", self.written())

    def test_an_emptied_file_clears_nothing(self):
        for script in ': >"$1"', 'echo "# later" >"$1"':
            self.srpctl("edit", "region", env=self.editor(script), status=1)
            self.assertEqual(self.written(), WRITTEN)

    def test_a_terminal_gets_another_try(self):
        script = 'grep -q limt "$1" && sed -i s/limt/limit/ "$1" || echo "vm a limt=5" >>"$1"'
        shown = self.on_terminal("edit", "region", typed="\n", env=self.editor(script))
        self.assertRegex(shown, r'(?s)did you mean "limit".*Edit it again.*\+ vm a limit=5')
