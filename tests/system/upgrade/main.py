# SPDX-License-Identifier: GPL-2.0-or-later
"""Upgrades two iSCSI guests from a release to the checkout, one at a time and under load."""

import argparse
import collections
import json
import shutil
import time

import released
from demo.showcase import VMS, Showcase
from guest import expect
from rig import Failure, cache, process, san, userland
from rig.runner import Scoreboard
from rig.workshop import Workshop

CURRENT = "checkout"
LOCAL_RULE = "cgroup /local pool=/sales limit=77"
SETTLE_S, MEASURE_S = 6, 10
LOG_LINES_KEPT = 200


class Upgrade(Showcase):
    """The demo's six VMs and three pools. Each pool has a VM on either host."""

    def __init__(self, rig, release):
        super().__init__(rig, cache.progress)
        self._release = release
        self._builds = dict.fromkeys(san.HOSTS, release.name)
        self._generation = 1

    def roll(self):
        old, new = san.HOSTS
        self._san.call_all("install", self._release.name)
        phases = self.play(SETTLE_S, MEASURE_S)
        next(phases)        # with no scheduler, to size the policy
        self.check(next(phases))
        self._check_hosts()

        self._upgrade(new)
        self._hold(f"{new} is upgraded")
        # Each limit lies well outside the tolerance of the one before.
        for host, factor in (new, 0.7), (old, 1.6):
            self.limit = round(factor * self.limit)
            self._apply(host, self.policy)
            self._hold(f"{host} has set the limit to {self.limit}")

        self._change_and_undo(old, new)
        self._grow(old, new)

        self._say(f"{new} stores a policy with every key of the release")
        every_key = released.text(self._release, "tiered.conf")
        self._apply(new, every_key)
        self._advance(SETTLE_S)
        self._check_hosts()
        for host, policy in self._san.call_all("host", "get", "../srp/policy").items():
            expect.that(f"{host} has that policy in force", policy == every_key.strip())

        self._apply(old, self.policy)
        self._upgrade(old)
        self._hold("Both are upgraded")

    def _apply(self, host, policy):
        self._san.call(host, "host", "apply", policy)
        self._generation += 1

    def _change_and_undo(self, old, new):
        """The old host has stored the policy last, and so that is in no log yet."""
        self._say(f"{new} sets a line and rolls it back")
        for arguments, wanted in (("set", "pool /spare limit=1k"), True), (("rollback",), False):
            self._san.call(new, "host", "srpctl", *arguments)
            self._generation += 1
            self._advance(SETTLE_S)
            self._check_hosts()
            expect.equal(f"{old} has the line after {arguments[0]}", "pool /spare limit=1000"
                         in self._san.call(old, "host", "get", "../srp/policy"), wanted)
        log = json.loads(self._san.call(new, "host", "srpctl", "log", "--json"))["generations"]
        expect.equal("the log", [entry["command"] for entry in log],
                     ["rollback to 3", "set", None, "apply", None])

    def _upgrade(self, host):
        """With its VMs running, and a rule of its own."""
        self._say(f"upgrading {host}")
        self._san.call(host, "host", "write_policy", LOCAL_RULE)
        self._san.call(host, "install", CURRENT)
        self._san.call(host, "reload")
        self._builds[host] = CURRENT
        expect.contains(f"{host}'s policy", self._san.call(host, "host", "get", "../srp/policy"),
                        LOCAL_RULE)
        self._san.call(host, "host", "write_policy", "cgroup /local remove")

    def _grow(self, old, new):
        self._say(f"{new} resizes the region")
        refusal = self._san.call(new, "try_srpctl", "resize", "--hosts=66")
        expect.contains("beside an old host", refusal, f"srp on {old} is too old")
        self._san.call(new, "host", "srpctl", "resize", "--hosts=66", "--force")
        self._san.call(old, "host", "join")
        self._hold(f"{old} has joined the larger region")

    def _hold(self, title):
        self.check(self._judged(self._watch(title, SETTLE_S, MEASURE_S), VMS))
        self._check_hosts()
        for host, status in self._san.call_all("host", "status").items():
            seen = {each["cgroup"]: (each["pool"][1:], each["host"])
                    for each in status["workloads"]}
            expect.equal(f"{host}: the VMs that it does not show in their pools and hosts",
                         [vm for vm, place in VMS.items() if seen.get(vm) != place], [])

    def _check_hosts(self):
        for host, build in self._builds.items():
            expect.equal(f"{host}: the builds of its module and its srpctl",
                         self._san.call(host, "running_builds"), [[build], [build]])
            status = self._san.call(host, "host", "status")
            expect.equal(f"{host}: the hosts, and their policies' generations",
                         sorted((each["host"], each["state"], each["policy_generation"])
                                for each in status["hosts"]),
                         [(name, "joined", self._generation) for name in san.HOSTS])


def stock(workshop, tree, release):
    """Gives the guests both builds, for guest/node.py to install."""
    for name, commit in (release.name, release.name), (CURRENT, None):
        cache.progress(f"building the module and srpctl of {commit or 'the checkout'}")
        module, srpctl = workshop.module_and_srpctl(san.KERNEL, commit)
        (tree / "builds" / name).mkdir(parents=True)
        for product in module, srpctl:
            shutil.copy(product, tree / "builds" / name)
        userland.add_libraries(tree, srpctl)
    # With a module in place from the start, modprobe knows its name and what it depends on.
    san.prepare(workshop, needs=("module",))
    workshop.include(san.KERNEL, tree)
    workshop.pack()


def upgrade_from(release, log):
    with cache.scratch() as directory:
        workshop = Workshop(directory)
        stock(workshop, directory / "tree", release)
        with san.start(workshop, log) as rig, expect.collect():
            Upgrade(rig, release).roll()


def main():
    releases = {release.name: release for release in released.releases()}
    parser = argparse.ArgumentParser(prog="tests/system/upgrade/run", description=__doc__)
    parser.add_argument("--release", action="append", choices=releases,
                        help="only from this release")
    names = parser.parse_args().release or releases

    scoreboard = Scoreboard(verbose=False)
    for name in names:
        log, began = collections.deque(maxlen=LOG_LINES_KEPT), time.monotonic()
        verdict, details = "ok", ()
        try:
            upgrade_from(releases[name], log.append)
        except (Failure, expect.Unmet) as failure:
            verdict, details = "FAIL", (*log, str(failure))
        scoreboard.record(verdict, f"upgrade/{name}", time.monotonic() - began, details)
    return scoreboard.close()


if __name__ == "__main__":
    process.supervise(main)
