# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl balance --mover, with a mover that only notes how it was called."""

import fcntl
import json
import subprocess

from harness import SRPCTL, by, slow
from image import Host, Load
from luns import Lun, LunCase, Vm, vms

ODD_NAME = "/a; touch $HOME 'x'"
MOVER = """
import json, os, sys
print(json.dumps(sys.argv[1:]), file=open("calls", "a"), flush=True)
print("the mover speaks")
if sys.argv[1] == "die":
    os.kill(os.getppid(), 9)
sys.exit(3 if sys.argv[1] == "fail" else 0)
"""


@slow
class Moving(LunCase):
    def setUp(self):
        super().setUp()
        self.record(a=Lun(1000, [Vm(ODD_NAME, 16)] + vms("a", 14, 12, 10)),
                    b=Lun(1000, vms("b", 2)))
        self.mover = f"--mover={self.script('mover', MOVER)}"

    def calls(self):
        path = self.directory / "calls"
        return list(map(json.loads, path.read_text().splitlines())) if path.exists() else []

    def outcomes(self):
        return [move["outcome"] for move in self.advice["moves"]]

    def test_each_move_is_made_once_with_its_arguments_intact(self):
        self.balance(self.mover, "--mover-arg=-v", "--mover-arg", "two words", "--now",
                     rules="lun b store=/dev/pv2\ncgroup /a3 disk=vg/a3")
        self.assertEqual(self.calls(),
                         [["-v", "two words", "kvm1", ODD_NAME, "a", "/dev/pv2", ""],
                          ["-v", "two words", "kvm1", "/a3", "a", "/dev/pv2", "vg/a3"]])
        self.assertEqual(self.outcomes(), ["done", "done"])
        self.assertIn("the mover speaks", self.done.stderr)
        # The history still shows them where they were.
        self.assertEqual(self.moves("--cooldown=0"), {})

    def test_what_was_moved_is_not_moved_back(self):
        self.balance(self.mover, "--now")
        self.luns["b"].vms.append(Vm("/", 60))
        self.add_samples()
        self.assertEqual(self.moves(), {})
        self.assertIn(ODD_NAME, self.moves("--cooldown=0"))

    def test_a_failure_stops_the_run_and_may_be_tried_again(self):
        self.balance(self.mover, "--mover-arg=fail", "--now", status=1)
        self.assertEqual((len(self.calls()), self.outcomes()), (1, ["failed", None]))
        self.assertIn("ended with status 3", self.done.stderr)
        self.assertIn("stays on a", self.done.stderr)
        self.balance("--mover=./mover --flag", "--now", status=1)
        self.assertIn("cannot run ./mover --flag: No such file", self.done.stderr)
        self.assertIn(ODD_NAME, self.moves())

    def test_a_move_of_unknown_outcome_is_not_repeated(self):
        self.srpctl(*self.arguments(self.mover, "--mover-arg=die", "--now"), status=-9)
        with open(self.directory / "journal", "a") as journal:
            journal.write('{"time_ms":17')
        self.assertNotIn(ODD_NAME, self.moves(self.mover, "--now"))
        self.assertEqual(by("cgroup", self.advice["workloads"])[ODD_NAME]["lun"], "a")
        self.assertIn("journal:2: warning: this line is cut short", self.done.stderr)
        lines = (self.directory / "journal").read_text().splitlines()
        self.assertEqual(json.loads(lines[2])["event"], "begun")

    def test_it_waits_for_low_activity(self):
        for name in self.luns:
            self.srpctl("apply", name, self.write("policy.conf", "lun period=50ms"))
        load = Load(b"/a1", 600, size=16384)
        self.play("b", Host(b"kvm1", [load]))
        self.balance(self.mover, "--wait=100ms", status=1)
        self.assertIn("b is still more than 50% busy", self.done.stderr)
        self.assertEqual(self.calls(), [])

        arguments = self.arguments(self.mover, "--quiet-below=30", "--wait=1m")
        with subprocess.Popen([SRPCTL, *arguments], cwd=self.directory, stdout=subprocess.DEVNULL,
                              stderr=subprocess.PIPE, text=True) as balance:
            self.assertTrue(any("waiting for b to be quiet" in line for line in balance.stderr))
            self.assertEqual(self.calls(), [])
            load.iops = 250
            balance.stderr.read()
        self.assertEqual((balance.returncode, len(self.calls())), (0, 2))

    def test_one_run_at_a_time_and_only_into_a_journal(self):
        with open(self.directory / "journal", "w") as journal:
            fcntl.flock(journal, fcntl.LOCK_EX)
            self.assertIn("another 'srpctl balance' is moving",
                          self.refusal(*self.arguments(self.mover, "--now")))
        self.write("journal", "my notes\n")
        self.assertIn("journal:1: this is not a journal",
                      self.refusal(*self.arguments(self.mover, "--now")))
        self.assertEqual(self.calls(), [])
