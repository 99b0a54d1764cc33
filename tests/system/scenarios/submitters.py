# SPDX-License-Identifier: GPL-2.0-or-later
"""Whoever submits IO that must wait goes on, and is never refused."""

import glob
from time import monotonic

from guest import (Array, Cgroup, defer, expect, labels, limited, measure, read, reserved, run,
                   scenario, sleep, wait_for)
from guest.lone import NullDisk, dirty_pages, eager_writeback, mapped, start_in, worst_seconds
from guest.storage_daemon import Readers, StorageDaemon

MODULE = ("module",)
PROMPT_MS = 25


def slowest_submission_ms(job, direction="read"):
    return job.stop()[direction]["slat_ns"]["max"] / 1e6


def asleep_in_the_kernel(pid, seconds=1):
    """The part of the time for which some thread of the process cannot be interrupted."""
    looks = []
    for _ in range(50):
        looks.append(any(read(path).rsplit(") ", 1)[1].startswith("D")
                         for path in glob.glob(f"/proc/{pid}/task/*/stat")))
        sleep(seconds / 50)
    return sum(looks) / len(looks)


@scenario(needs=MODULE)
def io_submit_does_not_wait_for_a_limit():
    disk = NullDisk("cgroup /vm* limit=50", service_ms=1)
    jobs = [disk.start(f"/vm{number}", iodepth=128) for number in range(8)]
    expect.rates(measure(disk, 2), {job.cgroup.path: limited(50) for job in jobs})
    disk.write_policy("cgroup /vm* limit=500")
    expect.at_most("the slowest io_submit(), ms", max(map(slowest_submission_ms, jobs)), PROMPT_MS)


@scenario(needs=MODULE)
def io_uring_does_not_wait_for_a_limit():
    disk = NullDisk("cgroup /vm limit=200", service_ms=1, memory_backed=1, cache_size=64, size=64)
    for nomerges, direction, options in (0, "write", {"sync": "dsync"}), (2, "read", {}):
        disk.set("nomerges", nomerges)
        job = disk.start("/vm", ioengine="io_uring", iodepth=256, rw=f"rand{direction}", **options)
        expect.equal(f"{direction}s: asleep", asleep_in_the_kernel(job.pid), 0)
        expect.figure("charged IOs", measure(disk, 1).rate("/vm", ["srp.charged"]), limited(200))
        expect.at_most("the slowest submission, ms", slowest_submission_ms(job, direction),
                       PROMPT_MS)


@scenario(needs=MODULE)
def io_uring_under_io_max_is_not_refused():
    """io.max would halve a rate of 500 if it counted each IO twice."""
    disk = NullDisk("cgroup /vm limit=500", service_ms=1)
    for io_max in 1000, 550:
        Cgroup("/vm").set("io.max", f"{disk.number} riops={io_max}")
        job = disk.start("/vm", ioengine="io_uring", iodepth=128)
        expect.figure(f"io.max of {io_max}", measure(disk, 2, after=1).array_iops, limited(500))
        job.stop()


@scenario(needs=MODULE)
def io_uring_on_a_striped_volume_is_not_refused():
    disk = NullDisk("cgroup /vm limit=1500", service_ms=1)
    volume = mapped("lv", f"0 2097152 striped 2 128 {disk.path} 0 {disk.path} 4194304")
    job = disk.start("/vm", filename=volume, ioengine="io_uring", iodepth=128, bs="128k")
    expect.figure("pieces of 64 KiB", measure(disk, 3, after=0.5).array_iops, limited(500))
    job.stop()


def thin_volumes(disk):
    run("modprobe", "dm-thin-pool")
    metadata = mapped("metadata", f"0 32768 linear {disk.path} 0")
    data = mapped("data", f"0 4194304 linear {disk.path} 32768")
    mapped("pool", f"0 4194304 thin-pool {metadata} {data} 128 0 1 skip_block_zeroing")
    for number in range(2):
        run("dmsetup", "message", "pool", 0, f"create_thin {number}")
    return [mapped(f"thin{number}", f"0 16777216 thin /dev/mapper/pool {number}")
            for number in range(2)]


def encrypted_volumes(disk):
    """Both are in one mapping, whose one thread submits all writes."""
    run("modprobe", "-a", "dm-crypt", "xts", "ecb")
    key = bytes(range(32)).hex()
    whole = mapped("crypt", f"0 4194304 crypt aes-xts-plain64 {key} 0 {disk.path} 0")
    return [mapped(f"lv{number}", f"0 2097152 linear {whole} {number * 2097152}")
            for number in range(2)]


def behind_one_thread(volumes_on, flood):
    """Only its reservation promises /slow a rate while the search for the knee tries too low."""
    disk = NullDisk("lun period=500ms\ncgroup /slow reservation=50 limit=50\n"
                    "cgroup /db reservation=500", service_ms=4, memory_backed=1)
    slow, other = volumes_on(disk)
    defer(disk.write_policy, "cgroup /slow limit=max")
    flood(disk, slow)
    disk.start("/db", filename=other, rw="randwrite", iodepth=4)
    window = measure(disk, 2, after=0.5)
    expect.at_least("/db", window.iops("/db"), reserved(500).low)
    expect.figure("/slow", window.rate("/slow", ["srp.charged"]), limited(50))


def direct_writes(disk, volume):
    disk.start("/slow", filename=volume, rw="randwrite", iodepth=128)


def buffered_writes(disk, volume):
    eager_writeback()
    dirty_pages(disk, "/slow", volume, 4)


