# SPDX-License-Identifier: GPL-2.0-or-later
"""Just enough of systemd for a guest to run it in a PID namespace, with no units, and of udev."""

from . import cache, userland

PROGRAMS = ("lib/systemd/systemd", "bin/systemctl", "usr/bin/systemd-run", "bin/udevadm")


def tree():
    """A directory to lay over the guest's root."""
    def fill(directory):
        root = userland.unpacked("systemd-package", "systemd", "libsystemd-shared", "udev")
        search_path = f"{root}/{userland.LIBRARIES}/systemd:{userland.library_path(root)}"
        for program in PROGRAMS:
            userland.add_program(directory / "root", root / program, search_path)
        (directory / "root/usr/bin/systemd-udevd").symlink_to("udevadm")

    return cache.entry(f"systemd-{cache.key(PROGRAMS)}", fill) / "root"
