# SPDX-License-Identifier: GPL-2.0-or-later
"""fio verifies its data while everything around it is disturbed.

The debug kernel injects the faults, and the stock kernels run CPUs in parallel. The debug
kernel on parallel CPUs is too slow for all of these, except in the stress run.
"""

import contextlib
import glob
import itertools
import os
from time import monotonic

from guest import DEBUG, Array, Cgroup, expect, read, run, scenario, sleep, wait_for, write
from guest.lone import LoneDisk, NullDisk, scsi_debug
from guest.region import read_direct

CHECKED = {"kernels": DEBUG, "needs": ("module",)}
PARALLEL = {"virtual_time": False, "cpus": 2, "needs": ("module",)}
STRESS_MINUTES = 30
FAILSLAB = "/sys/kernel/debug/failslab"
VERIFIED = {"rw": "randwrite", "size": "8m", "norandommap": None, "verify": "crc32c",
            "verify_backlog": 64, "verify_fatal": 1, "verify_state_save": 0,
            "serialize_overlap": 1}

# The debug kernel is slow: only limits this low keep requests waiting there.
POLICY = """
    lun period=500ms
    pool /capped limit=16
    cgroup /a pool=/capped reservation=4
    cgroup /b pool=/capped write_iops_sec=6 priority=0
    cgroup /c* limit=8 total_bytes_sec=64K priority=1
"""


class Verifiers:
    """Three jobs that write and read back: queued, in batches, and with FUA or flushes."""

    def __init__(self, disk):
        self.disk = disk
        common = {"rw": "randwrite", "bsrange": "4k-8k", "bs": None, "size": "4m",
                  "norandommap": None, "verify": "crc32c", "verify_backlog": 4,
                  "verify_fatal": 1, "verify_state_save": 0, "iodepth": 4, "rate_iops": 12}
        self.jobs = [
            disk.start("/a", offset=0, **common),
            disk.start("/b", offset="8m", ioengine="io_uring", iodepth_batch_submit=4, **common),
            disk.start("/c", offset="16m", sync="dsync", **common)]

    def _reads(self):
        return [self.disk.counter(job.cgroup.path, "rios") for job in self.jobs]

    def survive(self, disturb):
        """Every job must go on verifying after the disturbance."""
        disturb(self.disk)
        before = self._reads()
        wait_for(f"every job to go on after {disturb.__name__}", within=120, step=0.5,
                 condition=lambda: not all(job.running for job in self.jobs)
                 or all(now > then for now, then in zip(self._reads(), before)))
        for job in self.jobs:
            if not job.running:
                job.result()

    def finish(self):
        for job in self.jobs:
            expect.at_least(f"{job.cgroup.path}: reads verified",
                            job.stop()["read"]["total_ios"], 1)


def switch_schedulers(disk):
    for other in "none", "mq-deadline":
        disk.set("scheduler", other)
        disk.standalone(POLICY)
        sleep(0.2)


def reload_the_module(disk):
    disk.set("scheduler", "none")
    run("rmmod", "srp_iosched")
    disk.standalone(POLICY)


def resize_the_tags(disk):
    for tags in 4, 32:
        disk.set("nr_requests", tags)
        sleep(0.3)


def change_hardware_queues(disk):
    possible_cpus = int(read("/sys/devices/system/cpu/possible").split("-")[-1]) + 1
    for queues in possible_cpus, 1, 2:
        disk.configure("submit_queues", queues)
        expect.equal("hardware queues", len(glob.glob(f"{disk.sysfs}/mq/*")), queues)
        sleep(0.2)
    expect.contains("the policy", disk.policy, "pool /capped limit=16")


def unplug_cpus(disk):
    for online in 0, 1:
        write("/sys/devices/system/cpu/cpu1/online", online)
        sleep(0.5)


def move_tasks(disk):
    """Each cgroup is removed while the requests from it are still held."""
    job = disk.jobs[-1]
    for number in range(2):
        cgroup = Cgroup(f"/c{number}")
        cgroup.set("cgroup.procs", job.pid)
        sleep(0.3)
        job.cgroup.set("cgroup.procs", job.pid)
        cgroup.remove()


def rewrite_the_rules(disk):
    for line in "cgroup /a remove", "cgroup /b limit=5", "cgroup /b limit=max", "cgroup /c limit=1":
        disk.write_policy(line)
        sleep(0.2)
    disk.write_policy("cgroup /c remove\n" + POLICY)


def requeue(disk):
    for name, value in {"verbose": 0, "times": -1, "probability": 30}.items():
        disk.configure(f"requeue_inject/{name}", value)
    sleep(1.5)
    disk.configure("requeue_inject/probability", 0)


def fail_reads(disk):
    disk.configure("badblocks", "+60000-60100")
    done = run("dd", f"if={disk.path}", "of=/dev/null", "bs=4k", "skip=7500", "count=1",
               "iflag=direct", status=None)
    expect.contains("a bad block", done.stderr, "Input/output error")
    disk.configure("badblocks", "-60000-60100")


def fail_each_allocation(action, *arguments):
    """Repeats the action, failing its first allocation, then its second, until it has no more."""
    with open("/proc/thread-self/fail-nth", "r+b", buffering=0) as control:
        for nth in itertools.count(1):
            os.pwrite(control.fileno(), b"%d" % nth, 0)
            with contextlib.suppress(OSError):
                action(*arguments)
            left = int(os.pread(control.fileno(), 16, 0))
            os.pwrite(control.fileno(), b"0", 0)
            if left:
                return nth


