# SPDX-License-Identifier: GPL-2.0-or-later
"""A block device of the guest."""

import os

from .system import read, write


class Disk:
    def __init__(self, path):
        self.path = path
        device = os.stat(path).st_rdev
        self.number = f"{os.major(device)}:{os.minor(device)}"
        self.sysfs = os.path.realpath(f"/sys/dev/block/{self.number}")

    def get(self, file):
        """Reads a file under queue/."""
        return read(f"{self.sysfs}/queue/{file}")

    def set(self, file, value):
        write(f"{self.sysfs}/queue/{file}", value)

    @property
    def scheduler(self):
        return self.get("scheduler").split("[")[-1].split("]")[0]

    def completions(self):
        """Returns the reads and writes completed so far, and the milliseconds they took."""
        fields = [int(field) for field in read(f"{self.sysfs}/stat").split()]
        return fields[0] + fields[4], fields[3] + fields[7]
