# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl apply and srpctl policy."""

import resource
import signal
import subprocess
import time

from harness import SRPCTL, Case, slow
from image import BLOCK, Image

LUN = "lun latency=30ms period=4s\n"
OLD = LUN + "pool /old reservation=100\n"
NEW = LUN + "pool /new limit=500\n"


class RegionCase(Case):
    def setUp(self):
        super().setUp()
        self.srpctl("format", self.blank())
        self.image = Image(self.directory / "region")
        self.apply(OLD)


class Apply(RegionCase):
    def test_shows_what_changes(self):
        self.assertEqual(self.apply(NEW).stdout, "- pool /old reservation=100\n"
                         "+ pool /new limit=500\nStored as generation 2.\n")
        self.assertEqual(self.stored_policy(), NEW)

    def test_shows_a_change_of_order(self):
        self.apply("cgroup /a*\ncgroup /*b\n")
        self.assertIn("new order", self.apply("cgroup /*b\ncgroup /a*\n").stdout)

    def test_order_matters_between_kinds_and_between_a_vms_names(self):
        for first, second, matters in (
                ("vm db", "volume san/db", True), ("cgroup /a", "pod a/*", True),
                ("vm db", "vm 101", True), ("vm db", "vm tag:gold", False),
                ("cgroup /a", "cgroup /b", False), ("cgroup /", "vm db", False)):
            with self.subTest(first=first, second=second):
                self.apply(f"{first}\n{second}\n")
                self.assertEqual("new order" in self.apply(f"{second}\n{first}\n").stdout, matters)

    def test_copies_take_turns(self):
        self.apply(NEW)
        self.assertEqual([self.image.generation(copy) for copy in (0, 1)], [1, 2])
        self.apply(OLD)
        self.assertEqual([self.image.generation(copy) for copy in (0, 1)], [3, 2])

    def test_what_is_printed_applies_as_no_change(self):
        self.apply("cgroup /x\\x2d* pool=/a/b # VMs\npool /a/b\npool /a shares=7\n")
        done = self.srpctl("apply", "region", "-", input=self.stored_policy())
        self.assertEqual(done.stdout, "No change: generation 2 stays in force.\n")

    def test_dry_run_writes_nothing(self):
        before = self.image.path.read_bytes()
        self.assertIn("+ pool /new limit=500", self.apply(NEW, "--dry-run").stdout)
        self.assertTrue(self.image.path.read_bytes() == before)

    def test_a_bad_line_leaves_the_old_policy(self):
        done = self.apply("\n".join(["# sales", "", "pool /sales reservation=1000",
                                     "cgroup /a pool=/sales reservation=1200"]), status=1)
        self.assertEqual(done.stderr,
                         "policy.conf:3: /sales reserves 1000, but its children reserve 1200\n")
        self.assertEqual(self.stored_policy(), OLD)

    def test_an_empty_file_does_not_clear_the_policy(self):
        self.assertIn("the file is empty", self.apply("", status=1).stderr)
        self.assertEqual(self.stored_policy(), OLD)
        self.apply("lun")
        self.assertEqual(self.stored_policy(), "lun latency=auto period=4s\n")

    def test_ten_thousand_rules(self):
        policy = LUN + "".join(f"cgroup /machine.slice/vm{n}.scope shares={n}\n"
                               for n in range(1, 10001))
        self.apply(policy)
        self.assertTrue(self.stored_policy() == policy)

    def test_an_unreadable_policy_is_shown_safely_and_can_be_replaced(self):
        self.image.write_policy(1, 2, b"future \x1b[2J\xff\n")
        done = self.srpctl("policy", "region", status=1)
        self.assertEqual(done.stdout, "future \\x1b[2J\\xff\n")
        self.assertIn("cannot read line 1 of the stored policy", done.stderr)
        self.apply(NEW)
        self.assertEqual(self.stored_policy(), NEW)


