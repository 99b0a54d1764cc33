# SPDX-License-Identifier: GPL-2.0-or-later
"""The work on a policy grows as the policy does. It is counted in instructions."""

import re

from harness import SRPCTL, Case, slow
from programs import installed, output

SCOPE = r"/machine.slice/machine-qemu\x2d{0}\x2dguest{0:05}.scope"

# Rules, each with what it matches. The last draws a warning.
SHAPES = (("cgroup /machine.slice/*host{0:05}*", SCOPE.replace("guest", "host")),
          ("vm guest{0:05}", SCOPE),
          ("pod team{0:05}/*", "pod team{0:05}/web"),
          ("cgroup /odd[{0:05}]", "/odd[{0:05}]"))


@slow
class Growth(Case):
    def instructions(self, count, *arguments):
        """Runs a command beside a policy with so many rules of each shape, and its region."""
        pairs = [(rule.format(n), name.format(n)) for rule, name in SHAPES for n in range(count)]
        self.write("demands.csv",
                   "host,cgroup,demand\n" + "".join(f"kvm1,{name},100\n" for _, name in pairs))
        self.blank()
        self.srpctl("format", "region")
        self.apply("".join(f"{rule} limit=50\n" for rule, _ in pairs))
        self.write("changed.conf", "".join(f"{rule} limit=60\n" for rule, _ in pairs))
        said = output(installed("valgrind"), "--tool=cachegrind", "--cache-sim=no",
                      "--cachegrind-out-file=counts", SRPCTL, *arguments, cwd=self.directory)
        return int(re.search(r"I +refs: +([\d,]+)", said)[1].replace(",", ""))

    def assert_linear(self, *arguments):
        """A step of 3000 rules takes three times what the 1000 before did; if squared, 15."""
        none, some, many = (self.instructions(count, *arguments) for count in (1, 251, 1001))
        self.assertLess((many - some) / (some - none), 3.5)

    def test_plan(self):
        self.assert_linear("plan", "policy.conf", "demands.csv")

    def test_check(self):
        self.assert_linear("check", "policy.conf")

    def test_apply(self):
        self.assert_linear("apply", "region", "changed.conf")

    def test_set(self):
        self.assert_linear("set", "region", "vm", "new", "limit=5")
