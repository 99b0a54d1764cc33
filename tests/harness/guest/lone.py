# SPDX-License-Identifier: GPL-2.0-or-later
"""Disks with one host and nothing between the scheduler and the driver."""

import glob
import os
import subprocess
from time import monotonic

from .array import null_blk
from .cgroup import Cgroup, io_stat
from .cleanup import defer
from .fio import Job
from .host import Host
from .system import read, run, wait_for, write


class LoneDisk(Host):
    """The whole disk is data. It serves measure() as its own array."""

    def __init__(self, path, policy):
        super().__init__(path, "lone")
        self.data = path
        self.attached = [self]
        self.set("iostats", 1)
        if policy is not None:
            self.standalone(policy)
            defer(self._deselect)

    def _deselect(self):
        if os.path.exists(self.sysfs):
            self.set("scheduler", "none")

    def counter(self, cgroup, name):
        return int(io_stat(cgroup).get(self.number, {}).get(name, 0))


class NullDisk(LoneDisk):
    """Serves `parallel` requests at a time in `service_ms` each. The settings are null_blk's."""

    def __init__(self, policy, service_ms=4, parallel=128, **settings):
        path = null_blk(**{"size": 4096, "irqmode": 2, "completion_nsec": round(service_ms * 1e6),
                           "hw_queue_depth": parallel, "submit_queues": 1, **settings})
        self.configfs = max(glob.glob("/sys/kernel/config/nullb/array*"),
                            key=lambda name: int(name.rsplit("array", 1)[1]))
        super().__init__(path, policy)

    def configure(self, name, value):
        write(f"{self.configfs}/{name}", value)


def scsi_debug(count=1, **parameters):
    """Returns the device files of `count` paths to one SCSI disk."""
    def disks():
        return sorted(f"/dev/{path.split('/')[3]}" for path in glob.glob("/sys/block/sd?/mq"))

    run("modprobe", "sd_mod")
    run("modprobe", "scsi_debug", f"add_host={count}", "vpd_use_hostno=0",
        *(f"{name}={value}" for name, value in parameters.items()))
    defer(wait_for, "scsi_debug to unload",
          lambda: not run("rmmod", "scsi_debug", status=None).returncode)
    wait_for("the SCSI disks", lambda: len(disks()) == count * parameters.get("max_luns", 1)
             and all(map(os.path.exists, disks())))
    return disks()


def mount(device, kind, *mkfs_options):
    """Makes a file system and returns where it is mounted."""
    run("modprobe", kind)
    run(f"mkfs.{kind}", "-q", *mkfs_options, device)
    run("mount", "-t", kind, device, "/mnt")
    defer(run, "umount", "/mnt")
    return "/mnt"


def mapped(name, table):
    """Makes a device-mapper device, and returns its path."""
    path = f"/dev/mapper/{name}"
    run("modprobe", "dm-mod")
    run("dmsetup", "create", name, "--table", table)
    defer(run, "dmsetup", "remove", "--retry", name)
    # Its last close would write the pages back.
    defer(os.close, os.open(path, os.O_RDONLY))
    return path


def start_in(cgroup, *command):
    process = subprocess.Popen(command, preexec_fn=Cgroup(cgroup).enter)
    defer(process.wait)
    defer(process.kill)
    return process


def dirty_pages(disk, cgroup, filename, mib):
    """Dirties scattered pages from the cgroup, and leaves them to the flusher."""
    Job(disk, cgroup, wait=False, filename=filename, rw="write:12k", direct=0, ioengine="psync",
        iodepth=1, size=f"{4 * mib}m", io_size=f"{mib}m", time_based=None, runtime=None,
        fallocate="native", invalidate=0).result()


def eager_writeback():
    for name in "dirty_expire_centisecs", "dirty_writeback_centisecs":
        path = f"/proc/sys/vm/{name}"
        defer(write, path, read(path))
        write(path, 10)


def seconds_for(action, *arguments):
    began = monotonic()
    action(*arguments)
    return monotonic() - began


def worst_seconds(report, direction):
    """The longest that one IO took, in fio's report of a job."""
    return report[direction]["lat_ns"]["max"] / 1e9