def fail_allocations(disk):
    for name, value in {"verbose": 0, "ignore-gfp-wait": "N", "task-filter": "Y", "times": -1,
                        "probability": 30}.items():
        write(f"{FAILSLAB}/{name}", value)
    victims = [line.split()[0] for line in run("ps").stdout.splitlines() if "[srp/" in line]
    expect.at_least("control threads", len(victims), 1)
    for pid in victims:
        write(f"/proc/{pid}/make-it-fail", 1)

    with open(f"{disk.sysfs}/queue/iosched/policy", "wb", buffering=0) as policy:
        expect.at_least("allocations of a policy write",
                        fail_each_allocation(policy.write, b"cgroup /d pool=/capped\n"), 10)
    sleep(0.5)
    write(f"{FAILSLAB}/probability", 0)


def fail_to_attach(disk):
    def attach():
        scheduler.write(b"none")
        scheduler.write(b"srp")

    write(f"{FAILSLAB}/verbose", 0)
    write(f"{FAILSLAB}/ignore-gfp-wait", "N")
    with open(f"{disk.sysfs}/queue/scheduler", "wb", buffering=0) as scheduler:
        expect.at_least("allocations of an attach", fail_each_allocation(attach), 10)
    write(f"{FAILSLAB}/ignore-gfp-wait", "Y")
    disk.standalone(POLICY)


ANYWHERE = (switch_schedulers, reload_the_module, resize_the_tags, move_tasks, rewrite_the_rules,
            fail_reads)
NEED_CPUS = (change_hardware_queues, unplug_cpus)
NEED_INJECTION = (requeue, fail_allocations)


def memory_disk(**settings):
    return NullDisk(POLICY, **{"service_ms": 2, "parallel": 16, "size": 64, "memory_backed": 1,
                               "cache_size": 8, "submit_queues": os.cpu_count(), "poll_queues": 0,
                               **settings})


def verify_through(disk, disturbances):
    verifiers = Verifiers(disk)
    for disturb in disturbances:
        verifiers.survive(disturb)
    verifiers.finish()


@scenario(timeout_s=600, **CHECKED)
def data_survives_each_disturbance():
    disk = memory_disk(parallel=1, fua=0)
    fail_to_attach(disk)
    verify_through(disk, ANYWHERE + NEED_INJECTION)


@scenario(**PARALLEL)
def data_survives_on_parallel_cpus():
    verify_through(memory_disk(), ANYWHERE + NEED_CPUS)


@scenario(kernels=["6.1"], **PARALLEL)
def data_survives_one_tag_shared_by_all_queues():
    verify_through(memory_disk(parallel=1, shared_tag_bitmap=1), (switch_schedulers, move_tasks))


@scenario(**PARALLEL)
def deep_backlogs_of_split_and_merged_bios_survive():
    """On a partition, where a bio that was remapped twice would land in the wrong place."""
    host = Array(service_ms=1, size_mib=128).host()
    host.set("max_sectors_kb", 32)
    policy = "cgroup /* limit=400"
    host.standalone(policy)
    jobs = [host.start(f"/vm{number}", offset=f"{16 * number}m", **{**VERIFIED, **options})
            for number, options in enumerate((
                {"bs": "96k", "iodepth": 16}, {"rw": "write", "ioengine": "io_uring"},
                {"sync": "dsync"}))]
    for _ in range(3):
        for file, value in ("max_sectors_kb", 16), ("nr_requests", 8), ("max_sectors_kb", 32):
            host.set(file, value)
            sleep(0.5)
        host.set("scheduler", "none")
        run("rmmod", "srp_iosched")
        host.standalone(policy)
        sleep(1)
    for job in jobs:
        expect.at_least(f"{job.cgroup.path}: reads verified", job.stop()["read"]["total_ios"], 1)
    expect.equal("the other partition", set(read_direct(host.region, 0, 16 << 20)), {0})


def time_out_and_retry(disk):
    """SCSI retries a command that times out or finds the host busy, so fio sees no error."""
    driver = "/sys/bus/pseudo/drivers/scsi_debug"
    write(f"{disk.sysfs}/device/timeout", 1)
    before = int(read(f"{disk.sysfs}/device/iotmo_cnt"), 16)
    for options, nth, done in (
        (0x8000, 7, lambda: sleep(1) or True),
        (0x4, 10, lambda: int(read(f"{disk.sysfs}/device/iotmo_cnt"), 16) > before),
    ):
        write(f"{driver}/opts", options)
        write(f"{driver}/every_nth", nth)
        wait_for("the injected faults", done, within=60)
        write(f"{driver}/opts", 0)
    write(f"{disk.sysfs}/device/timeout", 30)


@scenario(kernels=["6.12"], **PARALLEL)
def data_survives_timeouts_on_a_shared_tag_set():
    disk, sibling = (LoneDisk(path, POLICY) for path in scsi_debug(
        max_luns=2, dev_size_mb=32, max_queue=8, submit_queues=2, ndelay=1000000))
    sibling.start("/b", iodepth=8)
    verify_through(disk, (time_out_and_retry, switch_schedulers))


@scenario(kernels=DEBUG, stress=True, timeout_s=60 * STRESS_MINUTES + 900, **PARALLEL)
def data_survives_half_an_hour():
    end = monotonic() + 60 * STRESS_MINUTES
    verify_through(memory_disk(), itertools.takewhile(
        lambda _: monotonic() < end, itertools.cycle(ANYWHERE + NEED_CPUS + NEED_INJECTION)))
