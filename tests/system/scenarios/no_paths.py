# SPDX-License-Identifier: GPL-2.0-or-later
"""A multipath map that has lost all its paths, and queues its IO."""

import os
import threading

from guest import defer, expect, run, scenario, srpctl, wait_for
from guest.host import Host
from guest.lone import scsi_debug, seconds_for
from guest.region import await_state

PERIOD_S, TIMEOUT_S = 0.5, 2


class Map(Host):
    def __init__(self):
        self.beneath, = scsi_debug(dev_size_mb=64, ndelay=1000000, max_queue=32)
        run("modprobe", "-a", "dm-multipath", "dm-round-robin")
        run("dmsetup", "create", "map", "--table", "0 131072 multipath 1 queue_if_no_path 0 1 1 "
            f"round-robin 0 1 1 {self.beneath} 1")
        defer(lambda: self.exists and run("dmsetup", "remove", "--retry", "map"))
        super().__init__("/dev/mapper/map", "host1")
        self.region = self.data = self.path
        self.format("--hosts", 2, "--workloads", 16)
        self.apply(f"lun period={PERIOD_S * 1000:.0f}ms\ncgroup /vm*")
        self.join()

    @property
    def exists(self):
        return not run("dmsetup", "info", "map", status=None).returncode

    def tell(self, *words):
        run("dmsetup", "message", "map", 0, *words)


def flush_from_threads(path, count):
    """Each flush takes a tag at once, whatever the depth, and keeps it."""
    def flush():
        with open(path, "rb", buffering=0) as file:
            os.fdatasync(file)

    for _ in range(count):
        thread = threading.Thread(target=flush)
        thread.start()
        defer(thread.join)


@scenario()
def a_host_is_isolated_on_time_with_no_tag_to_be_had():
    host = Map()
    defer(host.leave)
    host.set("nr_requests", 32)
    data = {"offset": "16m", "size": "16m", "rw": "randwrite"}
    jobs = [host.start(f"/vm{number}", iodepth=32, **data) for number in range(3)]
    jobs.append(host.start("/vm-sync", iodepth=512, sync="dsync", **data))
    host.tell("fail_path", host.beneath)
    flush_from_threads(host.path, 64)
    defer(host.tell, "reinstate_path", host.beneath)

    expect.at_most("seconds until isolated", await_state([host], "isolated"),
                   PERIOD_S + TIMEOUT_S + 0.1)
    expect.contains("status", srpctl("status", host.path, status=1).stderr, "does not answer")
    host.tell("reinstate_path", host.beneath)
    await_state([host], "joined")
    for job in jobs:
        job.stop()


@scenario()
def leave_says_how_to_get_rid_of_the_map():
    host = Map()
    host.tell("fail_path", host.beneath)
    await_state([host], "isolated")
    for _ in range(2):
        advice = host.leave(status=1).stderr
        expect.contains("leave", advice, "'dmsetup message map 0 fail_if_no_path'")
    expect.equal("the state", host.state, "standalone")

    run(*advice.split("'")[1].split())
    expect.at_most("seconds to remove it", seconds_for(
        wait_for, "the map to go",
        lambda: not run("dmsetup", "remove", "map", status=None).returncode), 1)


@scenario(kernels=["6.12"])
def leave_finishes_once_a_path_is_back():
    host = Map()
    host.tell("fail_path", host.beneath)
    host.leave(status=1)
    host.tell("reinstate_path", host.beneath)
    host.leave()
    expect.that("srp is gone", host.scheduler != "srp")
