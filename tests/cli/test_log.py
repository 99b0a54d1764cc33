# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl log and srpctl rollback, and the log's place in the region."""

import json
import os
import platform
import random
import subprocess
import time

from harness import SRPCTL, slow
from image import BLOCK, Image
from programs import installed, output
from test_set import WRITTEN, WrittenCase

# Stands in for a LUN that takes its time. A writer named W leaves the file W.N.waits at its Nth
# write, and goes on once there is a file W.N or W. Its writes are text, log, head and receipt.
STALL = """
    #define _GNU_SOURCE
    #include <fcntl.h>
    #include <stdio.h>
    #include <stdlib.h>
    #include <sys/syscall.h>
    #include <unistd.h>

    ssize_t pwrite(int fd, const void *buf, size_t len, off_t at)
    {
        static int nr;
        char turn[64], waits[80];

        sprintf(turn, "%s.%d", getenv("WRITER"), ++nr);
        sprintf(waits, "%s.waits", turn);
        close(creat(waits, 0600));
        while (access(turn, F_OK) && access(getenv("WRITER"), F_OK))
            usleep(1000);
        return syscall(SYS_pwrite64, fd, buf, len, at);
    }

    ssize_t pwrite64(int fd, const void *buf, size_t len, off_t at)
        __attribute__((alias("pwrite")));
"""


class LogCase(WrittenCase):
    def setUp(self):
        super().setUp()
        self.image = Image(self.directory / "region")

    def generations(self):
        return [entry["generation"] for entry in self.log()]


class Log(LogCase):
    def test_who_when_why_and_what(self):
        self.set("pool /finance limit=800", "--message", "month end \x1b[2J",
                 env={**os.environ, "SUDO_USER": "oncall"})
        entry = self.log()[0]
        self.assertAlmostEqual(entry.pop("time"), time.time(), delta=60)
        user = entry.pop("user")
        self.assertTrue(user == "oncall" or os.geteuid())
        self.assertEqual(entry, {
            "generation": 2, "host": platform.node(), "command": "set",
            "message": "month end \\x1b[2J", "reordered": False,
            "changes": [{"before": "pool /finance limit=500 shares=2000",
                         "after": "pool /finance limit=800 shares=2000"}]})
        self.assertRegex(self.srpctl("log", "region", "--last=1").stdout,
                         rf"^Generation 2 \(in force\), [-\d]+ [:\d]+ \S+: set by {user} on .*\n"
                         r"    month end \\x1b\[2J\n    - pool /finance .*\n    \+ pool .*\n$")

    def test_rollback_brings_back_the_wording_too(self):
        self.srpctl("apply", "region", "-", input="pool /finance limit=800\n")
        self.assertIn("+ vm * limit=200\n", self.srpctl("rollback", "region").stdout)
        self.assertEqual(self.written(), WRITTEN)
        self.srpctl("rollback", "region", "2")
        self.assertEqual(self.written(), "pool /finance limit=800\n")
        self.assertEqual(self.written("--generation=3"), WRITTEN)
        self.assertEqual([entry["command"] for entry in self.log()],
                         ["rollback to 2", "rollback to 1", "apply", "apply"])

    def test_rollback_to_what_is_not_there(self):
        self.assertIn("no earlier generation", self.refusal("rollback", "region"))
        self.assertIn("no generation 7; it goes from 1 to 1", self.refusal("rollback", "region", 7))
        self.assertIn("not 'last'", self.refusal("rollback", "region", "last"))

    def test_the_printed_policy_does_not_take_the_comments_away(self):
        self.srpctl("apply", "region", "-", input=self.stored_policy())
        self.assertEqual(self.written(), WRITTEN)

    def test_an_older_srpctl_loses_only_its_own_middle_generations(self):
        for generation in 2, 3, 4:
            self.image.write_policy(1 - generation % 2, generation, b"pool /g%d\n" % generation)
        self.set("vm new")
        self.assertEqual([(entry["generation"], entry["command"]) for entry in self.log()],
                         [(5, "set"), (4, None), (3, None), (1, "apply")])
        self.assertIn("since generation 1", self.srpctl("log", "region").stdout)
        self.srpctl("rollback", "region", "3")
        self.assertEqual(self.written(), "pool /g3\n")

    def test_a_change_that_lost_power_before_its_head_never_was(self):
        self.set("vm never")
        self.image.write(self.image.head_offset(1), bytes(BLOCK))
        self.assertEqual(self.generations(), [1])
        self.image.write_policy(1, 2, b"pool /older-srpctl\n")
        self.assertEqual(self.written(), "lun latency=auto period=4s\npool /older-srpctl\n")

    def test_a_change_whose_head_is_damaged_is_built_on(self):
        self.set("vm torn")
        self.image.corrupt(self.image.head_offset(1) + 40)
        self.assertEqual(self.set("vm again").stdout,
                         "+ vm torn\n+ vm again\nStored as generation 3.\n")

    def test_the_log_outlasts_damage_to_both_texts(self):
        self.set("vm last")
        wanted = self.written()
        for command in ["rollback", "region"], ["set", "region", "vm last"]:
            for copy in 0, 1:
                self.image.corrupt(self.image.text_offset(copy))
            self.assertEqual(self.stored_policy(), "")
            self.assertNotIn("in force", self.srpctl("log", "region").stdout)
            self.srpctl(*command)
            self.assertEqual(self.written(), wanted)
            self.set("vm last remove")
            self.set("vm last")

    def test_with_no_log_either_one_line_does_not_become_the_policy(self):
        self.image.corrupt(self.image.text_offset(0))
        self.image.corrupt(self.image.mark_offset(0) - BLOCK)
        self.assertIn("no copy of the policy is whole", self.refusal("set", "region", "vm a"))

    def test_a_damaged_log_falls_back_on_the_other_copys(self):
        self.set("vm a")
        self.set("vm b")
        self.image.corrupt(self.image.mark_offset(0) - BLOCK)
        self.assertEqual([entry["command"] for entry in self.log()], [None, "set", "apply"])

    def test_a_log_may_hold_anything(self):
        texts = {"start": 0, "end": 0, "middle": "pool /x\n"}
        odd = [None, -1, 2**64, 1e300, "\x1b", [], {}, {**texts, "start": 99},
               {**texts, "end": 2**63}, {**texts, "middle": 7}, {**texts, "middle": "\0junk"}]
        good = {"generation": 1, "nonce": 1, "time": 5, "user": "u", "text": texts}
        self.image.write_policy(0, 2, b"pool /now\n")
        for line in [b"\xff{", b"[]", b"7", *(json.dumps({**good, key: value}).encode()
                                              for key in [*good, "written"] for value in odd)]:
            self.image.write_log(0, line + b"\n" + line)
            self.assertEqual(self.generations()[0], 2)
            self.assertNotIn("\x1b", self.srpctl("log", "region").stdout)

    def test_a_policy_that_fills_its_room_has_no_log_and_says_so(self):
        policy = "".join(f"cgroup /{'x' * 480}{n}\n" for n in range(4250))
        self.assertIn("no room in region for its log", self.apply(policy).stderr)
        self.assertTrue(self.written().endswith(policy))
        self.srpctl("rollback", "region")
        self.assertEqual(self.written(), WRITTEN)


