# SPDX-License-Identifier: GPL-2.0-or-later
"""Just enough of systemd for a guest to run it in a PID namespace, with no units, and of udev."""

import shutil

from . import cache, userland

PROGRAMS = ("lib/systemd/systemd", "bin/systemctl", "usr/bin/systemd-run", "bin/udevadm")
LVM_RULES = ("55-dm.rules", "56-lvm.rules", "95-dm-notify.rules")


def tree():
    """A directory to lay over the guest's root."""
    def fill(directory):
        root = userland.unpacked("systemd-package", "systemd", "libsystemd-shared", "udev")
        search_path = f"{root}/{userland.LIBRARIES}/systemd:{userland.library_path(root)}"
        for program in PROGRAMS:
            userland.add_program(directory / "root", root / program, search_path)
        (directory / "root/usr/bin/systemd-udevd").symlink_to("udevadm")
        (directory / "root/lvm-rules").mkdir()
        storage = userland.unpacked("packages", *userland.PROGRAMS)
        for name in LVM_RULES:
            shutil.copy(storage / "lib/udev/rules.d" / name, directory / "root/lvm-rules")

    return cache.entry(f"systemd-{cache.key(PROGRAMS, LVM_RULES)}", fill) / "root"
