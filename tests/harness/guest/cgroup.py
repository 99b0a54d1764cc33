# SPDX-License-Identifier: GPL-2.0-or-later
"""cgroups, named by their paths as in a policy."""

import os

from .cleanup import defer
from .system import read, wait_for, write

MOUNT = "/sys/fs/cgroup"


class Cgroup:
    """Creates the cgroup and its ancestors if they do not exist."""

    def __init__(self, path):
        self.path = path
        self.directory = MOUNT + path
        if not os.path.exists(self.directory):
            Cgroup(os.path.dirname(path)).set("cgroup.subtree_control", "+io +memory")
            os.mkdir(self.directory)
            defer(self.remove)

    def set(self, file, value):
        write(f"{self.directory}/{file}", value)

    def get(self, file):
        return read(f"{self.directory}/{file}")

    def enter(self):
        self.set("cgroup.procs", 0)

    def remove(self):
        if os.path.exists(self.directory):
            wait_for(f"{self.path} to empty", lambda: "populated 0" in self.get("cgroup.events"))
            os.rmdir(self.directory)


def io_stat(path):
    """Returns {"major:minor": {key: text}}. The counts include the cgroup's descendants."""
    lines = (line.split() for line in read(f"{MOUNT}{path}/io.stat").splitlines())
    return {words[0]: dict(word.split("=", 1) for word in words[1:] if "=" in word)
            for words in lines if words}


def paths():
    return [directory[len(MOUNT):] for directory, _, _ in os.walk(MOUNT) if directory != MOUNT]
