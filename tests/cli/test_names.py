# SPDX-License-Identifier: GPL-2.0-or-later
"""How status and doctor name VMs, pods and volumes, and what they make of bursts."""

from harness import by
from image import AT_LIMIT, BACKLOGGED, CONGESTED, MERGED, Host, Load
from test_promises import AUTO, FINE, PromiseCase, flood, quick

HELD = BACKLOGGED | AT_LIMIT
LIMITED = ("at_limit", None)


def scope(number, name):
    return ("/machine.slice/machine-%s.scope" %
            f"qemu-{number}-{name}".replace("-", r"\x2d")).encode()


class Names(PromiseCase):
    def test_each_kind_on_new_hosts_and_old(self):
        self.run_hosts(
            Host(b"new", [Load(b"/qemu.slice/101.scope", 1, label=b"vm db 101 tag:gold pool:acme"),
                          Load(b"/kubepods/1f", 1, label=b"pod billing/web-1"),
                          Load(b"volume san/x", 1, label=b"volume san/x"),
                          Load(b"/plain", 1), Load(None, 1, flags=MERGED)]),
            Host(b"old", [Load(scope(7, "sales-db"), 1)], old=True))
        self.assertEqual(
            [(each["cgroup"], each["kind"], each["name"], each["aliases"])
             for each in self.status()["workloads"]],
            [("/qemu.slice/101.scope", "vm", "db", ["101", "tag:gold", "pool:acme"]),
             ("/kubepods/1f", "pod", "billing/web-1", []), ("volume san/x", "volume", "san/x", []),
             ("/plain", "cgroup", "/plain", []), (None, None, None, []),
             (scope(7, "sales-db").decode(), "vm", "sales-db", [])])
        text = self.text()
        for row in "vm db +new", "pod billing/web-1 +new", "volume san/x +new", "vm sales-db +old":
            self.assertRegex(text, f"(?s){row} .*\n{row} ")
        self.assertNotIn(".scope", text)

    def test_namesakes_show_their_ids(self):
        self.run_hosts(Host(b"a", [Load(b"/101", 1, label=b"vm web 101"),
                                   Load(b"/103", 1, label=b"vm db 103")]),
                       Host(b"b", [Load(b"/102", 1, label=b"vm web 102 tag:x"),
                                   Load(b"/103", 1, label=b"vm db 103")]))
        self.assertRegex(self.text(), r"\nvm web \(101\) +a .*\nvm db +a .*\nvm web \(102\) +b ")

    def test_a_label_may_hold_anything(self):
        labels = b"vm", b"vm ", b"vm  x", b"lun x", b" ", b"volume a/b", b"vm \x1b[2J\xff  y "
        self.run_hosts(Host(b"a", [*(Load(b"/x", 1, label=label) for label in labels),
                                   Load(b"junk", 1, label=b"vm x")]))
        self.assertEqual([(each["name"], each["aliases"]) for each in self.status()["workloads"]],
                         [("/x", [])] * 6 + [(r"\x1b[2J\xff", ["y"]), ("junk", [])])
        self.assertNotIn("\x1b", self.text())

    def test_sentences_use_them(self):
        self.cluster(AUTO, Host(b"a", [
            quick(b"/101", 500, 50, reservation=800, flags=BACKLOGGED | CONGESTED, priority=0,
                  label=b"vm db 101"),
            quick(b"/low", 5, 0, priority=5, tuned_bytes_sec=1 << 20)]), flood(5000))
        self.assertIn("reservations: vm db on a gets 500 of the 800", self.amiss())
        self.assertIn("yields to vm db on a", self.text())
        self.assertEqual(self.status()["workloads"][1]["yields_to"][0]["name"], "db")


class Bursts(PromiseCase):
    def test_the_column_is_there_only_if_something_bursts(self):
        host = Host(b"a", [Load(b"/vm", 900, limit=100)])
        self.run_hosts(host)
        self.assertNotIn("CREDIT", self.text())
        self.assertIsNone(self.status()["workloads"][0]["credit_ratio"])

        host.loads[0].credit = 0.4
        self.image.write_host(0, host)
        self.assertRegex(self.text(),
                         r"(?s)LIMIT CREDIT.*/spare +- +0 +max +- .*/vm +a +0 +100 +40%")
        vm, = self.status()["workloads"]
        self.assertEqual((vm["limit_iops"], vm["dynamic_limit_iops"], vm["credit_ratio"]),
                         (100, 100, 0.4))

    def test_a_workload_is_held_once_its_credit_is_spent(self):
        self.cluster(AUTO, Host(b"a", [
            quick(b"/on-credit", 900, 0, limit=100, credit=0.5),
            quick(b"/at-its-peak", 1000, 50, limit=100, credit=0.5, flags=HELD),
            quick(b"/spent", 100, 0, limit=100, credit=0),
            quick(b"/resting", 10, 0, limit=100, credit=0.02)]))
        names = "/on-credit", "/at-its-peak", "/spent", "/resting"
        self.assertEqual(list(map(self.verdict, names)), [FINE, LIMITED, LIMITED, FINE])
        self.assertEqual(self.amiss(), "")

    def test_a_pool_is_held_once_all_hosts_have_spent_its_credit(self):
        rates = {"/on-credit": 500, "/at-its-peak": 1000, "/spent": 100, "/in-debt": 30}
        self.cluster(
            AUTO + "".join(f"pool {pool} limit=100 limit_max=1000 limit_max_length=6\n"
                           for pool in rates),
            Host(b"a", [quick(b"/vm", iops, 20, pool=pool, flags=0 if iops == 500 else HELD)
                        for pool, iops in rates.items()],
                 draws={"/on-credit": 10, "/spent": 30, "/in-debt": 65}),
            Host(b"b", draws={"/on-credit": 5, "/spent": 30}))
        pools = by("pool", self.status()["pools"])
        self.assertEqual([(pools[pool]["credit_ratio"], pools[pool]["verdict"]) for pool in rates],
                         [(0.75, "fine"), (1, "at_limit"), (0, "at_limit"), (0, "at_limit")])
        self.assertEqual(self.amiss(), "")

    def test_more_than_the_sustained_limit_is_never_short(self):
        self.cluster(AUTO, Host(b"a", [quick(b"/vm", 500, 50, reservation=800, limit=100,
                                             credit=0.5, flags=BACKLOGGED)]), flood(5000))
        self.assertEqual(self.verdict("/vm"), FINE)
