# SPDX-License-Identifier: GPL-2.0-or-later
"""A host: one queue on the LUN, with the region in its first partition and data in its second."""

import errno
import fcntl
import json
import os
import textwrap

from .cleanup import defer
from .disk import Disk
from .fio import Job
from .link import Link
from .system import read, run, wait_for, write

POLICY_FILE = "/tmp/policy.conf"
LOOP_CTL_REMOVE = 0x4C81


def srpctl(*arguments, **options):
    return run("srpctl", *arguments, **options)


def partition(device, region_mib=16):
    # In sectors, since sfdisk rounds sizes in MiB to the device's optimal IO size.
    mib = (1 << 20) // int(Disk(device).get("logical_block_size"))
    run("sfdisk", "--no-reread", "--no-tell-kernel", device,
        input=f"{mib},{region_mib * mib}\n{(1 + region_mib) * mib},\n")


class Host(Disk):
    def __init__(self, path, name):
        super().__init__(path)
        self.name = name
        self.jobs = []
        prefix = f"{path}p" if path[-1].isdigit() else path
        self.region, self.data = f"{prefix}1", f"{prefix}2"

    def start(self, cgroup, **options):
        """Starts fio on the data partition. The options are those of Job."""
        job = Job(self, cgroup, **{"filename": self.data, **options})
        self.jobs.append(job)
        return job

    def standalone(self, policy=""):
        """Selects srp with no region, and writes the policy."""
        run("modprobe", "srp-iosched")
        self.set("scheduler", "srp")
        self.write_policy(policy)

    def write_policy(self, policy):
        for line in policy.splitlines():
            if line.strip():
                self.set("iosched/policy", line.strip() + "\n")

    def add_lun(self, other):
        """Puts another disk into this one's domain, by hand."""
        self.set("iosched/luns", f"+{other.disk_name}")
        other.set("scheduler", "srp")

    def read_srp(self, file):
        return read(f"{self.sysfs}/srp/{file}")

    def luns(self):
        """The domain's LUNs, as {name: {key: value}}."""
        return {name: dict(word.split("=") for word in words)
                for name, *words in map(str.split, self.read_srp("luns").splitlines())}

    @property
    def policy(self):
        return self.get("iosched/policy")

    @property
    def state(self):
        return self.get("iosched/state")

    @property
    def depth(self):
        return float(self.get("iosched/depth"))

    def format(self, *arguments, **options):
        return srpctl("format", self.region, *arguments, **options)

    def apply(self, policy, *arguments, **options):
        write(POLICY_FILE, textwrap.dedent(policy).lstrip("\n"))
        return srpctl("apply", self.region, POLICY_FILE, *arguments, **options)

    def srpctl(self, command, *arguments):
        return srpctl(command, self.region, *arguments)

    def stored_policy(self):
        return srpctl("policy", self.region).stdout

    def join(self, **options):
        return srpctl("join", self.region, "--host", self.name, **options)

    def leave(self, **options):
        return srpctl("leave", self.region, **options)

    def status(self):
        return json.loads(srpctl("status", self.region, "--json").stdout)


class LoopHost(Host):
    """A host of an Array. With link=True it has a Link, and can be killed."""

    def __init__(self, array, name, link=False):
        self.link = Link(array, name) if link else None
        run("modprobe", "loop")
        path = run("losetup", "--find", "--show", "--partscan", "--direct-io=on",
                   f"--sector-size={array.sector}", (self.link or array).path).stdout.strip()
        super().__init__(path, name)
        defer(self.detach)
        self.set("scheduler", "none")

    def detach(self):
        if os.path.exists(self.sysfs):
            self.set("scheduler", "none")
            run("losetup", "--detach", self.path)
            wait_for(f"{self.path} to close", lambda: not os.path.exists(f"{self.sysfs}/loop"))
            remove_loop(self.path)

    def kill(self):
        """Loses power: nothing more reaches the array, and the scheduler's state is gone."""
        self.link.cut()
        for job in self.jobs:
            job.kill()
        self.set("scheduler", "none")

    def revive(self):
        """Boots again, with no scheduler."""
        self.link.restore()


def remove_loop(path):
    """Deletes the queue, so that its settings and counters do not reach the next scenario."""
    def removed():
        try:
            fcntl.ioctl(control, LOOP_CTL_REMOVE, int(path.removeprefix("/dev/loop")))
        except OSError as error:
            if error.errno != errno.EBUSY:      # a host that lost its scheduler is saying farewell
                raise
            return False
        return True

    with open("/dev/loop-control") as control:
        wait_for(f"{path} to go", removed, within=5)


def form_cluster(hosts, policy):
    """Formats the region, stores the policy and joins the hosts."""
    hosts[0].format()
    hosts[0].apply(policy)
    for host in hosts:
        host.join()
