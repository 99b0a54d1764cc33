# SPDX-License-Identifier: GPL-2.0-or-later
"""Held IO that other submitters send on, in place of the release work."""

import glob
import re

from bench.lun import Lun
from bench.probes import TRACING
from guest import DEBUG, cleanup, defer, expect, read, scenario, sleep, wait_for, write
from guest.lone import LoneDisk, NullDisk, mapped

from .integrity import VERIFIED

MODULE = ("module",)
WITH_LUN = ("module", "bench_lun")
BUCKET_OF_2_MS = 40     # in the array's histogram
DISPATCH = f"{TRACING}/events/srp/srp_dispatch"

# On two_thousand(), a depth of 16.
AT_DEPTH = "lun latency=8ms period=100ms\ncgroup /*"


def two_thousand(policy):
    """An array of 2000 IOPS, which unlike a null_blk takes more requests than it serves."""
    host, = Lun(1, servers=8, service_us=4000).hosts
    host.set("nomerges", 0)
    return LoneDisk(host.path, policy)


def count_relays():
    """Returns a function for how many held IOs fio has let go since."""
    write(f"{TRACING}/trace", "")
    write(f"{DISPATCH}/filter", 'queue_ns > 0 && comm == "fio"')
    write(f"{DISPATCH}/enable", 1)
    defer(write, f"{DISPATCH}/filter", 0)
    defer(write, f"{DISPATCH}/enable", 0)
    return lambda: sum(int(count) for file in glob.glob(f"{TRACING}/per_cpu/*/stats")
                       for count in re.findall(r"^(?:entries|overrun): (\d+)", read(file), re.M))


def is_empty(disk):
    return all((lun["held"], lun["in_flight"]) == ("0", "0") for lun in disk.luns().values())


def gains(disk, *counters):
    """What each (cgroup, name) in io.stat gains in a second, and how many IOs are relayed."""
    relays = count_relays()
    before = [disk.counter(*counter) for counter in counters]
    sleep(1)
    return *(disk.counter(*counter) - first for counter, first in zip(counters, before)), relays()


@scenario(needs=WITH_LUN)
def a_relayed_io_counts_once_and_for_its_own_cgroup():
    """Through a logical volume, and under an io.max that a second charge would reach."""
    for nomerges in 0, 2:
        disk = two_thousand(f"cgroup /gold shares=3000\n{AT_DEPTH}")
        disk.set("nomerges", nomerges)
        volume = mapped("lv", f"0 {1 << 22} linear {disk.path} {1 << 21}")
        jobs = [disk.start("/gold", filename=volume, ioengine="io_uring"),
                disk.start("/bronze", filename=volume, rw="randwrite")]
        jobs[0].cgroup.set("io.max", f"{disk.number} riops=2200")
        sleep(1.5)
        gold, bronze, relays = gains(disk, ("/gold", "rios"), ("/bronze", "wios"))
        expect.at_least(f"nomerges={nomerges}: relayed", relays, 1500)
        expect.figure("/gold", gold, expect.about(1500, 0.03))
        expect.figure("/bronze", bronze, expect.about(500, 0.03))
        for job, way in zip(jobs, ("read", "write")):
            done = job.stop()[way]["total_ios"]
            expect.figure("srp's count, less merges", disk.counter(job.cgroup.path, "srp.ios"),
                          expect.Due(done, done - 5, done))
        expect.that("nothing is left", is_empty(disk))
        cleanup.undo()


@scenario(kernels=["6.12"], needs=WITH_LUN)
def a_backlog_drains_when_its_submitter_stops():
    for policy, seconds in (AT_DEPTH, 0.045), ("cgroup /* limit=1000", 0.085):
        disk = two_thousand(policy)
        job = disk.start("/vm")
        sleep(1.5)
        for _ in range(5):
            relays = count_relays()
            sleep(0.13)
            expect.at_least("relayed", relays(), 10)
            job.cgroup.set("cgroup.freeze", 1)
            sleep(seconds)
            expect.that(f"none is left after {seconds} s", is_empty(disk))
            job.cgroup.set("cgroup.freeze", 0)
        cleanup.undo()


