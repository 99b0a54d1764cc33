# SPDX-License-Identifier: GPL-2.0-or-later
"""Returns the guest to how it booted, and checks that it did."""

import contextlib
import glob
import os

from .expect import Unmet
from .system import read, run, sleep, wait_for, write

KMEMLEAK = "/sys/kernel/debug/kmemleak"
KMEMLEAK_MIN_AGE_S = 5      # it reports nothing younger

_undo = contextlib.ExitStack()


def defer(function, *arguments):
    """Calls this when the scenario ends, before all that was deferred earlier."""
    _undo.callback(function, *arguments)


def undo():
    _undo.close()


def _processes():
    for path in glob.glob("/proc/[0-9]*/exe"):
        with contextlib.suppress(OSError):      # a kernel thread, or gone
            yield f"{path} {os.readlink(path)}"


def inventory():
    patterns = ("/sys/block/dm-*", "/sys/block/sd*", "/sys/block/loop*/loop",
                "/sys/kernel/config/nullb/*/", "/sys/fs/cgroup/*/")
    mounts = (line for line in read("/proc/mounts").splitlines() if "configfs" not in line)
    return {*(path for pattern in patterns for path in glob.glob(pattern)), *mounts,
            *_processes(), *read("/proc/swaps").splitlines(),
            "online CPUs " + read("/sys/devices/system/cpu/online")}


def _check_leaks(modules):
    sleep(KMEMLEAK_MIN_AGE_S)
    for _ in range(2):      # an object is reported once it is unchanged since the last scan
        write(KMEMLEAK, "scan")
    if leaks := read(KMEMLEAK):
        raise Unmet(f"{leaks}\nmemory leaked, with these modules loaded:\n{modules}")


def restore(before):
    undo()
    modules = read("/proc/modules")
    for module in ("srp_kunit", "srp_iosched"):
        if os.path.exists(f"/sys/module/{module}"):
            wait_for(f"{module} to unload",
                     lambda: not run("rmmod", module, status=None).returncode, step=0.5)
    try:
        wait_for("the clean-up", lambda: inventory() == before, within=5)
    except Unmet:
        raise Unmet(f"not cleaned up: {sorted(inventory() ^ before)}") from None
    if os.path.exists(KMEMLEAK):
        _check_leaks(modules)


def print_state():
    """Prints what srp says of itself, as a help in reading a failure."""
    for policy in sorted(glob.glob("/sys/block/*/queue/iosched/policy")):
        for name in ("host", "state", "depth", "policy"):
            path = f"{os.path.dirname(policy)}/{name}"
            with contextlib.suppress(OSError):
                print(f"{path}: {read(path)}")
