# SPDX-License-Identifier: GPL-2.0-or-later
"""One host of the iSCSI rig with two paths, dm-multipath and LVM."""

import json
import os

from .cgroup import io_stat
from .disk import Disk
from .fio import Job
from .host import POLICY_FILE, srpctl
from .lone import mount
from .system import read, run, sleep, wait_for, write

PATHS = ("/dev/sda", "/dev/sdb")
MAP = "/dev/mapper/lun"
REGION = "/dev/mapper/san-srp"
LVM_SETTINGS = ('devices { filter = ["a|^/dev/mapper/lun$|", "r|.*|"] '
                'obtain_device_list_from_udev = 0 } activation { udev_sync = 0 udev_rules = 0 }')

_jobs = []


def lvm(command, *arguments):
    run("lvm", command, "--config", LVM_SETTINGS, *arguments)


def assemble():
    wait_for("both paths", lambda: all(map(os.path.exists, PATHS)))
    run("modprobe", "-a", "dm-multipath", "dm-round-robin")
    sectors = read(f"{Disk(PATHS[0]).sysfs}/size")
    run("dmsetup", "create", "lun", "--table", f"0 {sectors} multipath 1 queue_if_no_path 0 1 1 "
        f"round-robin 0 2 1 {PATHS[0]} 1 {PATHS[1]} 1")


def create(policy):
    run("wipefs", "--all", MAP)
    lvm("vgcreate", "--yes", "san", MAP)
    for name, size in ("files", "64m"), ("srp", "16m"), ("raw", "64m"):
        lvm("lvcreate", "--yes", "--name", name, "--size", size, "san")
    srpctl("format", REGION)
    write(POLICY_FILE, policy)
    srpctl("apply", REGION, POLICY_FILE)


def join(name):
    lvm("vgchange", "--activate", "y", "san")
    srpctl("join", REGION, "--host", name)
    return Disk(MAP).scheduler


def verify(volume):
    filename = f"/dev/mapper/san-{volume}"
    if volume == "files":
        filename = mount(filename, "ext4", "-E", "lazy_itable_init=0,lazy_journal_init=0") + "/file"
    _jobs.append(Job(Disk(MAP), f"/vm-{volume}", filename=filename, rw="randwrite", size="8m",
                     iodepth=16, norandommap=None, verify="crc32c", verify_backlog=64,
                     verify_fatal=1, verify_state_save=0))


def iops(seconds):
    def count():
        stat = io_stat(_jobs[0].cgroup.path)[Disk(MAP).number]
        return int(stat["rios"]) + int(stat["wios"])

    before = count()
    sleep(seconds)
    return (count() - before) / seconds


def fail_a_path():
    write(f"{Disk(PATHS[0]).sysfs}/device/state", "offline\n")
    wait_for("the path to fail", lambda: " F " in run("dmsetup", "status", "lun").stdout)


def finish():
    """Returns the reads that fio verified, and the hosts' states."""
    hosts = json.loads(srpctl("status", REGION, "--json").stdout)["hosts"]
    return _jobs[0].stop()["read"]["total_ios"], [host["state"] for host in hosts]