@slow
class Long(LogCase):
    def test_twenty_generations_of_five_hundred_rules_that_all_change(self):
        chance = random.Random(1)
        policies = ["".join(f"vm customer-{n} limit={chance.randrange(1, 9999)} shares=2000"
                            f"  # ticket {chance.randrange(99999)}\n" for n in range(500))
                    for _ in range(20)]
        for policy in policies:
            self.assertEqual(self.apply(policy).stderr, "")
        for generation, policy in enumerate(policies, 2):
            self.assertTrue(self.written(f"--generation={generation}") == policy)


@slow
class Rivals(LogCase):
    def setUp(self):
        super().setUp()
        output(installed("gcc"), "-shared", "-fPIC", "-o", "stall.so", self.write("stall.c", STALL),
               cwd=self.directory)
        self.writers = {}

    def start(self, name):
        """Sets a rule of that name, and returns when it is about to write."""
        self.writers[name] = subprocess.Popen(
            [SRPCTL, "set", "region", f"vm {name}"], cwd=self.directory, text=True,
            env={**os.environ, "WRITER": name, "LD_PRELOAD": "./stall.so",
                 "ASAN_OPTIONS": "verify_asan_link_order=0"},
            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        self.addCleanup(self.writers[name].kill)
        self.reach(name, 1)

    def reach(self, name, write):
        """Lets it make the writes before that one."""
        for earlier in range(1, write):
            self.write(f"{name}.{earlier}", "")
        while not (self.directory / f"{name}.{write}.waits").exists():
            self.assertIsNone(self.writers[name].poll())
            time.sleep(0.001)

    def finish(self, name):
        self.write(name, "")
        message = self.writers[name].communicate(timeout=60)[1]
        return self.writers[name].returncode, message

    def assert_owns_up(self, name):
        status, message = self.finish(name)
        self.assertIn("wrote over another that was stored meanwhile as generation 2", message)
        self.assertEqual(status, 1)

    def test_one_that_stalls_owns_up_though_more_changes_follow(self):
        self.start("late")
        self.set("vm prompt")
        time.sleep(0.5)     # it then waits four times as long, for the next two to get in
        self.reach("late", 3)
        self.write("late", "")
        while "vm late" not in self.stored_policy():
            pass
        self.set("vm third")
        self.set("vm fourth")
        self.assert_owns_up("late")

    def test_so_does_one_that_has_built_on_a_loser(self):
        for name in "loser", "winner":
            self.start(name)
        self.reach("loser", 4)
        self.start("late")
        self.assertEqual(self.finish("winner"), (0, ""))
        self.assert_owns_up("late")

    def test_the_winner_keeps_its_comments_though_the_losers_log_came_last(self):
        for name in "winner", "loser":
            self.start(name)
        for name, write in ("loser", 2), ("winner", 3), ("loser", 3):
            self.reach(name, write)
        self.write("loser.3", "")
        while self.image.generation(1) != 2:
            pass
        self.assertEqual(self.finish("winner"), (0, ""))
        self.assertEqual(self.written(), WRITTEN + "vm winner\n")
