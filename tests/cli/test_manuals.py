# SPDX-License-Identifier: GPL-2.0-or-later
"""The man pages and the completion keep up with srpctl."""

import re
import textwrap

from harness import SRPCTL, Case
from programs import CHECKOUT, installed, output

MAN = CHECKOUT / "Documentation/man"


def page(name):
    mandoc = installed("mandoc")
    output(mandoc, "-T", "lint", "-W", "warning", MAN / name)
    return re.sub(".\b", "", output(mandoc, "-T", "ascii", "-O", "width=200", MAN / name))


class Manuals(Case):
    def test_every_command_is_in_the_man_page_as_in_its_help(self):
        text = page("srpctl.8")
        for command in re.findall(r"^  (\w+) {2,}[A-Z]", self.srpctl("--help").stdout, re.M):
            usage = self.srpctl(command, "--help").stdout.splitlines()[0]
            usage = usage.removeprefix("Usage: srpctl ")
            if len(usage) < 160:
                self.assertIn(usage + "\n", text)
                continue
            section = text.split(usage.split(" [")[0] + " [option]...\n")[1]
            for option in re.findall(r"\[(--.*?)\]", usage):
                self.assertRegex(section, rf"\n +(--.*, )?{option}[,\s]")

    def test_every_key_is_in_the_policy_page_and_its_example_is_valid(self):
        text = page("srp-policy.5")
        source = (CHECKOUT / "core/policy/policy.c").read_text()
        keys = re.findall(r'\] = (?:{ |\w+_KEY\()"(\w+)"', source)
        self.assertIn("reservation", keys)
        for key in keys:
            self.assertRegex(text, rf"\n +{key}=")
        example = textwrap.dedent(text.split("\nEXAMPLES\n")[1].split("\nSEE ALSO")[0])
        plan = self.plan(example, "host,cgroup,demand\n"
                                  "h,/machine.slice/machine-qemu\\x2d1\\x2dfinance1.scope,max\n")
        self.assertEqual(plan["workloads"][0]["entitlement"], 500)

    def test_completion(self):
        self.write("policy.conf", "")
        script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
                  '_srpctl "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}"')
        for line, offered in {
            "p": "policy plan place", "cal": "calibrate", "help do": "doctor",
            "join region --": "--host --no-cgroup-setup --help", "join region --host ": "",
            "top --sort de": "demand device", "top --sort = q": "queued",
            "apply region po": "policy.conf", "apply --dry-run po": "policy.conf",
            "metrics --output po": "policy.conf", "nonsense ": "",
            "balance a --prefer q": "quiet", "balance a --rules po": "policy.conf",
        }.items():
            with self.subTest(line):
                self.assertEqual(output("bash", "-c", script, CHECKOUT / "tools/completion/srpctl",
                                        SRPCTL, *line.split(" "), cwd=self.directory),
                                 offered + "\n")
