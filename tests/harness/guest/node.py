# SPDX-License-Identifier: GPL-2.0-or-later
"""One host of the iSCSI rig: the functions that rig/san.py calls."""

import os
import shutil
import subprocess
import time
from pathlib import Path

from . import cgroup
from .host import Host, partition, srpctl
from .system import run, wait_for

LUN = "/dev/sda"
BUILDS = "/builds"
MODULE = "/sys/module/srp_iosched"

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


def install(build):
    """Replaces the files of the module and srpctl by those in /builds/BUILD."""
    shutil.copy(f"{BUILDS}/{build}/srpctl", "/usr/bin")
    shutil.copy(f"{BUILDS}/{build}/srp-iosched.ko", f"/usr/lib/modules/{os.uname().release}")


def reload():
    srpctl("reload")


def try_srpctl(command, *arguments):
    """Returns the message of a command that must fail."""
    return srpctl(command, _host.region, *arguments, status=1).stderr


def running_builds():
    """Returns those in /builds that have the loaded module, and those with the srpctl in use."""
    def holding(file, content):
        return [path.parent.name for path in sorted(Path(BUILDS).glob(f"*/{file}"))
                if content in path.read_bytes()]

    return (holding("srp-iosched.ko", Path(MODULE, "notes/.note.gnu.build-id").read_bytes()),
            holding("srpctl", Path(shutil.which("srpctl")).read_bytes()))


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


def metrics():
    return srpctl("metrics", "--local", status=None).stdout


def wall_clock():
    return time.time()


def step_clock(seconds):
    time.clock_settime(time.CLOCK_REALTIME, time.time() + seconds)
