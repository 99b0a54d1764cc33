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
        self.disk_name = os.path.basename(self.sysfs)

    def get(self, file):
        """Reads a file under queue/."""
        return read(f"{self.sysfs}/queue/{file}")

    def set(self, file, value):
        write(f"{self.sysfs}/queue/{file}", value)

    @property
    def scheduler(self):
        return self.get("scheduler").split("[")[-1].split("]")[0]

    def diskstats(self):
        """The kernel's counters, with reads and writes summed."""
        names = "ios merges sectors ms".split()
        fields = [int(field) for field in read(f"{self.sysfs}/stat").split()]
        return {**{name: fields[at] + fields[at + 4] for at, name in enumerate(names)},
                "in_flight": fields[8], "busy_ms": fields[9], "weighted_ms": fields[10]}

    def completions(self):
        """Returns the reads and writes completed so far, and the milliseconds they took."""
        stats = self.diskstats()
        return stats["ios"], stats["ms"]
