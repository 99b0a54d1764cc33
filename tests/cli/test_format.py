# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl format, and what the other commands make of a bad superblock."""

import re
import struct
import subprocess

from harness import MIB, Case
from image import Host, Image


def swap_header():
    return bytes(1024) + struct.pack("<II", 1, 4095).ljust(3062, b"\0") + b"SWAPSPACE2"


def partition_table():
    return bytes(446) + struct.pack("<4xB3xII", 0x83, 2048, 4096).ljust(64, b"\0") + b"\x55\xaa"


class Format(Case):
    def fill(self, start):
        path = self.blank()
        with open(path, "r+b") as file:
            file.write(start)
        return path

    def test_default_region_fits_in_16_mib(self):
        path = self.blank()
        self.srpctl("format", path)
        image = Image(path)
        self.assertEqual((image.slots, image.workloads), (64, 200))
        self.assertEqual(path.stat().st_size, 16 * MIB)
        self.assertEqual(self.stored_policy(), "")

    def test_every_slot_carries_the_uuid(self):
        self.srpctl("format", self.blank(), "--hosts", 3, "--workloads", 10)
        image = Image(self.directory / "region")
        self.assertEqual((image.slots, image.workloads), (3, 10))
        for slot in range(3):
            self.assertEqual(image.read(image.slot_offset(slot) + 16, 16), image.uuid)

    def test_too_small_says_the_size_needed(self):
        message = self.refusal("format", self.blank(size=MIB))
        needed = int(re.search(r"too small.* need (\d+) ", message)[1])
        self.assertIn("too small", self.refusal("format", self.blank(size=needed - 1), "--force"))
        self.srpctl("format", self.blank(size=needed))

    def test_signatures_are_kept_unless_forced(self):
        for start, name in (swap_header(), "swap signature"), (partition_table(), "dos partition"):
            with self.subTest(name):
                path = self.fill(start)
                before = path.read_bytes()
                self.assertIn(name, self.refusal("format", path))
                self.assertTrue(path.read_bytes() == before)
                self.assertIn(f"wiped the {name}", self.srpctl("format", path, "--force").stderr)

    def test_force_wipes_a_signature_beyond_the_region(self):
        path = self.blank()
        magic, offset = struct.pack("<I", 0xa92b4efc), 16 * MIB - 65536      # md 0.90
        Image(path).write(offset, magic)
        self.assertIn("linux_raid_member", self.refusal("format", path))
        self.srpctl("format", path, "--force")
        self.assertEqual(Image(path).read(offset, 4), bytes(4))

    def test_a_region_is_kept_unless_forced(self):
        path = self.blank()
        self.srpctl("format", path)
        self.apply("pool /a")
        old = Image(path)
        self.assertIn("already holds an srp region", self.refusal("format", path))
        old.write_host(5, Host(b"kvm5"))
        self.assertIn("host kvm5 has not left", self.refusal("format", path))
        self.assertIn("pool /a", self.stored_policy())

        self.srpctl("format", path, "--force")
        self.assertNotEqual(Image(path).uuid, old.uuid)
        self.assertEqual(self.stored_policy(), "")
        self.assertIn("No host has joined", self.srpctl("status", path).stdout)

    def test_force_says_what_is_lost_and_keeps_the_policy_aside(self):
        self.srpctl("format", self.blank())
        for policy in "pool /a", "pool /a limit=100  # agreed\n":
            self.apply(policy)
        Image(self.directory / "region").write_host(5, Host(b"kvm5"))
        self.assertIn("'srpctl resize' grows it", self.refusal("format", "region"))
        message = self.srpctl("format", "region", "--force").stderr
        self.assertRegex(message, "(?s)loses the policy.*log of 2 generations.*kvm5 is isolated")
        self.assertIn("holds no policy", self.srpctl("doctor", "region", status=1).stdout)
        self.srpctl("apply", "region", re.search(r"apply (\S+conf)", message)[1])
        self.assertEqual(self.srpctl("policy", "region", "--as-written").stdout, policy)

    def test_a_large_device_with_data_is_kept_unless_forced(self):
        for offset in 0, 15 * MIB, 512 * MIB:
            path = self.blank(size=1024 * MIB)
            self.assertNotIn("format", self.refusal("join", path))
            Image(path).write(offset + 1000, b"a guest's data")
            self.assertIn("holds data, and at 1.0G is far larger", self.refusal("format", path))
            self.assertEqual(Image(path).read(0, 8), bytes(8))
        self.srpctl("format", path, "--force")
        self.srpctl("format", self.blank(size=1024 * MIB))

    def test_what_a_process_has_open_is_refused(self):
        for mode, forced in ("rb", 0), ("r+b", 1):
            with open(self.blank(), mode) as file, subprocess.Popen(
                    ["cat"], stdin=subprocess.PIPE, stderr=file) as holder:
                file.close()
                self.assertIn(f"cat (pid {holder.pid}) has it open",
                              self.refusal("format", "region"))
                self.srpctl("format", "region", "--force", status=forced)

    def test_swapped_arguments_are_put_right(self):
        self.srpctl("format", self.blank())
        message = self.refusal("apply", self.write("policy.conf", "pool /a"), "region")
        self.assertIn("comes last: srpctl apply region policy.conf", message)
        self.assertNotIn("format", message)

    def test_what_is_no_device_is_named(self):
        self.assertIn("missing: No such file", self.refusal("format", "missing"))
        self.assertIn("neither a block device nor a regular file", self.refusal("format", "."))


class BadRegion(Case):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank())
        self.image = Image(self.directory / "region")

    def assert_refused(self, message):
        before = self.image.path.read_bytes()
        for command in "policy", "status", "join":
            self.assertIn(message, self.refusal(command, "region"))
        self.assertIn(message, self.apply("pool /a", status=1).stderr)
        self.assertTrue(self.image.path.read_bytes() == before)

    def test_unformatted(self):
        self.blank()
        self.assert_refused("holds no srp region")

    def test_damaged_superblock(self):
        self.image.corrupt(40)
        self.assert_refused("superblock is damaged")
        self.assertIn("already holds", self.refusal("format", "region"))

    def test_newer_version(self):
        self.image.write_version(7)
        self.assert_refused("format version 7")
        self.assertIn("already holds", self.refusal("format", "region"))

    def test_cut_short(self):
        with open(self.image.path, "r+b") as file:
            file.truncate(8 * MIB)
        self.assert_refused("cut short")
