# SPDX-License-Identifier: GPL-2.0-or-later
"""One host of the iSCSI rig: the functions that rig/san.py calls."""

import os
import subprocess
import time

from . import cgroup
from .host import Host, partition, srpctl
from .system import run, wait_for

LUN = "/dev/sda"

_host = None
_jobs = {}


def attach(name, first):
    global _host
    run("modprobe", "--all", "virtio_pci", "virtio_scsi", "sd_mod")
    wait_for("the LUN", lambda: os.path.exists(f"/sys/block/{os.path.basename(LUN)}/mq"))
    if first:
        partition(LUN)
    wait_for("the partitions", lambda: not run("blockdev", "--rereadpt", LUN,
                                               status=None).returncode)
    _host = Host(LUN, name)
    _host.set("scheduler", "none")


def host(method, *arguments):
    """Calls a method of Host. For a srpctl command, returns what it printed."""
    result = getattr(_host, method)(*arguments)
    return result.stdout if isinstance(result, subprocess.CompletedProcess) else result


def start(path, options=None):
    _jobs[path] = _host.start(path, **(options or {}))


def stop(path):
    _jobs.pop(path).stop()


def counters():
    """Returns this host's clock, and each cgroup's IOs so far."""
    stats = {path: cgroup.io_stat(path).get(_host.number, {}) for path in cgroup.paths()}
    return time.monotonic(), {path: int(stat.get("rios", 0)) + int(stat.get("wios", 0))
                              for path, stat in stats.items()}


def status():
    return srpctl("status", _host.region).stdout
