# SPDX-License-Identifier: GPL-2.0-or-later
"""The array that the module bench_lun plays."""

import os

from guest import Host, run, wait_for, write
from guest.cleanup import defer

PARAMETERS = "/sys/module/bench_lun/parameters"


class Lun:
    """The settings are the module's parameters. The region lies at sector 0."""

    def __init__(self, hosts, **settings):
        run("modprobe", "bench_lun", f"hosts={hosts}",
            *(f"{name}={value}" for name, value in settings.items()))
        defer(wait_for, "the LUN to go",
              lambda: not run("rmmod", "bench_lun", status=None).returncode, 30, 0.5)
        self._files = {}
        self.hosts = [Host(f"/dev/lun{index}", f"host{index}") for index in range(hosts)]
        for host in self.hosts:
            host.region = host.data = host.path
            host.set("nomerges", 2)
            defer(host.set, "scheduler", "none")

    def set(self, name, value):
        write(f"{PARAMETERS}/{name}", value)

    def get(self, name):
        """Keeps the file open: opening one takes Python as long as the guest a dozen IOs."""
        if name not in self._files:
            self._files[name] = os.open(f"{PARAMETERS}/{name}", os.O_RDONLY)
            defer(os.close, self._files[name])
        return os.pread(self._files[name], 4096, 0).decode()

    def idle_ns(self):
        """The time that the guest's CPU has been idle."""
        return 1000 * int(self.get("idle_us"))

    def ios(self):
        """The requests completed in the first zone after the region's."""
        return int(self.get("completed").split(",")[1])
