# SPDX-License-Identifier: GPL-2.0-or-later
"""Ways in which a cgroup might get around its limit, or take its neighbours down with it."""

import json
import os
import signal
import subprocess

from guest import (Cgroup, Job, defer, expect, limited, measure, reserved, run, scenario, sleep,
                   srpctl, wait_for)
from guest.lone import (LoneDisk, NullDisk, dirty_pages, eager_writeback, mapped, mount, scsi_debug,
                        seconds_for, worst_seconds)

MODULE = ("module",)
EXT4 = ("ext4", "-E", "nodiscard,lazy_itable_init=0,lazy_journal_init=0", "-N", 4096)


def with_neighbour(policy, **settings):
    """Returns a disk, and a check that its reader keeps 95% of the rate that it had alone."""
    disk = NullDisk("lun period=500ms\n" + policy, service_ms=8, **settings)
    # A direct read waits for dirty pages in its range, so keep clear of the others' data.
    disk.start("/neighbour", iodepth=4, offset="256m")
    alone = measure(disk, 0.5, after=0.1).iops("/neighbour")

    def unharmed(what):
        window = measure(disk, 2, after=1)
        expect.at_least(f"beside {what}", window.iops("/neighbour"), 0.95 * alone)
        return window

    return disk, unharmed


@scenario(needs=MODULE)
def deep_queues_leave_tags_for_the_neighbour():
    disk, unharmed = with_neighbour("cgroup /hog limit=100")
    for what, options in {
        "libaio": {},
        "io_uring batches": {"ioengine": "io_uring", "iodepth_batch_submit": 32,
                             "iodepth_batch_complete_min": 1, "iodepth_batch_complete_max": 32},
        "dsync writes": {"rw": "randwrite", "sync": "dsync"},
    }.items():
        job = disk.start("/hog", iodepth=512, **options)
        window = unharmed(what)
        expect.figure("/hog", window.array_iops - window.iops("/neighbour"), limited(100))
        job.kill()


@scenario(kernels=["6.12"], needs=MODULE)
def more_limited_cgroups_than_tags():
    disk, unharmed = with_neighbour("cgroup /hog* limit=10", parallel=8)
    expect.equal("scheduler tags", disk.get("nr_requests"), "16")
    hogs = tuple(f"/hog{number}" for number in range(20))
    for hog in hogs:
        disk.start(hog, iodepth=32)
    expect.rates(unharmed("20 hogs"), {hogs: limited(200)})


@scenario(needs=MODULE)
def more_synchronous_threads_than_tags():
    disk, unharmed = with_neighbour("cgroup /hog limit=20", parallel=8, memory_backed=1,
                                    cache_size=16)
    disk.start("/hog", rw="randwrite", sync="dsync", size="8m", numjobs=20, ioengine="io_uring",
               iodepth=4, iodepth_batch_submit=4)
    unharmed("20 threads")
    disk.write_policy("cgroup /hog limit=max")


@scenario(kernels=["6.12"], needs=MODULE)
def a_writer_killed_in_fsync_keeps_to_its_limit():
    disk, unharmed = with_neighbour("cgroup /hog limit=100")
    job = disk.start("/hog", rw="write:12k", direct=0, ioengine="psync", iodepth=1, size="16m",
                     io_size="4m", end_fsync=1, time_based=None, runtime=None)
    os.killpg(job.pid, signal.SIGKILL)
    window = unharmed("a dying writer")
    expect.figure("it writes on", window.array_iops - window.iops("/neighbour"), limited(100))
    job.kill()


@scenario(kernels=["6.12"], needs=MODULE)
def polled_requests_left_unreaped_take_no_slots():
    disk, unharmed = with_neighbour("", poll_queues=1)
    job = disk.start("/poller", ioengine="io_uring", hipri=1, iodepth=100,
                     iodepth_batch_submit=100, thinktime="20s", thinktime_blocks=100,
                     thinktime_blocks_type="issue", thinktime_spin=0)
    os.killpg(job.pid, signal.SIGSTOP)
    unharmed("a stopped poller")
    expect.at_least("polled requests", disk.counter("/", "srp.untimed"), 64)


