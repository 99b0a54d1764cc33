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

    def lines(self, *lines):
        return self.apply("".join(f"{line}\n" for line in lines)).stderr.splitlines()

    def test_a_rule_below_one_of_another_kind(self):
        for first, second, whose in (
                ("cgroup /machine.slice/*.scope", "vm db1", "libvirt's VMs"),
                ("cgroup /machine.slice", "volume san/db1", "libvirt's VMs"),
                (rf"cgroup {VM}db\x2d1.scope", "vm db-1", "libvirt's VMs"),
                ("cgroup /qemu.slice/*", "vm tag:gold", "Proxmox's VMs"),
                ("vm *", "volume san/log", "libvirt's VMs"),
                ("vm *", "cgroup /qemu.slice/101.scope", "Proxmox's VMs"),
                ("cgroup /kubepods.slice", "pod billing/*", "pods")):
            with self.subTest(second):
                warning, = self.lines(first, second)
                self.assertIn(f":2: warning: {second.removeprefix('cgroup ')} does not apply to "
                              f"{whose}, since {first.removeprefix('cgroup ')} comes", warning)
        for first, second in (("cgroup /", "vm db1"), ("cgroup /system.slice/*", "vm *"),
                              ("cgroup /machine.slice/*", "vm tag:gold"), ("vm *", "vm db1"),
                              ("vm db*", "volume san/log"), ("vm *", "pod a/b"),
                              ("vm *", "cgroup /system.slice"), ("volume */*", "volume mpath*")):
            with self.subTest(second):
                self.assertEqual(self.lines(first, second), [])

    def test_a_tag_below_all_vms(self):
        for narrow in "vm tag:gold", "vm db*":
            warning, = self.lines("vm *", narrow)
            self.assertIn(f"{narrow} never applies, since vm * comes first", warning)
        self.assertEqual(self.lines("vm t*", "vm tag:gold"), [])

    def test_a_star_for_all_volumes(self):
        self.assertIn("*/* matches all logical volumes", self.lines("volume *")[0])

    def test_burst_for_limit_max(self):
        warning, = self.lines("vm * limit=50 burst=3000")
        self.assertIn("you probably mean limit_max=3000", warning)
        self.assertEqual(self.lines("vm a limit=5000 burst=3000", "vm b burst=3000"), [])
        self.assertIn("you probably mean limit_max",
                      self.apply("pool /a limit=50 burst=3000\n", status=1).stderr)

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
