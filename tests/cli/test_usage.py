# SPDX-License-Identifier: GPL-2.0-or-later
"""The command line."""

import re
import subprocess

from harness import SRPCTL, Case


class Usage(Case):
    def test_every_command_has_help_with_an_example(self):
        overview = self.srpctl("--help").stdout
        commands = re.findall(r"^  (\w+) {2,}[A-Z]", overview, re.MULTILINE)
        self.assertLessEqual({"format", "apply", "policy", "join", "leave", "status", "plan"},
                             set(commands))
        for command in commands:
            text = self.srpctl(command, "--help").stdout
            self.assertIn(f"Usage: srpctl {command}", text)
            self.assertIn(f"Example:\n  srpctl {command}", text)
            self.assertEqual(self.srpctl("help", command).stdout, text)

    def test_version(self):
        self.assertRegex(self.srpctl("--version").stdout, r"^srpctl \d+\.\d+\.\d+\n$")

    def test_wrong_usage_exits_with_2(self):
        for words, message in {
            "": "Usage: srpctl COMMAND",
            "stauts": "did you mean 'status'?",
            "apply region": "apply needs FILE",
            "policy a b": "'b' is one argument too many",
            "status region --yaml": "status has no option --yaml",
            "status region --json=1": "--json takes no value",
            "join region --host": "--host needs a value",
            "format region --hosts 0": "from 1 to 256, not '0'",
            "format region --hosts 257": "from 1 to 256, not '257'",
            "plan a b --capacity 3k": "not '3k'",
            "calibrate device --overwrite": "--overwrite needs --model",
            "record region --interval 30": "takes a time with its unit",
            "record region --max-size 1K": "at least 256K",
            "balance": "balance needs REGION...",
            "balance a b --observe 1m --from file": "not both",
            "balance a b --prefer speed": "effect, data or quiet, not 'speed'",
            "balance a b --now": "--now needs --mover",
        }.items():
            with self.subTest(words):
                self.assertIn(message, self.refusal(*words.split(), status=2))

    def test_lost_output_is_a_failure(self):
        with open("/dev/full", "w") as full:
            done = subprocess.run([SRPCTL, "--help"], stdout=full, stderr=subprocess.PIPE)
        self.assertEqual(done.returncode, 1)
        self.assertIn(b"cannot write to standard output", done.stderr)

    def test_a_file_has_no_queue(self):
        self.srpctl("format", self.blank())
        for command in "join", "leave", "calibrate":
            self.assertIn("not a block device", self.refusal(command, "region"))
        self.assertIn("no spaces", self.refusal("join", "region", "--host", "a b"))
