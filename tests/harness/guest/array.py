# SPDX-License-Identifier: GPL-2.0-or-later
"""A storage array, played by null_blk."""

import glob
import itertools
import os

from .cleanup import defer
from .disk import Disk
from .host import LoopHost, partition
from .system import run, write

CONFIGFS = "/sys/kernel/config"
QUEUE_ROOM = 2048       # the most that the block layer allows

_serial = itertools.count()


def null_blk(**settings):
    """Creates a null_blk device with these configfs settings, and returns its path.

    Like a real disk, it has no queue for polling unless asked.
    """
    if not os.path.exists(f"{CONFIGFS}/nullb"):
        run("modprobe", "null_blk")
        run("mount", "-t", "configfs", "config", CONFIGFS)
    directory = f"{CONFIGFS}/nullb/array{next(_serial)}"
    os.mkdir(directory)
    defer(os.rmdir, directory)
    before = set(glob.glob("/sys/block/*"))
    for name, value in {"poll_queues": 0, **settings, "power": 1}.items():
        write(f"{directory}/{name}", value)
    disk, = set(glob.glob("/sys/block/*")) - before
    return f"/dev/{os.path.basename(disk)}"


class Array(Disk):
    """Serves `parallel` requests at a time in `service_ms` each, first come first served."""

    def __init__(self, service_ms=4, parallel=12, sector=512, size_mib=4096, region_mib=16,
                 **settings):
        super().__init__(null_blk(size=size_mib, blocksize=sector, memory_backed=1, discard=1,
                                  irqmode=2, completion_nsec=round(service_ms * 1e6),
                                  hw_queue_depth=parallel, submit_queues=1, **settings))
        self.iops = parallel * 1000 / service_ms
        self.sector = sector
        self.attached = []
        self.set("scheduler", "mq-deadline")
        for file, value in {"nr_requests": QUEUE_ROOM, "nomerges": 2, "iostats": 1,
                            "iosched/fifo_batch": 1, "iosched/writes_starved": 1,
                            "iosched/read_expire": 0, "iosched/write_expire": 0}.items():
            self.set(file, value)
        partition(self.path, region_mib)

    def host(self, name=None, **options):
        """Attaches a host. The options are those of LoopHost."""
        host = LoopHost(self, name or f"host{len(self.attached) + 1}", **options)
        self.attached.append(host)
        return host

    def hosts(self, count, **options):
        return [self.host(**options) for _ in range(count)]
