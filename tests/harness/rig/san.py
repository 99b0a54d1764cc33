# SPDX-License-Identifier: GPL-2.0-or-later
"""Two guests on one iSCSI LUN, in real time. guest/node.py is their end of it."""

import contextlib
import time

from . import packages, target

KERNEL = "6.12"
HOSTS = ("host1", "host2")


def prepare(workshop, needs=("module", "srpctl")):
    workshop.order(KERNEL, needs)
    packages.install("qemu-block-extra")
    target.install()


def _qualified(function):
    return f"guest.{function}" if "." in function else f"guest.node.{function}"


class San:
    def __init__(self, guests):
        self._guests = guests

    def call(self, host, function, *arguments):
        """Runs a function of guest/node.py, or FILE.function, on one host."""
        return self._guests[host].call(_qualified(function), *arguments)

    def call_all(self, function, *arguments):
        """Runs it on all hosts at once, and returns {host: result}."""
        for guest in self._guests.values():
            guest.send(_qualified(function), *arguments)
        return {host: guest.receive() for host, guest in self._guests.items()}

    def set_clock(self, host):
        """Does what NTP would: a guest boots with the time only to within a second."""
        def ask():
            before = time.time()
            there = self.call(host, "wall_clock")
            after = time.time()
            return after - before, (before + after) / 2 - there

        _, behind_s = min(ask() for _ in range(16))
        self.call(host, "step_clock", behind_s)

    def format(self):
        self.call(HOSTS[0], "host", "format")

    def form_cluster(self, policy):
        self.call(HOSTS[0], "host", "apply", policy)
        self.call_all("host", "join")

    def sample(self):
        return self.call_all("counters")


def rates(first, last):
    """Returns {cgroup: IOPS} between two samples, each host by its own clock."""
    iops = {}
    for host, (now, counts) in last.items():
        then, earlier = first[host]
        for cgroup, count in counts.items():
            iops[cgroup] = iops.get(cgroup, 0) + (count - earlier.get(cgroup, 0)) / (now - then)
    return iops


def _path(url, host, number):
    drive = (f"file={url},file.initiator-name={target.IQN}:{host}-{number},format=raw,if=none,"
             f"id=lun{number}")
    return ("-drive", drive,
            "-device", f"virtio-scsi-pci,id=hba{number},virtqueue_size=256,cmd_per_lun=128",
            "-device", f"scsi-block,bus=hba{number}.0,drive=lun{number}")


def _devices(url, host, paths):
    return [word for number in range(paths) for word in _path(url, host, number)]


@contextlib.contextmanager
def start(workshop, log, paths=1):
    with target.serve() as url, contextlib.ExitStack() as running:
        guests = {}
        for host in HOSTS:
            guests[host] = workshop.boot(KERNEL, lambda line, host=host: log(f"{host}: {line}"),
                                         virtual_time=False,
                                         devices=_devices(url, host, paths))
            running.callback(guests[host].close)
        san = San(guests)
        for host in HOSTS:
            san.set_clock(host)
            san.call(host, "attach", host, host == HOSTS[0])
        yield san
