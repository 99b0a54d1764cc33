# SPDX-License-Identifier: GPL-2.0-or-later
"""volume rules: the kernel's part, with labels written by hand."""

import random

from guest import (DEBUG, Array, expect, form_cluster, limited, measure, reserved, scenario, sleep)
from guest.labels import VOLUMES, machine_scope, supply, volume, within

MODULE = ("module",)


@scenario(needs=MODULE)
def each_disk_of_a_vm_has_its_own_limit():
    """The jobs' cgroups only tell them apart: all are the VM's."""
    array = Array()
    host = array.host()
    host.standalone("""
        volume san/db-log total_iops_sec=100
        volume san/db-* limit=200
        vm db limit=300
        volume san/late limit=20
    """)
    supply(VOLUMES, [volume("san/db-log", host, (100, 50), (400, 50)),
                     volume("san/db-data", host, (150, 50)), volume("san/db-tmp", host, (200, 50)),
                     volume("san/late", host, (250, 50))])
    vm = machine_scope(1, "db")
    starts = {"log1": 100, "log2": 400, "data": 150, "tmp": 200, "late": 250, "bare": 300}
    for name, start in starts.items():
        host.start(f"{vm}/{name}", iodepth=8, **within(host, start, 50))
    host.start("/other", iodepth=8, **within(host, 250, 50))
    expect.rates(measure(array, 2, after=0.3), {
        (f"{vm}/log1", f"{vm}/log2"): limited(100), f"{vm}/data": limited(200),
        f"{vm}/tmp": limited(200), (f"{vm}/late", f"{vm}/bare"): limited(300),
        "/other": limited(20)})


@scenario(needs=MODULE)
def rates_follow_a_resize_and_space_that_changes_hands():
    array = Array(size_mib=8192)
    host = array.host()
    host.standalone("volume san/gib-* limit_per_gib=100.5 reservation=60 limit=350\n"
                    "volume san/slow limit=10\n cgroup / limit=500")
    host.start("/a", iodepth=32, **within(host, 100, 100))
    for name, mib, due in (("gib-1", 2048, 201), ("gib-1", 3072, 301), ("gib-1", 4096, 350),
                           ("gib-2", 100, 60), ("slow", 100, 10), ("unruled", 100, 500)):
        supply(VOLUMES, [volume(f"san/{name}", host, (100, mib))])
        expect.figure(f"{name} of {mib} MiB", measure(array, 2, after=0.2).iops("/a"), limited(due))


@scenario()
def disks_on_two_hosts_share_a_pool_and_a_floor_holds():
    array = Array()
    first, second = array.hosts(2)
    form_cluster([first, second], """
        lun period=250ms latency=30ms
        pool /acme limit=500
        volume san/acme-* pool=/acme
        volume san/db reservation_per_gib=2000
    """)
    supply(VOLUMES, [volume("san/acme-1", first, (100, 100)),
                     volume("san/acme-2", second, (200, 100)),
                     volume("san/db", second, (1024, 1024))])
    first.start("/a1", **within(first, 100, 100))
    second.start("/a2", **within(second, 200, 100))
    second.start("/db", iodepth=100, **within(second, 1024, 1024))
    first.start("/flood", iodepth=128, **within(first, 300, 100))
    window = measure(array, 3, after=3)
    expect.at_most("the pool", window.iops("/a1") + window.iops("/a2"), limited(500).high)
    expect.rates(window, {"/db": reserved(2000)})


@scenario(kernels=DEBUG, virtual_time=False, cpus=2, needs=MODULE)
def maps_change_under_verified_io():
    array = Array(service_ms=1)
    host = array.host()
    rules = "volume san/a* limit=100 limit_max=200\nvolume san/b* total_iops_sec=50"
    host.standalone(rules)
    jobs = [host.start(f"/job{n}", iodepth=16, rw="randwrite", norandommap=None, verify="crc32c",
                       verify_backlog=32, verify_fatal=1, verify_state_save=0,
                       **within(host, 100 + 4 * n, 4)) for n in range(2)]
    draw = random.Random(1)
    for turn in range(60):
        supply(VOLUMES, [volume(f"san/{draw.choice('abc')}{n}", host, (100 + n, 1))
                         for n in range(8) if draw.random() < 0.8])
        if turn % 20 == 10:
            host.set("scheduler", "none")
            host.standalone(rules)
        sleep(0.1)
    for job in jobs:
        expect.at_least("reads verified", job.stop()["read"]["total_ios"], 32)
