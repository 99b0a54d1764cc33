# SPDX-License-Identifier: GPL-2.0-or-later
"""status and top on a terminal, and their filters, with 60 VMs on four hosts."""

import json
import re

from harness import slow
from image import AT_LIMIT, BACKLOGGED, Host, Load
from screen import ScreenCase
from test_names import scope

POOLS = ("/sales", "/finance", "/")
RED = "\x1b[31m"


class Crowd(ScreenCase):
    def setUp(self):
        super().setUp()
        hosts = [Host(b"kvm%d.fra1.example.com" % number, [
            Load(scope(vm, f"customer-web-frontend-{vm:02}"), 25 if vm % 3 == 1 else 200 + vm,
                 POOLS[vm % 3], flags=AT_LIMIT if vm % 3 == 1 else 0)
            for vm in range(15 * number, 15 * number + 15)]) for number in range(4)]
        hosts[2].loads[0] = Load(scope(30, "db04"), 66, demand=66, reservation=500, queued_ms=0)
        hosts[3].loads[0] = Load(b"/system.slice/docker-" + b"0123456789abcdef" * 4 + b".scope",
                                 900, flags=BACKLOGGED)
        self.run_hosts(*hosts)

    def listed(self, *options):
        status = json.loads(self.srpctl("status", "region", "--json", *options).stdout)
        return (len(status["hosts"]), [pool["pool"] for pool in status["pools"]],
                len(status["workloads"]))


class Filters(Crowd):
    def test_by_pool_host_and_name(self):
        self.assertEqual(self.listed("--pool=/finance"), (4, ["/", "/finance"], 20))
        self.assertEqual(self.listed("--pool=spare"), (4, ["/", "/spare"], 0))
        self.assertEqual(self.listed("--pool=/finance", "--host=kvm1.fra1.example.com"),
                         (1, ["/", "/finance"], 5))
        self.assertEqual(self.listed("--name=DB0"), (4, ["/"], 1))
        self.assertEqual(self.listed("--name=*-0?")[2], 10)
        self.assertEqual(self.listed("--name=machine"), (4, [], 0))
        text = self.srpctl("status", "region", "--name=db04").stdout
        self.assertEqual((text.count("vm db04"), text.count("frontend")), (2, 0))

    def test_a_misspelt_one_is_an_error(self):
        self.assertIn("did you mean /finance", self.refusal("status", "region", "--pool=/finanse"))
        self.assertIn("no host kvm9", self.refusal("status", "region", "--host=kvm9"))


@slow
class Screens(Crowd):
    def assert_fits(self, screen):
        self.assertRegex(screen, r"\Avm db04 on kvm2\S+ is short of its reservation")
        self.assertIn("At a limit: pool /finance", screen)
        self.assertRegex(screen, "VERDICT\n/ .*\n..vm db04 .* short: too few IOs\n")
        for row in re.findall("^[├└│ ].*", screen, re.M):
            self.assertRegex(row, "(fine|at its limit|too few IOs|idle)$")

    def test_status_is_one_screenful(self):
        for columns in 80, 120:
            self.launch("status region", columns)
            screen = self.shows("status 0")
            self.assert_fits(screen)
            self.assertRegex(screen, r"And \d+ more: see --all")
            self.assertIn(RED, self.screen("-e"))

    def test_status_lists_all_or_keeps_its_full_form_on_request(self):
        self.launch("status region --all", 80, "NO_COLOR=1")
        self.shows("status 0")
        scrolled = self.screen("-e", "-J", "-S", "-")
        self.assertNotIn("\x1b", scrolled)
        self.assertEqual(len(re.findall(r"─(vm |\.\.\.)", scrolled)), 60)
        self.assertLessEqual(max(map(len, scrolled.splitlines())), 80)
        self.assertEqual(self.on_terminal("status", "region", "--full", "--name=db04"),
                         self.srpctl("status", "region", "--name=db04").stdout)

    def test_top_opens_with_trouble_and_searches(self):
        for columns, settings in (120, "NO_COLOR=1"), (80, "NO_COLOR="):
            self.launch("top region", columns, settings)
            self.assert_fits(self.shows("r reverse"))
            self.assertEqual(RED in self.screen("-e"), columns == 80)
        screen = self.shows("Search: end-07_", "/", "end-0q", "BSpace", "7")
        self.assertEqual(re.findall(r"─vm \S+(..) ", screen), ["07"])
        self.shows("^Nothing that matches needs.* kvm3 .*Search: kvm3 ",
                   "Enter", "/", "kvm3", "Enter")
        self.shows("db04.*r reverse", "Escape")
        self.shows("status 0", "q")

    def test_a_dead_host_comes_first(self):
        self.image.write_host(9, Host(b"retired"))
        self.launch("status region", 80)
        self.shows("^retired has stopped reporting.*Hosts: 4 joined, 1 dead")
