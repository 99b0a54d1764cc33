# SPDX-License-Identifier: GPL-2.0-or-later
"""What srpctl apply says of patterns that cannot mean what they say."""

from pathlib import Path

from test_apply import RegionCase

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
VM = r"/machine.slice/machine-qemu\x2d*\x2d"


class Doubts(RegionCase):
    def warnings(self, *patterns):
        return self.apply("".join(f"cgroup {each}\n" for each in patterns)).stderr.splitlines()

    def test_each_kind_is_named_and_the_policy_stored(self):
        for pattern, cause in (
                ("/sys/fs/cgroup/system.slice", "without /sys/fs/cgroup"),
                ("/qemu.slice/1[0-9][0-9].scope", "stand for themselves"),
                ("/machine.slice/*sales-db*.scope", r"as \x2d"),
                ("/machine.slice/machine-qemu-*.scope", r"as \x2d"),
                ("/machine.slice/machine-prod.slice/machine-qemu*-web.scope", r"as \x2d"),
                ("/machine.slice/machine-qemu*db*.scope", r"inside a \x2d"),
                ("/machine.slice/*2*.scope", r"inside a \x2d")):
            with self.subTest(pattern):
                warning, = self.warnings("/first", pattern)
                self.assertIn(f":2: warning: {pattern}: ", warning)
                self.assertIn(cause, warning)
                self.assertIn(pattern, self.stored_policy())

    def test_sound_patterns_pass(self):
        for pattern in (f"{VM}db*.scope", "/machine.slice/*sales*.scope", "/machine.slice/*-qemu*",
                        "/machine.slice/libpod-*.scope", "/machine.slice/machine-a-b.slice",
                        "/machine.slice/machine-*.scope/libvirt-x", "/system.slice/*db-*.service",
                        "/machine.slice/*2.scope", "/sys/fs/cgroups", "/odd["):
            with self.subTest(pattern):
                self.assertEqual(self.warnings(pattern), [])
        for file in EXAMPLES.glob("*/policy.conf"):
            with self.subTest(file):
                self.assertEqual(self.apply(file.read_text()).stderr, "")

    def test_a_rule_below_one_that_always_beats_it(self):
        for wide, narrow in (("/machine.slice/*.scope", f"{VM}web.scope"), ("/a/1??", "/a/10?"),
                             ("/*/*", "/a*/?")):
            with self.subTest(narrow):
                warning, = self.warnings(wide, narrow)
                self.assertIn(f":2: warning: {narrow} never applies, since {wide} comes", warning)
                self.assertEqual(self.warnings(narrow, wide), [])
        for first, second in ("/a/*", "/a/exact"), ("/a/?", "/a/*"), ("/*", "/*/*"), ("/a*", "/*b"):
            with self.subTest(second):
                self.assertEqual(self.warnings(first, second), [])
