# SPDX-License-Identifier: GPL-2.0-or-later
"""The benchmark fails for a target that is lost, and only for that."""

import unittest

from bench import manual
from bench.case import Figure, discover
from rig.bench import PAGES

PAGE = """<!-- bench: one -->
| Case | Measure | srp | Target | | Others |
|---|---|---|---|---|---|
| `one`: A case | kept | 1 | at most 2 | met | none 3 |
|  | short | 3 | at most 2 | MISSED |  |
"""


class Losses(unittest.TestCase):
    def lost(self, *figures):
        return manual.lost(figures, manual.recorded(PAGE)["one"])

    def test_only_the_manuals_own_misses_are_allowed(self):
        self.assertEqual(self.lost(*(Figure(label, 3, high=2)
                                     for label in ("kept", "short", "new"))), ["kept", "new"])

    def test_a_peer_has_no_target(self):
        self.assertEqual(self.lost(Figure("kept", 2, high=2), Figure("kept", 3, high=2).of("none")),
                         [])

    def test_the_manual_and_the_cases_agree(self):
        record = manual.recorded("".join(page.read_text() for page in PAGES))
        self.assertLessEqual({name for _, name, _ in manual.HEADLINES}, set(record))
        self.assertLessEqual(set(record), {case.name for case in discover()})
