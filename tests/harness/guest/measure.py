# SPDX-License-Identifier: GPL-2.0-or-later
"""Rates over a window of time, from the block layer's counters and never from srp's.

io.stat counts an IO when it is submitted. A job that keeps a fixed number
outstanding submits one for each that completes, so that is its delivered rate.
"""

from time import monotonic, sleep

from . import cgroup


class Snapshot:
    def __init__(self, array):
        self.time = monotonic()
        self.completed, self.busy_ms = array.completions()
        self.cgroups = {path: cgroup.io_stat(path) for path in cgroup.paths()}

    def count(self, path, disks, keys):
        return sum(int(self.cgroups.get(path, {}).get(disk.number, {}).get(key, 0))
                   for disk in disks for key in keys)


class Window:
    def __init__(self, array, first, last):
        self.array, self._first, self._last = array, first, last
        self.seconds = last.time - first.time
        completed = last.completed - first.completed
        self.array_iops = completed / self.seconds
        self.latency_ms = (last.busy_ms - first.busy_ms) / max(completed, 1)

    def rate(self, path, keys, on=None):
        """Sums these io.stat keys per second: on one disk, or on all of the array's hosts."""
        disks = [on] if on else self.array.attached
        return (self._last.count(path, disks, keys)
                - self._first.count(path, disks, keys)) / self.seconds

    def iops(self, path, on=None):
        return self.rate(path, ("rios", "wios"), on)

    def bytes_sec(self, path, on=None):
        return self.rate(path, ("rbytes", "wbytes"), on)


def measure(array, seconds, after=0):
    """Lets `after` seconds pass, then watches the array and its hosts for `seconds`."""
    sleep(after)
    first = Snapshot(array)
    sleep(seconds)
    return Window(array, first, Snapshot(array))
