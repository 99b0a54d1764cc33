# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl record and balance, with VMs, pods and volumes."""

import json

from harness import by, slow
from image import Host, Image, Load
from luns import Lun, LunCase, Vm, vms
from test_moving import MOVER
from test_names import scope
from test_record import RecordCase


def libvirt(number, name, depth, **more):
    return Vm(scope(number, name).decode(), depth, **more)


def volume(name, depth, **more):
    return Vm(f"volume {name}", depth, **more)


class NamesCase(LunCase):
    def crowd(self, *heavy, policy=""):
        """Any one of the heavy workloads is the best to move from a to b."""
        self.record(a=Lun(1000, [*heavy, Vm("/", 30)]), b=Lun(1000, vms("b", 2), policy=policy))

    def moved(self, *more, **options):
        return [move["name"] for move in self.balance(*more, **options)["moves"]]

    def named(self, name):
        return [each for each in self.balance()["workloads"] if each["name"] == name]

    def warnings(self):
        return " ".join(self.advice["warnings"])


class Continuity(NamesCase):
    def test_restarts_make_one_workload(self):
        self.crowd()
        for number in 1, 2, 3:
            self.add_samples(3, lambda lun, step: [
                libvirt(number, "db", 4 * number), Vm(f"/{number}", 1, label="pod a/web")
            ] if lun is self.luns["a"] else [])
        db, = self.named("db")
        self.assertEqual((db["cgroup"], db["outstanding"], db["stays"]),
                         (scope(3, "db").decode(), 8, None))
        self.assertEqual([each["cgroup"] for each in self.named("a/web")], ["/3"])

    def test_namesakes_stay_two(self):
        self.crowd(libvirt(1, "db", 5), libvirt(2, "db", 5), Vm("/101", 12, label="vm web 101"))
        self.luns["a"].vms[2] = Vm("/102", 12, label="vm web 102")
        self.add_samples(5)
        self.assertEqual((len(self.named("db")), len(self.named("web"))), (2, 2))
        self.assertIn("Move vm web (102) on kvm1", self.srpctl(*self.arguments()).stdout)

    def test_a_migrated_vm_has_left_its_old_host(self):
        self.crowd(libvirt(1, "db", 12))
        self.luns["a"].vms[0] = libvirt(8, "db", 12, host="kvm2")
        self.add_samples(5)
        self.assertEqual([each["host"] for each in self.named("db")], ["kvm2"])


class Rules(NamesCase):
    def test_lines_take_names(self):
        self.crowd(libvirt(1, "salesdb", 12), Vm("/101", 11, label="vm web 101 tag:gold"),
                   Vm("/1f", 10, label="pod a/cache"))
        self.assertEqual(self.moved(rules="pin vm sales_db VM tag:gold\npod a/* size=2G"),
                         ["a/cache"])
        self.assertEqual(self.advice["moves"][0]["bytes"], 2 << 30)
        self.assertEqual(self.moved(rules="together vm 101 /b1\npin vm sales* pod */*"), ["web"])
        self.assertIn("vm web and /b1 are to be kept together", self.advice["moves"][0]["reason"])
        self.balance(rules="apart vm gone pod a/*")
        self.assertIn("no workload matches vm gone", self.warnings())
        for line, message in {"pin vm": "vm needs a name", "pin pod host=a": "pod needs a name",
                              "volume size=1G": "volume needs a name",
                              "pod web": "pod web: write NAMESPACE/NAME",
                              "vm a b": '"b" is not key=value'}.items():
            self.assertIn(f"rules:1: {message}", self.refusal(*self.arguments(rules=line)))

    def test_the_targets_own_rules_judge_a_move(self):
        def target(policy):
            self.sql("UPDATE luns SET policy = ? WHERE region = 'b'", policy)

        self.crowd(Vm("/qemu.slice/101.scope", 12, label="vm db 101 tag:gold"))
        self.assertEqual(self.moved(), ["db"])
        self.assertIn("No rule in the policy of b matches vm db;", self.warnings())
        target("vm tag:gold reservation=2000")
        self.assertEqual(self.moved(), [])
        self.assertIn("too few reservable IOPS", self.warnings())
        target("vm db reservation=600")
        self.assertEqual(self.moved(), ["db"])
        self.assertNotIn("No rule", self.warnings())


