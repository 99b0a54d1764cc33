# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl against what each release wrote and answered: see tests/released."""

import contextlib
import json
import sqlite3
import sys
from pathlib import Path

from harness import SRPCTL, Case
from image import Image

TESTS = Path(__file__).resolve().parents[1]
sys.path += [str(TESTS), str(TESTS / "harness")]

from released import REGIONS, offline, output, releases     # noqa: E402

HISTORY_TABLES = ("luns", "workloads", "samples", "activities")


class ReleaseCase(Case):
    def each_release(self):
        """Yields a release's answers, with self.directory a fresh copy of its files."""
        scratch = self.directory
        for self.release in releases():
            self.directory = scratch / self.release.name
            self.directory.mkdir()
            offline.lay_out(self.release, self.directory)
            yield json.loads((self.release / "answers.json").read_text())

    def assert_same(self, answers, ask=offline.answer):
        self.assertTrue(answers)
        lost = [f"srpctl {command}: {loss.lstrip('.')}" for command, then in answers.items()
                for loss in output.losses(then, ask(SRPCTL, self.directory, command), "",
                                          output.CORRECTED.get((self.release.name, command)))]
        if lost:
            self.fail("\n".join([f"lost since {self.release.name}:", *lost]))


class Interface(ReleaseCase):
    def test_commands_flags_and_exit_statuses(self):
        for answers in self.each_release():
            exits = {command: output.SINCE_ACCEPTED.get((self.release.name, command), then)
                     for command, then in answers["exits"].items()}
            with offline.hosts_alive(self.directory):
                self.assert_same(answers["flags"] | exits, offline.exit_status)


class Stored(ReleaseCase):
    def rows(self, columns=None):
        """Returns the history's columns and its rows, both by table."""
        with contextlib.closing(sqlite3.connect(self.directory / "history")) as db:
            columns = columns or {
                table: ", ".join(row[1] for row in db.execute(f"PRAGMA table_info({table})"))
                for table in HISTORY_TABLES}
            return columns, {table: set(db.execute(f"SELECT {names} FROM {table}"))
                             for table, names in columns.items()}

    def test_regions_and_policies_read_the_same(self):
        for answers in self.each_release():
            with offline.hosts_alive(self.directory):
                self.assert_same(answers["regions"] | answers["policies"])

    def test_apply_adds_a_generation_and_touches_nothing_else(self):
        for answers in self.each_release():
            # The two swap policies, so each text must be stored just as the release stored it.
            before = {name: (self.directory / name).read_bytes() for name in REGIONS}
            for name, other in zip(REGIONS, reversed(REGIONS)):
                image = Image(self.directory / name)
                older, newer = sorted((0, 1), key=image.generation)
                self.srpctl("apply", name, f"{other}.conf")
                self.assertEqual(image.generation(older), image.generation(newer) + 1)
                policy = answers["regions"][f"policy {other}"]["output"]
                self.assertEqual(self.srpctl("policy", name).stdout.splitlines(), policy)
                stored = "".join(f"{line}\n" for line in policy).encode()
                self.assertEqual(image.read(image.text_offset(older), len(stored)), stored)

                for start, end in ((image.head_offset(older), image.head_offset(older + 1)),
                                   (image.text_offset(older), image.text_offset(older + 1))):
                    image.write(start, before[name][start:end])
                self.assertTrue((self.directory / name).read_bytes() == before[name],
                                f"apply changed {name} outside the older copy of its policy")

    def test_the_history_reads_the_same_and_grows(self):
        for answers in self.each_release():
            self.assert_same(answers["history"])
            columns, before = self.rows()
            with offline.hosts_alive(self.directory):
                self.srpctl("record", *REGIONS, "--output=history", "--duration=1ms")
            _, after = self.rows(columns)
            workloads = sum(each["raw_iops"] > 0 for name in REGIONS for each in
                            answers["regions"][f"status {name} --json"]["output"]["workloads"])
            self.assertEqual({table: (len(before[table] - after[table]),
                                      len(after[table] - before[table])) for table in columns},
                             {"luns": (0, 0), "workloads": (0, 0), "samples": (0, len(REGIONS)),
                              "activities": (0, workloads)}, "the rows lost, and those gained")

    def test_the_history_needs_no_region(self):
        for answers in self.each_release():
            for name in REGIONS:
                (self.directory / name).unlink()
            self.assert_same(answers["history"])

    def test_the_journal_reads_the_same_and_grows(self):
        for answers in self.each_release():
            journal = self.directory / "journal"
            before = journal.read_text().splitlines()
            # The last of these tries a move, which fails.
            with offline.hosts_alive(self.directory):
                self.assert_same(answers["journal"])
            after = journal.read_text().splitlines()
            self.assertEqual(after[:len(before)], before)

            first, added = json.loads(before[0]), list(map(json.loads, after[len(before):]))
            self.assertEqual([entry["event"] for entry in added], ["begun", "failed"])
            for entry in added:
                self.assertLessEqual(set(output.fields(first)), set(output.fields(entry)))
                self.assertEqual({entry["from"], entry["to"]}, {first["from"], first["to"]})
