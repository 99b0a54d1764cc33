# SPDX-License-Identifier: GPL-2.0-or-later
"""The real udev, with srp's rules alone, or LVM's too. A scenario needs "systemd" for it."""

import os
import shutil
import subprocess

from .cleanup import defer
from .system import run, wait_for, write

RULES = "/run/udev/rules.d"


def start_udev(lvm=False, **more_rules):
    """Other keywords are the names of further files of rules, which come before srp's."""
    shutil.copytree("/udev", RULES)
    defer(shutil.rmtree, "/run/udev")
    if lvm:
        shutil.copytree("/lvm-rules", RULES, dirs_exist_ok=True)
        defer(os.environ.update, {"DM_DISABLE_UDEV": os.environ.pop("DM_DISABLE_UDEV")})
    for name, text in more_rules.items():
        write(f"{RULES}/60-{name}.rules", text + "\n")
    daemon = subprocess.Popen(["systemd-udevd", "--resolve-names=never"], stderr=subprocess.DEVNULL)
    defer(daemon.wait)
    defer(run, "udevadm", "control", "--exit")
    wait_for("udev", lambda: os.path.exists("/run/udev/control"))
    run("udevadm", "control", "--ping")


def settle():
    run("udevadm", "settle")
