# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl top, in a terminal of tmux's."""

from harness import slow
from image import AT_LIMIT, Host, Load
from screen import ScreenCase


@slow
class Top(ScreenCase):
    def start(self, options="", columns=140):
        self.launch(f"top region --interval-ms 100 {options}", columns)

    def test_it_sorts_and_stays_current(self):
        host = Host(b"kvm1", [Load(b"/mid", 500, "/finance", flags=AT_LIMIT, queued_ms=200),
                              Load(b"/low", 90, queued_ms=40), Load(b"/high", 2000, "/sales")])
        self.run_hosts(host)
        self.start()
        self.shows("─/sales.*─/high.*─/finance.*─/mid.*─/low")
        self.shows("\n/high.*\n/mid[^\n]*at its limit\n/low", "t")
        self.shows("/low.*/mid.*/high.*reversed", "r")
        self.shows("/mid.*/low.*/high.*sort: queued ", "r", ">", ">")
        host.loads[1].queued_ms = 900
        self.shows("/low[^\n]* 900.00 .*/mid.*/high")
        self.shows("kvm1 +0 +1 +45.0 +2590", "h")

        self.image.corrupt(50)
        self.shows("Not current: region: the region's superblock is damaged.*kvm1")
        self.image.corrupt(50)
        self.shows("^Nothing needs attention")
        self.shows("status 0", "q")

    def test_it_fits_and_scrolls_a_small_terminal(self):
        name = b"/machine.slice/a-scope-with-a-long-name-vm%d.scope"
        self.run_hosts(Host(b"kvm1", [Load(name % n, 10, flags=AT_LIMIT) for n in range(30)]))
        self.start("--flat --sort name", columns=80)
        screen = self.shows(r"vm0\.scope kvm1 +10 [^\n]*at its limit\n[^\n]*vm1\.scope.*q quit")
        self.assertNotIn("vm29", screen)
        self.assertNotRegex(self.shows("VERDICT.*vm29", "NPage", "NPage"), "(?s)VERDICT.*vm0")
        self.tmux("resize-window", "-x", 160, "-y", 40)
        self.shows(r"SHARES.*\n/machine\.slice/[^\n]*vm0\.scope.*vm29")

    def test_it_shows_names_and_sorts_by_credit(self):
        self.run_hosts(Host(b"kvm1", [
            Load(b"/1", 10, label=b"vm spent 1", limit=9, credit=0),
            Load(b"/2", 30, label=b"pod a/plain"),
            Load(b"volume san/full", 20, limit=9, credit=1)]))
        self.start("--flat --sort credit")
        self.shows("CREDIT.*\nvolume san/full [^\n]* 100% .*\nvm spent [^\n]* 0% .*\npod a/plain ")

    def test_it_takes_turns_between_regions(self):
        self.srpctl("format", self.blank("other"))
        self.start("other")
        self.shows(r"^region \(1 of 2.*/sales")
        self.assertNotIn("/sales", self.shows(r"^other \(2 of 2", "n"))
        self.shows("This host has no LUN", "l")

    def test_refusals(self):
        self.assertIn("needs a terminal", self.refusal("top", "region"))
        self.assertIn("no column 'size'", self.refusal("top", "region", "--sort", "size", status=2))
        self.blank()
        self.start()
        self.shows("holds no srp region.*status 1")