@scenario(needs=MODULE)
def a_poller_is_held_to_its_limit():
    disk = NullDisk("cgroup /poller limit=200", service_ms=1, poll_queues=1)
    job = disk.start("/poller", ioengine="io_uring", hipri=1, iodepth=32)
    expect.rates(measure(disk, 0.2, after=0.02), {"/poller": limited(200)})
    job.stop()


@scenario(needs=MODULE)
def synchronous_writers_obey_their_limit():
    for kind, settings in {"FUA": {"memory_backed": 1, "cache_size": 64}, "no cache": {}}.items():
        disk = NullDisk("cgroup /writer limit=100", service_ms=0.2, **settings)
        expect.equal("the disk has FUA", disk.get("fua"), str(int(kind == "FUA")))
        for what, options in {"O_DSYNC": {"sync": "dsync", "iodepth": 16},
                              "fsync": {"ioengine": "psync", "iodepth": 1, "fsync": 1}}.items():
            job = disk.start("/writer", rw="randwrite", size="32m", **options)
            written = measure(disk, 2, after=0.2).bytes_sec("/writer") / 4096
            expect.figure(f"{what}, {kind}", written, limited(100))
            job.kill()


@scenario()
def only_polled_io_is_marked_in_status():
    disk = NullDisk("lun period=250ms\ncgroup /writer limit=100\ncgroup /poller", memory_backed=1,
                    cache_size=64, poll_queues=1)
    disk.start("/writer", rw="randwrite", size="32m", sync="dsync", iodepth=1)
    disk.start("/poller", ioengine="io_uring", hipri=1, iodepth=1, thinktime="100ms")
    disk.start("/unconfigured", iodepth=1)
    sleep(1)
    workloads = {each["cgroup"]: each for each in
                 json.loads(srpctl("status", disk.path, "--json").stdout)["workloads"]}
    expect.equal("marked", [name for name in workloads if workloads[name]["bypassing_writes"]],
                 ["/poller"])
    expect.figure("IO with no owner", workloads["/"]["raw_iops"], expect.about(250, 0.1))


def buffered_writes(prepare):
    disk, unharmed = with_neighbour("cgroup /dirtier limit=100", memory_backed=1, size=600)
    eager_writeback()
    filename = prepare(disk)
    defer(disk.write_policy, "cgroup /dirtier limit=max")
    dirty_pages(disk, "/dirtier", filename, 4)

    window = unharmed("writeback")
    expect.figure("IOs written", window.array_iops - window.iops("/neighbour"), limited(100))
    expect.figure("charged to /dirtier", window.rate("/dirtier", ["srp.charged"]), limited(100))


@scenario(needs=MODULE)
def writeback_on_ext4():
    buffered_writes(lambda disk: mount(disk.path, *EXT4) + "/file")


@scenario(kernels=["6.12"], needs=MODULE)
def writeback_on_xfs():
    buffered_writes(lambda disk: mount(disk.path, "xfs", "-K") + "/file")


@scenario(kernels=["6.1"], needs=MODULE)
def writeback_on_a_raw_volume():
    buffered_writes(lambda disk: mapped("lv", f"0 1048576 linear {disk.path} 2048"))


def fsyncs(disk, directory):
    return Job(disk, "/database", filename=f"{directory}/log", rw="write", direct=0, fsync=1,
               ioengine="psync", iodepth=1, size="8m", fallocate="none", create_on_open=1,
               thinktime="20ms")


def in_cgroup(cgroup, command):
    run("sh", "-c", f"echo 0 >{Cgroup(cgroup).directory}/cgroup.procs && {command}")


def swap_out(cgroup, mib):
    """Fills a tmpfs from a cgroup with 4 MiB of memory, and returns the process."""
    group = Cgroup(cgroup)
    group.set("memory.high", "4M")
    os.makedirs("/tmp/memory", exist_ok=True)
    run("mount", "-t", "tmpfs", "memory", "/tmp/memory")
    defer(run, "umount", "/tmp/memory")
    process = subprocess.Popen(["dd", "if=/dev/urandom", "of=/tmp/memory/file", "bs=64k",
                                f"count={16 * mib}"],
                               stderr=subprocess.DEVNULL)
    defer(process.wait)
    defer(process.kill)
    # Its own pages stay outside, or it would spend its time swapping them in at its limit.
    wait_for("dd to begin", lambda: os.path.exists("/tmp/memory/file")
             and os.path.getsize("/tmp/memory/file"), step=0.001)
    group.set("cgroup.procs", process.pid)
    return process


