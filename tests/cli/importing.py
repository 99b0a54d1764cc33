# SPDX-License-Identifier: GPL-2.0-or-later
"""Checks what srpctl import prints, from whichever platform."""

from harness import Case

SPLIT_REQUESTS = "above the LUN's max_sectors_kb counts as several"


def parsed(lines):
    return [(words[:2], sorted(words[2:]))
            for words in map(str.split, lines.splitlines()) if words]


class ImportCase(Case):
    def assert_import(self, arguments, lines, *messages, **options):
        """The policy parser takes the lines, and each message has its part of `messages`."""
        done = self.srpctl("import", *arguments, **options)
        self.assertEqual(parsed(done.stdout), parsed(lines))
        self.plan(done.stdout, "host,cgroup,demand\nh,/,1\n")
        parts = [*messages, SPLIT_REQUESTS] if "iops_sec" in lines else messages
        self.assertEqual(len(done.stderr.splitlines()), len(parts), done.stderr)
        for message, part in zip(done.stderr.splitlines(), parts):
            self.assertIn(part, message)
