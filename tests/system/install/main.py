# SPDX-License-Identifier: GPL-2.0-or-later
"""Follows Documentation/install.md on two hosts with systemd, multipath and LVM.

The packages are built and installed in chroots, where the compiler is not emulated.
Each step goes on from the one before.
"""

import argparse
import contextlib
import json
import re
import tempfile
import time
from pathlib import Path

from guest import expect
from rig import CHECKOUT, Failure, cache, chroot, process
from rig.runner import Scoreboard

from . import debs, server

REGION = "/dev/san/srp"
UNIT = "srp@dev-san-srp.service"
MAP, OTHER_MAP = ("/dev/mapper/3" + wwn.removeprefix("0x") for wwn in server.WWNS)
QUEUE, OTHER_QUEUE = (f"/sys/block/$(basename $(realpath {each}))/queue"
                      for each in (MAP, OTHER_MAP))
OTHER_JOINED = f"grep -qx joined {OTHER_QUEUE}/iosched/state"
JOINED = f"grep -qx joined {QUEUE}/iosched/state && systemctl is-active {UNIT}"
MOST_COMMANDS = 6
LIMIT_IOPS = 100        # of the manual's pool /batch
SETTLE_S = 16           # four of the default period
WINDOW_S = 8


def manual(host):
    """The commands that the manual gives for a host."""
    text = (CHECKOUT / "Documentation/install.md").read_text()
    block = re.search(rf"```sh\n# on {host}\n(.*?)```", text, re.S)[1]
    return re.findall(r".*<<EOF\n(?:.*\n)*?EOF\n|.+\n", block)


def rates(hosts, scope, files="/dev/san/data"):
    """Reads in a scope of that name on each host. Returns their IOPS, by io.stat."""
    def sample(host):
        """One process reads the clock and the counter: starting another takes time."""
        maps = "|".join(host.run(f"stat -Lc %Hr:%Lr {MAP} {OTHER_MAP}").split())
        text = host.run(f"cat /proc/uptime {stat}")
        reads = re.findall(rf"^(?:{maps}) .* rios=(\d+)", text, re.M)
        return float(text.split()[0]), sum(map(int, reads))

    stat = f"/sys/fs/cgroup/system.slice/{scope}.scope/io.stat"
    for host in hosts:
        host.run(f"systemd-run --scope --unit={scope} fio --name=reader --filename={files} "
                 "--rw=randread --direct=1 --ioengine=libaio --iodepth=8 --time_based "
                 "--runtime=600 >/dev/null 2>&1 &")
    for host in hosts:
        if not host.comes_true(f"grep -q 'rios=[1-9][0-9][0-9]' {stat}"):
            raise Failure(f"{host.name}: {stat} shows no reads")
    time.sleep(SETTLE_S)
    first = [sample(host) for host in hosts]
    time.sleep(WINDOW_S)
    last = [sample(host) for host in hosts]
    for host in hosts:
        host.run(f"systemctl stop {scope}.scope")
    return [(new - old) / (end - start) for (start, old), (end, new) in zip(first, last)]


def members(host):
    status = json.loads(host.run(f"srpctl status {REGION} --json"))
    return {member["host"]: member["state"] for member in status["hosts"]}


