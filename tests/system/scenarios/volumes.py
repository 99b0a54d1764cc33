# SPDX-License-Identifier: GPL-2.0-or-later
"""volume rules: the kernel's part, with labels written by hand."""

import random

from guest import (DEBUG, Array, KernelLog, defer, expect, form_cluster, limited, measure, reserved,
                   scenario, sleep, wait_for, write)
from guest.labels import VOLUMES, machine_scope, supply, volume, within

from .integrity import FAILSLAB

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


@scenario(kernels=["6.12"])
def a_key_per_gib_leaves_alone_what_has_no_size():
    """A host's own rule cannot refuse what the LUN's policy adds to its profile."""
    array = Array()
    host = array.host()
    policy = "lun period=250ms latency=30ms\nprofile gold limit=300"
    form_cluster([host], policy)
    host.write_policy("cgroup /vm profile=gold")
    host.start("/vm", iodepth=8)
    host.apply(policy + " limit_per_gib=3")
    wait_for("the policy", lambda: "limit_per_gib" in host.policy)
    expect.rates(measure(array, 2, after=0.5), {"/vm": limited(300)})


@scenario(kernels=DEBUG, needs=MODULE)
def a_volume_that_finds_no_memory_lifts_no_others_limit():
    def fail_new_workloads(failing):
        write(f"{FAILSLAB}/probability", 0)
        write("/sys/kernel/slab/srp_workload/failslab", int(failing))
        for name, value in {"cache-filter": int(failing), "ignore-gfp-wait": int(not failing),
                            "task-filter": 0, "verbose": 0, "times": -1,
                            "probability": 100 * failing}.items():
            write(f"{FAILSLAB}/{name}", value)

    array = Array()
    host = array.host()
    host.standalone("lun period=250ms\nvolume san/* limit=25\ncgroup / limit=80")
    old, new = volume("san/old", host, (200, 50)), volume("san/new", host, (100, 50))
    supply(VOLUMES, [old])
    host.start("/old", iodepth=4, **within(host, 200, 50))
    host.start("/new", iodepth=4, **within(host, 100, 50))
    defer(fail_new_workloads, False)
    fail_new_workloads(True)
    with KernelLog() as log:
        supply(VOLUMES, [old, new])
    expect.rates(measure(array, 4, after=0.5), {"/old": limited(25), "/new": limited(80)})
    expect.contains("the log", "\n".join(log.lines), "no memory for all of its volumes")
    fail_new_workloads(False)
    expect.rates(measure(array, 4, after=1), {"/old": limited(25), "/new": limited(25)})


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