class Volumes(NamesCase):
    def test_one_moves_only_if_the_rules_say_that_it_can(self):
        self.crowd(volume("san/x", 12))
        self.assertEqual(self.moved(), [])
        self.assertIn("Moving volume san/x to b would even the loads, but no volume line",
                      self.warnings())
        self.assertEqual(self.moved(rules="volume san/*"), ["san/x"])

    def test_a_whole_lun_and_a_shared_volume_stay(self):
        self.crowd(volume("mpatha", 12), volume("san/x", 6), volume("san/x", 6, host="kvm2"))
        self.assertEqual(self.moved(rules="volume *\nvolume */*"), [])
        workloads = by("name", self.advice["workloads"])
        self.assertEqual((workloads["mpatha"]["stays"], workloads["san/x"]["stays"]),
                         ("it is a whole LUN", "several hosts use it"))

    def test_a_reservation_per_gib_goes_by_its_size(self):
        self.crowd(volume("san/x", 12), policy="volume san/* reservation_per_gib=1")
        self.assertEqual([self.moved(rules=f"volume san/x {size}")
                          for size in ("size=500G", "size=2T", "")], [["san/x"], [], []])
        self.assertIn("its size is not given", self.warnings())


@slow
class Moving(NamesCase):
    def test_the_movers_arguments_and_the_cooldown_after_a_restart(self):
        self.crowd(Vm("/1f", 10, label="pod a/web"), volume("san/x", 9))
        self.balance(f"--mover={self.script('mover', MOVER)}", "--now", rules="volume san/x")
        self.assertEqual(list(map(json.loads, (self.directory / "calls").read_text().splitlines())),
                         [["kvm1", "/1f", "a", "b", ""],
                          ["kvm1", "volume san/x", "a", "b", "san/x"]])
        self.sql("UPDATE workloads SET cgroup = '/2e' WHERE cgroup = '/1f'")
        pod, = self.named("a/web")
        self.assertEqual((pod["lun"], pod["stays"]), ("b", "it was moved within the cooldown"))


@slow
class Record(RecordCase):
    def test_names_and_the_full_policy_are_kept_beside_what_every_release_reads(self):
        self.srpctl("apply", "a", "-",
                    input="lun period=50ms\nvm db\ncgroup /a limit=1 limit_max=2")
        host = Host(b"kvm1", [Load(b"/101", 1, label=b"vm db 101"), Load(scope(1, "web"), 1),
                              Load(b"/a", 1)])
        self.play("a", host)
        self.once()
        self.assertEqual(self.sql("SELECT policy, full_policy FROM luns"),
                         [("lun period=50ms\ncgroup /a limit=1\n",
                           "lun period=50ms\nvm db\ncgroup /a limit=1 limit_max=2\n")])
        host.loads[0].label = b"vm renamed 101"
        Image(self.directory / "a").write_names(0, host)
        self.once()
        self.assertEqual(self.sql("SELECT label FROM workloads ORDER BY id"),
                         [("vm renamed 101",), ("vm web",), (None,)])


class FullPolicy(NamesCase):
    def test_it_counts_unless_it_is_stale_or_unreadable(self):
        self.crowd(Vm("/101", 12, label="vm db 101"))
        for plain, full, moved in (("lun period=1s\n", "vm db reservation=2000", []),
                                   ("lun period=2s\n", "vm db reservation=2000", ["db"]),
                                   ("lun period=1s\n", "vm db novelty=1", ["db"])):
            self.sql("UPDATE luns SET policy = ?, full_policy = ? WHERE region = 'b'",
                     plain, "lun period=1s\n" + full)
            self.assertEqual(self.moved(), moved)