class Trial:
    def __init__(self, directory, stack, log):
        self.directory, self.stack, self.log = directory, stack, log
        self.debs, self.root = directory / "debs", directory / "root"

    def in_root(self, script):
        output = chroot.enter(self.root, "sh", "-ec", script, shared=self.debs,
                              directory=self.debs)
        self.log(output)
        return output

    def releases(self):
        return self.in_root("ls -v /usr/lib/modules").split()

    def expect_module(self, release):
        expect.contains("DKMS's module",
                        self.in_root(f"modinfo -k {release} -F vermagic srp-iosched"), release)

    def packages_pass_lintian(self):
        self.debs.mkdir()
        self.log(debs.build(self.debs))
        expect.equal("packages", sorted(path.name.split("_")[0]
                                        for path in self.debs.glob("*.deb")),
                     ["srp-iosched-dkms", "srpctl", "srpctl-dbgsym"])
        expect.equal("lintian's errors and warnings", debs.lintian(self.debs, self.log), [])

    def dkms_builds_without_kernel_source(self):
        chroot.copy(chroot.system(*server.PACKAGES), self.root)
        (self.root / "etc/apt/apt.conf.d/90unattended").write_text(
            'APT::Get::Assume-Yes "true";\nAPT::Install-Recommends "false";\n')
        expect.equal("the second host's first command", manual("kvm2")[0], manual("kvm1")[0])
        self.in_root(manual("kvm1")[0])
        self.old, = self.releases()
        self.expect_module(self.old)
        version = next(self.debs.glob("srpctl_*.deb")).name.split("_")[1]
        expect.equal("the version", self.in_root("srpctl --version").split(), ["srpctl", version])

    def dkms_builds_for_a_new_kernel(self):
        self.in_root(f"apt-get -t {chroot.BACKPORTS} install linux-image-amd64 "
                     "linux-headers-amd64 && apt-get clean")
        _, self.new = self.releases()
        self.expect_module(self.new)

    def manual_joins_two_hosts(self):
        disk, luns = self.directory / "disk", [self.directory / wwn for wwn in server.WWNS]
        server.make_disk(self.root, disk)
        process.run("truncate", "--size=256M", *luns)
        self.hosts = [server.Server(name, self.root, disk, luns, self.log)
                      for name in ("kvm1", "kvm2")]
        for host in self.hosts:
            self.stack.callback(host.close)
            host.boot(self.old)
        first, second = self.hosts
        for host in self.hosts:
            expect.that(f"{host.name} has the map", host.comes_true(f"test -b {MAP}"))
        first.run(f"vgcreate san {MAP}; lvcreate --name data --size 128M san")
        second.run("vgchange --activate y san")

        for host in self.hosts:
            commands = manual(host.name)
            expect.at_most(f"commands on {host.name}", len(commands), MOST_COMMANDS)
            for command in commands[1:]:
                host.run(command)
        expect.equal("hosts", members(first), {"kvm1": "joined", "kvm2": "joined"})

    def limit_spans_both_hosts(self):
        expect.at_least("IOPS outside the pool", *rates(self.hosts[:1], "other"), 2 * LIMIT_IOPS)
        expect.figure("IOPS in the pool", sum(rates(self.hosts, "backup")),
                      expect.limited(LIMIT_IOPS))

    def limit_spans_both_luns(self):
        for host in self.hosts:
            for command in manual("every host"):
                host.run(command)
        expect.figure("IOPS in the pool",
                      sum(rates(self.hosts, "backup", f"/dev/san/data:{OTHER_MAP}")),
                      expect.limited(LIMIT_IOPS))

    def new_map_is_taken_in(self):
        host = self.hosts[1]
        host.run(f"multipath -f {Path(OTHER_MAP).name}; test ! -e {OTHER_MAP}; multipath")
        expect.that("joined", host.comes_true(OTHER_JOINED))

    def shutdown_leaves(self):
        first, second = self.hosts
        first.shut_down()
        expect.equal("hosts", members(second), {"kvm2": "joined"})

    def policy_holds_after_booting_the_new_kernel(self):
        first, second = self.hosts
        first.boot(self.new)
        expect.equal("kernel", first.run("uname -r"), self.new)
        expect.that("joined", first.comes_true(f"{JOINED} && {OTHER_JOINED}"))
        expect.equal("hosts", members(second), {"kvm1": "joined", "kvm2": "joined"})
        expect.figure("IOPS in the pool", *rates([first], "backup"), expect.limited(LIMIT_IOPS))

    def returning_path_rejoins(self):
        host = self.hosts[1]
        host.run(f"echo none >{QUEUE}/scheduler")
        path = host.run(f"ls {QUEUE}/../slaves").split()[0]
        host.run(f"multipathd fail path {path}; multipathd reinstate path {path}")
        expect.that("joined", host.comes_true(JOINED))

    def returning_map_rejoins(self):
        first, second = self.hosts
        second.run("vgchange --activate n san")
        expect.that("left with the LV", second.comes_true(f"test ! -e {QUEUE}/iosched/state"))
        expect.equal("hosts", members(first), {"kvm1": "joined"})
        second.run(f"multipath -f {Path(MAP).name}; test ! -e {MAP}; multipath")
        expect.that("joined", second.comes_true(JOINED))

    def stopped_unit_stays_stopped(self):
        host = self.hosts[1]
        host.run(f"systemctl stop {UNIT}; udevadm trigger --settle {MAP}; sleep 2")
        expect.equal("unit", host.attempt(f"systemctl is-active {UNIT}")[1], "inactive")
        expect.that("left", "[srp]" not in host.run(f"cat {QUEUE}/scheduler"))

    def removal_leaves(self):
        host = self.hosts[0]
        host.run("dpkg --purge srpctl")
        expect.that("left", "[srp]" not in host.run(f"cat {QUEUE}/scheduler"))
        self.in_root("dpkg --purge srpctl srp-iosched-dkms")
        expect.equal("files left", self.in_root(
            "find /etc /usr /var/lib/dkms -name 'srp-iosched*' -o -name 'srpctl*'"), "")

    STEPS = (packages_pass_lintian, dkms_builds_without_kernel_source,
             dkms_builds_for_a_new_kernel, manual_joins_two_hosts, limit_spans_both_hosts,
             limit_spans_both_luns, new_map_is_taken_in, shutdown_leaves,
             policy_holds_after_booting_the_new_kernel, returning_path_rejoins,
             returning_map_rejoins, stopped_unit_stays_stopped, removal_leaves)


def main():
    parser = argparse.ArgumentParser(prog="tests/system/install/run", description=__doc__)
    parser.add_argument("-v", "--verbose", action="store_true", help="show all output as it comes")
    scoreboard = Scoreboard(parser.parse_args().verbose)
    output = []
    log = print if scoreboard.verbose else output.append

    cache.ROOT.mkdir(parents=True, exist_ok=True)
    with contextlib.ExitStack() as stack:
        # A chroot needs device nodes and gigabytes, which /tmp may not give.
        directory = stack.enter_context(tempfile.TemporaryDirectory(dir=cache.ROOT))
        trial = Trial(Path(directory), stack, log)
        for step in Trial.STEPS:
            name, began = f"install/{step.__name__}", time.monotonic()
            output.clear()
            try:
                with expect.collect(log):
                    step(trial)
                scoreboard.record("ok", name, time.monotonic() - began)
            except (expect.Unmet, Failure) as error:
                scoreboard.record("FAIL", name, details=[*output, str(error)])
                if isinstance(error, Failure):
                    break
    return scoreboard.close()


if __name__ == "__main__":
    process.supervise(main)
