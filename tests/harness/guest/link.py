# SPDX-License-Identifier: GPL-2.0-or-later
"""The cable between a host and its array, played by device-mapper."""

from .cleanup import defer
from .system import read, run


class Link:
    def __init__(self, array, name):
        self._name = f"link-{array.number.replace(':', '-')}-{name}"
        self._array = array.path
        self._sectors = read(f"{array.sysfs}/size")
        self._stalled = False
        run("modprobe", "dm-mod")
        run("dmsetup", "create", self._name, "--table", f"0 {self._sectors} linear {array.path} 0")
        defer(run, "dmsetup", "remove", "--retry", self._name)
        self.path = f"/dev/mapper/{self._name}"

    def load(self, target):
        """Switches to any target, such as "flakey DEVICE 0 1 1"."""
        run("dmsetup", "load", self._name, "--table", f"0 {self._sectors} {target}")
        run("dmsetup", "resume", "--nolockfs", self._name)
        self._stalled = False

    def cut(self):
        """Fails every IO."""
        self.load("error")

    def delay(self, milliseconds):
        self.load(f"delay {self._array} 0 {milliseconds}")

    def stall(self):
        """Holds every IO until restore()."""
        run("dmsetup", "suspend", "--nolockfs", self._name)
        self._stalled = True
        defer(lambda: self._stalled and self.restore())

    def restore(self):
        self.load(f"linear {self._array} 0")
