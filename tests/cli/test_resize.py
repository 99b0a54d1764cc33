# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl resize and srpctl forget."""

import itertools
import json
import os
import shutil
import signal
import subprocess

from harness import MIB, SRPCTL, slow
from image import Host, Image, Load
from programs import installed, output
from test_status import StatusCase

# Nothing waits, and the power fails when half of write number LAST has landed.
# It stops before write number PAUSE.
OUTAGE = r"""
    #include <signal.h>
    #include <stdlib.h>
    #include <sys/syscall.h>
    #include <unistd.h>

    int nanosleep(const void *time, void *left) { return 0; }
    int fdatasync(int fd) { return 0; }

    ssize_t pwrite(int fd, const void *buf, size_t count, off_t offset)
    {
        static int writes;

        if (++writes == atoi(getenv("PAUSE")))
            raise(SIGSTOP);
        if (writes != atoi(getenv("LAST")))
            return syscall(SYS_pwrite64, fd, buf, count, offset);
        syscall(SYS_pwrite64, fd, buf, count / 2, offset);
        _exit(99);
    }
"""


class ResizeCase(StatusCase):
    def grow_device(self, mib):
        os.truncate(self.image.path, mib * MIB)

    def geometry(self):
        image = Image(self.image.path)
        return image.slots, image.workloads

    def contents(self):
        return [self.srpctl(*words, "region").stdout
                for words in (["policy", "--as-written"], ["log", "--json"])]


class Resize(ResizeCase):
    def test_it_keeps_the_policy_its_log_and_the_uuid(self):
        self.srpctl("set", "region", "pool /finance limit=800", "--message=month end")
        before = self.contents()
        self.assertIn("128 hosts with 200 workloads each need",
                      self.refusal("resize", "region", "--hosts=128"))
        self.assertIn("cannot have fewer", self.refusal("resize", "region", "--hosts=8"))
        self.grow_device(32)
        self.assertEqual(json.loads(self.srpctl("resize", "region", "--json").stdout), {
            "region": "region", "changed": True, "hosts": 159, "workloads": 200,
            "bytes": 33513472})
        self.assertEqual((self.contents(), Image(self.image.path).uuid), (before, self.image.uuid))
        self.assertIn("already has", self.srpctl("resize", "region").stdout)
        self.assertEqual(self.srpctl("rollback", "region").stderr, "")
        self.assertIn("limit=500", self.stored_policy())

    def test_a_damaged_policy_is_mended_first(self):
        self.apply("pool /a")
        self.image.corrupt(self.image.text_offset(1))
        self.assertIn("mend that first", self.refusal("resize", "region"))

    def test_a_live_host_of_the_first_release_is_named(self):
        self.run_hosts(Host(b"new"), Host(b"kvm2", old=True))
        self.assertIn("srp on kvm2 is too old to follow", self.refusal("resize", "region"))
        self.assertEqual(self.geometry(), (64, 200))