@scenario(kernels=["6.12"], needs=WITH_LUN)
def nothing_merges_into_a_relayed_request():
    """It has been charged, and the submitter's next bio may continue it in the same plug."""
    disk = two_thousand(f"cgroup /copy shares=100000\n{AT_DEPTH}")
    disk.start("/flood", offset="1g", size="1g")
    disk.start("/copy", offset="2g", size="1g", rw="read", bs="32k", iodepth=4,
               iodepth_batch_submit=4, iodepth_batch_complete_min=4)
    sleep(1.5)
    size, charged, ios, relays = gains(
        disk, *(("/copy", name) for name in ("rbytes", "srp.charged", "srp.ios")))
    expect.at_least("relayed", relays, 1000)
    expect.figure("32 KiB charged for", charged - ios, expect.about(size >> 15, 0.02))


@scenario(kernels=["6.12"], needs=WITH_LUN)
def a_long_plug_does_not_keep_the_depth():
    """One call submits 1000 reads under one plug, which takes it several milliseconds."""
    lun = Lun(1, servers=8, service_us=500, timed_zone=2)
    host, = lun.hosts
    host.set("nomerges", 0)
    disk = LoneDisk(host.path, "lun latency=1ms period=100ms\ncgroup /*")
    disk.start("/batch", offset="1g", size="1g", iodepth=2000, iodepth_batch_submit=1000,
               iodepth_batch_complete_min=1000, iodepth_batch_complete_max=1000)
    sleep(0.5)
    disk.start("/reader", offset="2g", size="1g", iodepth=4, runtime=1).result()
    counts = [int(count) for count in lun.get("histogram").split(",")]
    expect.at_least("reads", sum(counts), 1000)
    expect.equal("requests that lasted 2 ms", sum(counts[BUCKET_OF_2_MS:]), 0)


def verify_through_freezes(disk, policy, rounds):
    """Each of these settings freezes the queue, and the last splits bios that are held."""
    relays = count_relays()     # while the code that this patches is idle
    jobs = [disk.start(f"/vm{number}", offset=f"{16 * number}m", **{**VERIFIED, **options})
            for number, options in enumerate((
                {"iodepth": 16}, {"iodepth": 8, "ioengine": "io_uring", "bs": "16k"}))]
    for _ in range(rounds):
        for file, value in (("nomerges", 2), ("nr_requests", 64), ("max_sectors_kb", 8),
                            ("nomerges", 0), ("nr_requests", 128), ("max_sectors_kb", 64)):
            before = relays()
            wait_for("a relay", lambda: relays() > before, within=120, step=0.1)
            disk.set(file, value)
        disk.set("scheduler", "none")
        disk.standalone(policy)
    for job in jobs:
        expect.at_least(f"{job.cgroup.path}: reads verified", job.stop()["read"]["total_ios"], 1)
    wait_for("the counts to return to 0", lambda: is_empty(disk))


def memory_disk(policy, **settings):
    return NullDisk(policy, size=64, memory_backed=1, submit_queues=2, **settings)


@scenario(cpus=2, virtual_time=False, needs=MODULE)
def data_survives_freezes_on_parallel_cpus():
    policy = "cgroup /* limit=200"
    verify_through_freezes(memory_disk(policy, service_ms=20), policy, 3)


@scenario(kernels=DEBUG, cpus=2, virtual_time=False, needs=MODULE, timeout_s=900)
def the_same_under_the_checkers():
    policy = "cgroup /* limit=20"
    verify_through_freezes(memory_disk(policy, service_ms=200), policy, 2)


@scenario(cpus=2, virtual_time=False, needs=MODULE)
def no_request_is_lost_between_cpus():
    """IO keeps beginning and ceasing to be held, while both CPUs dispatch and complete."""
    for settings in {"irqmode": 1}, {"service_ms": 0.2, "parallel": 2, "shared_tag_bitmap": 1}:
        disk = memory_disk("cgroup /*", **settings)
        disk.set("nr_requests", 16)
        jobs = [disk.start(f"/vm{cpu}", cpus_allowed=cpu, iodepth=12, iodepth_batch_submit=12,
                           iodepth_low=1) for cpu in (0, 1)]
        sleep(3)
        for job in jobs:
            expect.at_least("reads", job.stop()["read"]["total_ios"], 24)
        expect.that("some were held", any(disk.counter(job.cgroup.path, "srp.queue_usec")
                                          for job in jobs))
        wait_for("the counts to return to 0", lambda: is_empty(disk))
