# SPDX-License-Identifier: GPL-2.0-or-later
"""The linters object to what they should, and do not pass what they have not read."""

import unittest
from unittest import mock

from rig import layers, lint


def including(*paths):
    return "".join(f'#include "{path}"\n' for path in paths)


class Layers(unittest.TestCase):
    def faults(self, sources, *programs):
        headers = {"core/base/heap.h": "", "core/sched/mclock.h": "", "kernel/io/queue.h": "",
                   "tools/srpctl/util/alloc.h": "", "tools/srpctl/region/region.h": ""}
        return layers.faults({**headers, **sources}, programs)

    def fault(self, sources, *programs):
        fault, = self.faults(sources, *programs)
        return fault

    def test_what_lies_below_or_beside_may_be_used(self):
        self.assertEqual(self.faults({
            "divvy.c": including("core/base/heap.h"),
            "kernel/io/gate.c": including("kernel/io/queue.h", "core/sched/mclock.h"),
            "tools/srpctl/main.c": including("region/region.h", "core/sched/mclock.h")}), [])

    def test_what_lies_above_or_in_the_other_program_may_not(self):
        for name, path in {"divvy.c": "core/sched/mclock.h",
                           "tools/srpctl/sys/queue.h": "region/region.h",
                           "tools/srpctl/cmd/top.c": "kernel/io/queue.h",
                           "srp_sched.c": "util/alloc.h"}.items():
            self.assertEqual(self.fault({name: including(path)}),
                             f"{name} includes {path}, which does not lie below it")

    def test_a_call_upward_needs_no_include_to_be_seen(self):
        program = {"core/base/heap.c": "  U pick\n", "core/sched/mclock.c": "00 T pick\n"}
        self.assertIn("heap.c uses pick", self.fault(dict.fromkeys(program, ""), program))

    def test_an_include_names_its_folder(self):
        self.assertIn("names its folder", self.fault({"core/base/heap.c": including("heap.h")}))

    def test_every_file_has_a_layer(self):
        for name in "extra.c", "core/extra/new.c", "tools/srpctl/extra.h":
            self.assertIn("no layer", self.fault({name: ""}))

    def test_cycles_within_a_folder(self):
        self.assertRegex(self.fault({"core/base/caps.h": including("core/base/heap.h"),
                                     "core/base/heap.c": including("core/base/caps.h")}),
                         "^a cycle: ")
        program = {"core/policy/policy.c": "00 T find\n  U depth\n",
                   "core/policy/match.c": "00 T depth\n  U find\n"}
        fault = self.fault(dict.fromkeys(program, ""), program)
        for part in "a cycle: ", "policy.c uses depth", "match.c uses find":
            self.assertIn(part, fault)


class Verdicts(unittest.TestCase):
    def test_a_linter_with_no_files_is_skipped(self):
        with mock.patch.object(lint, "files", return_value=[]):
            for name in lint.LINTERS:
                self.assertEqual(lint.verdict(name), "skipped", name)