@slow
class Outages(ResizeCase):
    def setUp(self):
        super().setUp()
        output(installed("gcc"), "-shared", "-fPIC", "-o", "outage.so",
               self.write("outage.c", OUTAGE), cwd=self.directory)

    def hurry(self, *words, last=0, pause=0):
        return subprocess.Popen(
            [SRPCTL, *words], cwd=self.directory, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
            text=True, env={**os.environ, "LAST": str(last), "PAUSE": str(pause),
                            "LD_PRELOAD": "./outage.so",
                            "ASAN_OPTIONS": "verify_asan_link_order=0"})

    def hurried(self, *words, **options):
        process = self.hurry(*words, **options)
        process.stderr = process.communicate()[1]
        return process

    def cut_at_each_write(self, hosts, workloads, generations):
        """The policy takes many blocks, so that the old rooms and the new overlap in it."""
        self.srpctl("format", "region", "--force", "--hosts=2", "--workloads=200")
        for generation in range(generations):
            self.apply("".join(f"vm v{n} limit={generation + 1}  # {n}\n" for n in range(4000)))
        before = self.contents()
        shutil.copy(self.image.path, self.directory / "original")
        for last in itertools.count(1):
            output("cp", self.directory / "original", self.image.path)
            cut = self.hurried("resize", "region", f"--hosts={hosts}", f"--workloads={workloads}",
                               last=last)
            # After a power loss, a join runs first. The power fails in that too.
            self.hurried("join", "region", last=last)
            self.hurried("resize", "region", f"--hosts={hosts}")
            with self.subTest(last=last):
                self.assertEqual(self.geometry(), (hosts, workloads))
                self.assertTrue(self.contents() == before)
                self.assertEqual(self.srpctl("status", "region").stderr, "")
            if cut.returncode != 99:
                return self.assertEqual((cut.returncode, last > 20), (0, True))

    def test_while_it_grows(self):
        for generations in 2, 3:
            self.cut_at_each_write(3, 300, generations)

    def test_while_it_trades_workloads_for_hosts(self):
        for generations in 2, 3:
            self.cut_at_each_write(3, 20, generations)

    def test_nothing_else_writes_until_it_is_finished(self):
        self.hurried("resize", "region", last=3)
        for words in ["set", "region", "pool /a"], ["forget", "region", "a"], ["status", "region"]:
            self.assertIn("'srpctl resize region' finishes it", self.refusal(*words))
        self.assertEqual(self.image.read(32, 4), (65536 + 1).to_bytes(4, "little"))
        self.assertIn("finishing it", self.hurried("join", "region").stderr)
        self.assertEqual(self.geometry(), (68, 200))

    def test_one_that_stalls_and_is_overtaken_undoes_no_later_change(self):
        stalled = self.hurry("resize", "region", pause=20)
        os.waitpid(stalled.pid, os.WUNTRACED)
        self.hurried("join", "region")
        self.srpctl("set", "region", "pool /later")
        stalled.send_signal(signal.SIGCONT)
        self.assertIn("has given way", stalled.communicate()[1])
        self.assertIn("pool /later", self.stored_policy())

    def test_a_host_keeps_its_slot_though_that_has_moved(self):
        self.image.write_host(5, Host(b"kvm5", [Load(b"/a", 1)] * 100))
        self.assertEqual(self.hurried("resize", "region", "--workloads=10").returncode, 0)
        self.assertEqual([(host["slot"], host["host"]) for host in self.status()["hosts"]],
                         [(5, "kvm5")])

    def test_a_change_that_waited_through_one_stores_nothing(self):
        before = self.contents()
        with subprocess.Popen([SRPCTL, "apply", "region", "-"], cwd=self.directory, text=True,
                              stdin=subprocess.PIPE, stderr=subprocess.PIPE) as late:
            # It has read the region by the time that it takes more than a pipe holds.
            late.stdin.write("# waiting\n" * 20000)
            late.stdin.flush()
            self.hurried("resize", "region")
            self.assertIn("resized or formatted meanwhile", late.communicate("pool /late\n")[1])
        self.assertEqual(self.contents(), before)


@slow
class Forget(StatusCase):
    def hosts(self):
        return [(host["host"], host["state"]) for host in self.status()["hosts"]]

    def test_only_the_dead_are_forgotten(self):
        self.run_hosts(Host(b"alive"), Host(b"twin"))
        for slot, name in (5, b"twin"), (6, b"retired"), (7, b"torn"):
            self.image.write_host(slot, Host(name))
        self.image.corrupt(self.image.slot_offset(7) + 50)
        self.assertIn("alive is alive", self.refusal("forget", "region", "alive"))
        self.assertIn("did you mean retired", self.refusal("forget", "region", "retird"))
        self.assertEqual(json.loads(self.srpctl("forget", "region", "twin", "--json").stdout),
                         {"forgotten": [{"host": "twin", "slot": 5}]})
        for name in "retired", "7":
            self.srpctl("forget", "region", name)
        self.assertEqual(self.hosts(), [("alive", "joined"), ("twin", "joined")])