@scenario(needs=MODULE)
def a_throttled_cgroup_does_not_stall_the_journal():
    disk = NullDisk("cgroup /slow", service_ms=1, memory_backed=1, size=16384)
    directory = mount(disk.path, *EXT4, "-J", "size=16")
    for number in range(4):
        with open(f"{directory}/large{number}", "wb") as file:
            os.posix_fallocate(file.fileno(), 0, 3 << 30)
    with open(f"{directory}/swap", "wb") as file:
        os.posix_fallocate(file.fileno(), 0, 64 << 20)
    run("mkswap", f"{directory}/swap")
    run("swapon", f"{directory}/swap")
    defer(run, "swapoff", f"{directory}/swap")
    run("sh", "-c", "sync; echo 3 >/proc/sys/vm/drop_caches")

    disk.write_policy("cgroup /slow limit=10")
    disk.start("/slow/work")
    defer(disk.write_policy, "cgroup /slow limit=max")
    eager_writeback()
    database = fsyncs(disk, directory)
    before = disk.counter("/slow", "srp.ios")

    expect.at_most("seconds to delete",
                   seconds_for(in_cgroup, "/slow/work", f"rm {directory}/large?"), 2)
    in_cgroup("/slow/work", f"dd if=/dev/zero of={directory}/copy bs=1M count=8")
    expect.equal("dd into memory", swap_out("/slow/small", 16).wait(), 0)
    expect.at_least("IOs sent out of turn", disk.counter("/slow", "srp.ios") - before, 150)
    expect.at_most("the slowest fsync, s", worst_seconds(database.stop(), "sync"), 1)
    expect.rates(measure(disk, 4, after=60), {"/slow": limited(10)})


@scenario(kernels=["6.12"], needs=MODULE)
def a_swap_storm_takes_no_reservation():
    disk = NullDisk("lun period=250ms\ncgroup /db reservation=700\ncgroup /storm limit=10",
                    service_ms=8, parallel=8, memory_backed=1, size=256)
    disk.set("nr_requests", 128)
    run("mkswap", disk.path)
    run("swapon", disk.path)
    defer(run, "swapoff", disk.path)
    disk.start("/db")
    swap_out("/storm", 200)

    window = measure(disk, 1.5, after=0.5)
    expect.at_least("/db", window.iops("/db"), reserved(700).low)
    expect.at_least("charged IOs of swap", window.rate("/storm", ["srp.charged"]), 100)


@scenario(needs=MODULE)
def a_large_discard_has_a_bounded_cost():
    disk = NullDisk("cgroup /vm limit=100", service_ms=1, memory_backed=1, discard=1)
    zeroing = LoneDisk(*scsi_debug(virtual_gb=2, dev_size_mb=8, lbpws=1, fake_rw=1,
                                   write_same_length=0x200000), "cgroup /vm limit=100")

    for host, option in (disk, ""), (zeroing, "--zeroout"):
        in_cgroup("/vm", f"/usr/bin/blkdiscard -f {option} --length 1GiB {host.data}")
        requests = host.counter("/vm", "srp.ios")
        expect.figure(f"{requests} requests cost", host.counter("/vm", "srp.charged"),
                      expect.Due(8 * requests, 8, 8 * requests))
        expect.at_most("seconds for the next read", seconds_for(
            in_cgroup, "/vm", f"dd if={host.data} of=/dev/null bs=4k count=1 iflag=direct"), 0.2)


@scenario(needs=MODULE)
def unconfigured_synchronous_writes_match_mq_deadline():
    disk = NullDisk("", service_ms=0.5, memory_backed=1, cache_size=64)
    rates = {}
    for scheduler in "mq-deadline", "srp":
        disk.set("scheduler", scheduler)
        job = disk.start("/plain", rw="randwrite", ioengine="psync", iodepth=1, sync="dsync",
                         size="32m")
        rates[scheduler] = measure(disk, 0.5).iops("/plain")
        job.kill()
    expect.figure("srp", rates["srp"], expect.about(rates["mq-deadline"], 0.1))
