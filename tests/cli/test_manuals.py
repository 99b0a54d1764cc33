# SPDX-License-Identifier: GPL-2.0-or-later
"""The manual, its man pages and the completion keep up with srpctl."""

import os
import re
import textwrap

from harness import SRPCTL, Case
from programs import CHECKOUT, installed, output

MANUAL = CHECKOUT / "Documentation"
MAN = MANUAL / "man"
CODE_BLOCK = re.compile(r"^```\w*\n(.*?)^```\n", re.M | re.S)


def page(name):
    mandoc = installed("mandoc")
    output(mandoc, "-T", "lint", "-W", "warning", MAN / name)
    return re.sub(".\b", "", output(mandoc, "-T", "ascii", "-O", "width=200", MAN / name))


def prose(path):
    return CODE_BLOCK.sub("", path.read_text())


def anchors(path):
    """The names by which a link can point at the page's headings."""
    return {re.sub(r"[^-\w ]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", prose(path), re.M)}


class Manuals(Case):
    def test_the_man_pages_are_what_make_man_writes(self):
        installed("pandoc")
        output("make", "-f", "Documentation/man.mk", f"MAN_OUTPUT={self.directory}", cwd=CHECKOUT)
        for committed in MAN.glob("*.[1-8]"):
            self.assertTrue(committed.read_text() == (self.directory / committed.name).read_text(),
                            f"{committed.name} is stale: run 'make man'")

    def test_every_command_is_in_the_man_page_as_in_its_help(self):
        text = page("srpctl.8")
        commands = re.findall(r"^  (\w+) {2,}[A-Z]", self.srpctl("--help").stdout, re.M)
        self.assertIn("status", commands)
        for command in commands:
            usage = self.srpctl(command, "--help").stdout.splitlines()[0].removeprefix("Usage: ")
            section = re.search(rf"^   {command}\n +(.*)\n((?:\n|    .*\n)*)", text, re.M)
            self.assertTrue(section, f"{command} has no section")
            synopsis, description = section.groups()
            options = re.findall(r"\[(--.*?)\]", usage)
            if len(usage) < 170:
                self.assertEqual(synopsis, usage)
                for option in {each.split()[0] for each in options} - {"--json"}:
                    self.assertRegex(description, rf"{option}[,.\s]")
                continue
            self.assertEqual(synopsis, usage.split(" [")[0] + " [option]...")
            for option in options:
                self.assertRegex(description, rf"\n +{option}\s")

    def test_every_key_is_in_the_policy_page_and_its_example_is_valid(self):
        text = page("srp-policy.5")
        source = (CHECKOUT / "core/policy/policy.c").read_text()
        keys = re.findall(r'\] = (?:{ |\w+_KEY\()"(\w+)"', source)
        keys += re.findall(r'CAP_KEYS\(\w+, \w+, "(\w+)"', source)
        self.assertLessEqual({"reservation", "total_iops_sec"}, set(keys))
        for key in keys:
            self.assertRegex(text, rf"\n +{key}=")
        example = textwrap.dedent(re.search(r"\nEXAMPLES\n(.*?)\n\S", text, re.S)[1])
        plan = self.plan(example, "host,cgroup,demand\n"
                                  "h,/machine.slice/machine-qemu\\x2d1\\x2dfinance1.scope,max\n")
        self.assertEqual(plan["workloads"][0]["entitlement"], 500)

    def test_the_worked_example_is_what_plan_prints(self):
        example = (MANUAL / "concepts.md").read_text().split("\n## A worked example\n")[1]
        policy, demands, session = CODE_BLOCK.findall(example)
        self.write("policy.conf", policy)
        self.write("demands.csv", demands)
        command, shown = session.removeprefix("$ srpctl ").split("\n", 1)
        printed = self.srpctl(*command.split(), env=os.environ | {"LC_ALL": "C.UTF-8"}).stdout
        self.assertEqual(printed, shown)

    def test_the_libraries_to_install_are_those_of_the_debian_package(self):
        control = (CHECKOUT / "debian/control").read_text()
        needed = re.findall(r"[-\w]+-dev\b", re.search(r"Build-Depends:(\n .*)+", control)[0])
        self.assertIn("libblkid-dev", needed)
        listed = re.findall(r"[-\w]+-dev(?=\s)", (MANUAL / "install.md").read_text())
        self.assertCountEqual(listed, needed)

    def test_every_link_leads_somewhere(self):
        for path in [*CHECKOUT.glob("*.md"), *MANUAL.glob("*.md"), CHECKOUT / "examples/README.md"]:
            for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", prose(path)):
                with self.subTest(page=path.name, file=file, anchor=anchor):
                    target = path.parent / (file or path.name)
                    self.assertTrue(target.exists())
                    if anchor:
                        self.assertIn(anchor, anchors(target))

    def test_completion(self):
        self.write("policy.conf", "")
        script = ('. "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1));'
                  '_srpctl "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"; echo "${COMPREPLY[*]}"')
        for line, offered in {
            "p": "policy plan place", "cal": "calibrate", "help do": "doctor",
            "join region --": "--host --lun --luns --no-cgroup-setup --help",
            "join region --host ": "", "join region --lun po": "policy.conf",
            "top --sort de": "demand device", "top --sort = q": "queued",
            "apply region po": "policy.conf", "apply --dry-run po": "policy.conf",
            "metrics --output po": "policy.conf", "nonsense ": "",
            "re": "resize reload rescan record", "why db --f": "--from",
            "why db --from po": "policy.conf", "resize region --h": "--hosts --help",
            "forget region --": "--json --help", "reload --j": "--json",
            "names --p": "--pve --pods", "names --pve po": "", "vol": "volumes",
            "balance a --prefer q": "quiet", "balance a --rules po": "policy.conf",
        }.items():
            with self.subTest(line):
                self.assertEqual(output("bash", "-c", script, CHECKOUT / "tools/completion/srpctl",
                                        SRPCTL, *line.split(" "), cwd=self.directory),
                                 offered + "\n")