class OneLineForAll(RegionCase):
    LINE = "pool /finance limit=800\n"

    def setUp(self):
        super().setUp()
        self.apply(OLD + "pool /finance limit=500\nvm db* pool=/finance\n")
        self.before = self.stored_policy()

    def test_a_terminal_is_asked_though_the_policy_comes_down_a_pipe(self):
        for answer in "\n", "n\n", "\x04":
            shown = self.on_terminal("apply", "region", "-", input=self.LINE, typed=answer,
                                     status=1)
            self.assertIn("this removes 2 of the 3 lines in region", shown)
            self.assertEqual(self.stored_policy(), self.before)
        self.assertIn("generation 3",
                      self.on_terminal("apply", "region", "-", input=self.LINE, typed="y\n"))

    def test_a_script_is_not(self):
        self.assertIn("generation 3", self.srpctl("apply", "region", "-", input=self.LINE).stdout)

    def test_nor_is_one_who_has_said_yes_or_keeps_most(self):
        for policy, options in (self.LINE, ["--yes"]), (self.before, []), (OLD + self.LINE, []):
            self.assertNotIn("?", self.on_terminal("apply", "region", "-", *options, input=policy))


class PowerLoss(RegionCase):
    def test_the_head_waits_for_the_text(self):
        def fail_writes_of_text():
            signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
            resource.setrlimit(resource.RLIMIT_FSIZE, (self.image.text_offset(0),) * 2)

        done = self.apply(NEW, status=1, preexec_fn=fail_writes_of_text)
        self.assertIn("cannot write to region", done.stderr)
        self.assertEqual(self.image.read(self.image.head_offset(1), BLOCK), bytes(BLOCK))
        self.assertEqual(self.stored_policy(), OLD)

    def test_a_torn_head_leaves_the_other_copy(self):
        self.apply(NEW)
        self.image.corrupt(self.image.head_offset(1) + 40)
        done = self.srpctl("policy", "region")
        self.assertEqual(done.stdout, OLD)
        self.assertIn("torn or damaged", done.stderr)

    def test_a_torn_text_is_mended_with_a_later_generation(self):
        self.apply(NEW)
        self.image.corrupt(self.image.text_offset(1))
        self.assertEqual(self.stored_policy(), OLD)
        self.assertIn("generation 3", self.apply(OLD).stdout)
        self.assertEqual([self.image.generation(copy) for copy in (0, 1)], [1, 3])
        self.assertEqual(self.srpctl("policy", "region").stderr, "")


@slow
class Race(RegionCase):
    def start(self, name, policy):
        return subprocess.Popen([SRPCTL, "apply", "region", self.write(name, policy)],
                                cwd=self.directory, text=True, stdout=subprocess.DEVNULL,
                                stderr=subprocess.PIPE)

    def interfere(self, rival):
        """Calls rival() between an apply's write and its reading back."""
        with self.start("new.conf", NEW) as process:
            while self.image.generation(1) != 2 and process.poll() is None:
                time.sleep(0.001)
            process.send_signal(signal.SIGSTOP)
            rival()
            process.send_signal(signal.SIGCONT)
            message = process.stderr.read()
        return process.returncode, message

    def test_the_loser_is_told(self):
        theirs = LUN + "pool /theirs\n"
        status, message = self.interfere(lambda: self.image.write_policy(1, 2, theirs.encode()))
        self.assertEqual(status, 1)
        self.assertIn("another apply ran at the same time", message)
        self.assertEqual(self.stored_policy(), theirs)

    def test_a_copy_torn_by_both_is_written_again(self):
        outcome = self.interfere(lambda: self.image.write(self.image.text_offset(1), b"pool /x"))
        self.assertEqual(outcome, (0, ""))
        self.assertEqual(self.stored_policy(), NEW)

    def test_one_of_many_wins_whole(self):
        policies = [LUN + "".join(f"pool /p{n}-{i}\n" for i in range(500)) for n in range(6)]
        processes = [self.start(f"{n}.conf", policy) for n, policy in enumerate(policies)]
        messages = [process.communicate()[1] for process in processes]
        winner = policies.index(self.stored_policy())
        self.assertEqual(processes[winner].returncode, 0)
        for process, message in zip(processes, messages):
            # One that started late enough did succeed, before it was replaced.
            self.assertEqual(process.returncode, int("another apply" in message), message)
