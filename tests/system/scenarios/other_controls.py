# SPDX-License-Identifier: GPL-2.0-or-later
"""srp beside the kernel's own counters and controls."""

import os

from guest import Cgroup, defer, expect, limited, measure, read, run, scenario, sleep
from guest.lone import NullDisk, start_in

MODULE = ("module",)


def enable_io_cost(disk, bytes_sec, iops):
    """With a fixed model of the disk's reads."""
    root = Cgroup("/")
    root.set("io.cost.model", f"{disk.number} rbps={bytes_sec} rseqiops={iops} rrandiops={iops}")
    root.set("io.cost.qos", f"{disk.number} enable=1 ctrl=user min=100 max=100")


@scenario(needs=MODULE)
def iostat_shows_the_device_and_not_the_wait():
    disk = NullDisk("cgroup /vm limit=100", service_ms=1)
    for nomerges in 0, 2:
        disk.set("nomerges", nomerges)
        job = disk.start("/vm")
        before = disk.diskstats()
        sleep(2)
        after = disk.diskstats()
        grown = {name: after[name] - before[name] for name in after}
        expect.figure("IOPS", grown["ios"] / 2, limited(100))
        expect.figure("await, ms", grown["ms"] / grown["ios"], expect.about(1, 0.1))
        expect.figure("mean queue", grown["weighted_ms"] / 2000, expect.about(0.1, 0.1))
        expect.at_most("in flight", after["in_flight"], 1)
        # The kernel counts busy time in whole ticks of 4 ms.
        expect.at_most("utilisation", grown["busy_ms"] / 2000, 0.45)
        job.stop()


@scenario(needs=MODULE)
def each_io_counts_once():
    disk = NullDisk("cgroup /* limit=500", service_ms=1, memory_backed=1, cache_size=64, size=64)
    for number, (nomerges, options) in enumerate((
            (0, {}), (2, {}), (0, {"rw": "read", "iodepth_batch_submit": 8}),
            (0, {"rw": "randwrite", "sync": "dsync"}))):
        disk.set("nomerges", nomerges)
        cgroup, before = f"/vm{number}", disk.diskstats()
        disk.start(cgroup, wait=False, number_ios=400, time_based=None, runtime=None,
                   **options).result()
        grown = {name: count - before[name] for name, count in disk.diskstats().items()}
        expect.equal(f"{options}: io.stat", [disk.counter(cgroup, f"r{name}") + disk.counter(
            cgroup, f"w{name}") for name in ("ios", "bytes")], [400, 400 * 4096])
        expect.equal("diskstats", (grown["ios"] + grown["merges"], grown["sectors"],
                                   grown["in_flight"]), (400, 400 * 8, 0))
        expect.equal("requests", grown["ios"], disk.counter(cgroup, "srp.ios"))


@scenario(needs=MODULE)
def io_cost_holds_up_only_its_own_cgroup():
    disk = NullDisk("cgroup /db limit=280\ncgroup /slow limit=500", service_ms=1)
    enable_io_cost(disk, bytes_sec=1_000_000_000, iops=400)
    Cgroup("/db").set("io.weight", 300)
    disk.start("/db", iodepth=8)
    disk.start("/slow", iodepth=32)
    window = measure(disk, 2, after=1)
    expect.rates(window, {"/db": limited(280)})
    # io.cost lends it what /db leaves, and generously.
    expect.figure("/slow", window.iops("/slow"), expect.Due(120, 100, 200))


@scenario(needs=MODULE)
def io_cost_does_not_stop_held_bios_from_merging():
    disk = NullDisk("cgroup /stream limit=200", service_ms=1)
    enable_io_cost(disk, bytes_sec=6_000_000, iops=100_000)
    disk.start("/stream", rw="read", iodepth=32)
    # The limit lets 5.2 MB/s through. Charged twice, io.cost would let 3.
    window = measure(disk, 2, after=1)
    expect.figure("charged IOs", window.rate("/stream", ["srp.charged"]), limited(200))
    expect.at_least("MB/s", window.bytes_sec("/stream") / 1e6, 4.5)


@scenario(needs=MODULE)
def writeback_throttling_stays_off():
    disk = NullDisk(None)
    disk.set("scheduler", "mq-deadline")
    usual = disk.get("wbt_lat_usec")
    expect.that("it is on to begin with", usual != "0")
    disk.standalone()
    for enable in 1, 0:
        Cgroup("/").set("io.cost.qos", f"{disk.number} enable={enable}")
    # 6.1 shows the target even while throttling is off.
    state = f"/sys/kernel/debug/block/{os.path.basename(disk.path)}/rqos/wbt/enabled"
    off = read(state)
    disk.set("scheduler", "mq-deadline")
    expect.equal("its state with srp, and after", (off, read(state)), ("3", "1"))


# Not on the debug kernel, where kmemleak finds that 6.12 never frees what io.max set up.
@scenario(needs=MODULE)
def switching_does_not_deadlock_with_io_max():
    """On 6.1 the writer holds rq_qos_mutex while it waits for the queue to thaw."""
    disk = NullDisk("", service_ms=10)
    reader = disk.start("/vm", iodepth=2)
    io_max = f"{reader.cgroup.directory}/io.max"
    writer = start_in("/admin", "sh", "-c",
                      f"while echo {disk.number} riops=9999 >{io_max}; do usleep 5000; done")
    defer(run, "modprobe", "srp-iosched")
    for _ in range(5):
        disk.set("scheduler", "none")
        disk.standalone("cgroup /vm limit=20")
    expect.rates(measure(disk, 2, after=0.5), {"/vm": limited(20)})
    disk.set("scheduler", "none")
    run("rmmod", "srp_iosched")
    expect.equal("the writer's exit status", writer.poll(), None)
    reader.stop()