@scenario(needs=MODULE)
def a_thin_pool_serves_others_beside_direct_writes():
    behind_one_thread(thin_volumes, direct_writes)


@scenario(needs=MODULE)
def a_thin_pool_serves_others_beside_writeback():
    behind_one_thread(thin_volumes, buffered_writes)


@scenario(needs=MODULE)
def dm_crypt_serves_others():
    behind_one_thread(encrypted_volumes, direct_writes)


@scenario(needs=MODULE)
def a_flush_does_not_wait_for_held_writes():
    array = Array(service_ms=1)
    host = array.host()
    expect.equal("cache and FUA", (host.get("write_cache"), host.get("fua")), ("write back", "0"))
    host.standalone("cgroup /slow limit=10")

    def slowest_sync_ms():
        job = host.start("/db", rw="randwrite", size="8m", ioengine="psync", iodepth=1, fdatasync=1)
        sleep(2)
        return 1000 * worst_seconds(job.stop(), "sync")

    alone = slowest_sync_ms()
    host.start("/slow", rw="randwrite", offset="16m", size="8m", sync="dsync")
    defer(host.write_policy, "cgroup /slow limit=max")
    # A flush waits for the data of a synchronous write that is already in the device.
    expect.at_most("the slowest fdatasync, ms", slowest_sync_ms(), alone + 2.5)
    expect.figure("/slow", measure(array, 2).rate("/slow", ["srp.charged"]),
                  limited(10))


@scenario(needs=MODULE)
def a_cgroups_own_io_does_not_wait_out_its_writeback():
    disk = NullDisk("cgroup /vm limit=100", service_ms=1)
    volume = mapped("lv", f"0 1048576 linear {disk.path} 2048")
    defer(disk.write_policy, "cgroup /vm limit=max")
    eager_writeback()
    dirty_pages(disk, "/vm", volume, 8)
    sleep(0.5)
    job = disk.start("/vm", rw="randrw", offset="1g", iodepth=1, ioengine="psync")
    sleep(2)
    report = job.stop()
    expect.at_least("writes still held",
                    disk.counter("/vm", "wios") - disk.counter("/vm", "srp.ios"), 1000)
    expect.at_most("the slowest, s", max(worst_seconds(report, way) for way in ("read", "write")),
                   0.1)


def discard_all(rule):
    disk = NullDisk(f"{rule} limit=80", service_ms=1, memory_backed=1, discard=1)
    extents = ((64 * n, 64) for n in range(64))
    labels.supply(labels.VOLUMES, [labels.volume("san/lv", disk, *extents)])
    disk.set("discard_max_bytes", 65536)
    disk.set("nomerges", 2)
    # io.stat shows a cgroup's discards only once it has read or written.
    disk.start("/wipe", iodepth=1).stop()
    wipe = start_in("/wipe", "/usr/bin/blkdiscard", "-f", disk.path)
    wait_for("discards", lambda: disk.counter("/wipe", "dios"))
    sleep(2)
    expect.figure("bios made, of 65,536", disk.counter("/wipe", "dios"),
                  expect.Due(16384, 16384, 16500))
    disk.set("scheduler", "none")
    expect.equal("blkdiscard's exit status", wipe.wait(), 0)


@scenario(needs=MODULE)
def discarding_a_whole_disk_takes_bounded_memory():
    discard_all("cgroup /wipe")


@scenario(kernels=["6.12"], needs=MODULE)
def discarding_a_volume_of_many_extents_takes_bounded_memory():
    discard_all("volume san/lv")


@scenario(kernels=["6.12"], needs=MODULE)
def starting_writeback_does_not_wait_however_much_it_is():
    disk = NullDisk("cgroup /vm limit=10", service_ms=0.1)
    disk.set("nomerges", 2)
    volume = mapped("lv", f"0 1048576 linear {disk.path} 2048")
    defer(disk.write_policy, "cgroup /vm limit=max")
    dirty_pages(disk, "/vm", volume, 72)
    advise = ("import os, sys; os.posix_fadvise(os.open(sys.argv[1], os.O_RDONLY), 0, 0, "
              "os.POSIX_FADV_DONTNEED)")
    writer = start_in("/vm", "python3", "-c", advise, volume)
    wait_for("the call to return", lambda: writer.poll() is not None, within=5)
    expect.at_least("writes held", disk.counter("/vm", "wios") - disk.counter("/vm", "srp.ios"),
                    18000)


@scenario(needs=("module", "storage_daemon"))
def qemus_event_loop_serves_another_disk_and_its_monitor():
    flooded = NullDisk("cgroup /vm limit=50", service_ms=1)
    other = NullDisk("cgroup /vm", service_ms=4)
    daemon = StorageDaemon("/vm", flooded=flooded.path, other=other.path)
    Readers(daemon, "other", depth=4)
    alone = measure(other, 0.5, after=0.1).array_iops

    defer(flooded.write_policy, "cgroup /vm limit=max")
    Readers(daemon, "flooded", depth=256)
    expect.figure("the flooded disk", measure(flooded, 1, after=0.2).array_iops, limited(50))
    expect.at_least("the other disk", measure(other, 1).array_iops, 0.95 * alone)
    answers = []
    for _ in range(40):
        began = monotonic()
        daemon.command("query-block-exports")
        answers.append(1000 * (monotonic() - began))
        sleep(0.025)
    expect.at_most("the monitor's slowest answer, ms", max(answers), 50)
    expect.at_least("reads held",
                    flooded.counter("/vm", "rios") - flooded.counter("/vm", "srp.ios"), 240)
