# SPDX-License-Identifier: GPL-2.0-or-later
"""IO while the scheduler holds it: merging, batches, and never being stranded."""

from guest import (ALL, Array, KernelLog, defer, expect, limited, measure, read, run, scenario,
                   sleep, wait_for, write)
from guest.lone import LoneDisk, NullDisk, scsi_debug, seconds_for

MODULE = ("module",)
TRACING = "/sys/kernel/tracing"
SLOW = "cgroup /slow limit=10"


def hold_200(disk, at_least=190, **options):
    """Starts a job that sends 200 reads and no more, and returns it."""
    disk.set("nr_requests", 1024)
    job = disk.start("/slow", iodepth=200, iodepth_batch_submit=200, number_ios=200,
                     time_based=None, runtime=None, norandommap=None, **options)
    wait_for("200 requests", lambda: disk.counter("/slow", "rios") >= 200)
    expect.at_least("requests held", 200 - disk.counter("/slow", "srp.ios"), at_least)
    return job


def all_done(job):
    expect.equal("reads done", job.result()["read"]["total_ios"], 200)


def completed(disk):
    stats = disk.diskstats()
    return stats["ios"] + stats["merges"]


@scenario(kernels=ALL, needs=MODULE)
def a_freeze_a_switch_or_an_unload_releases_what_is_held():
    def resize_the_tags():
        disk.set("nr_requests", 512)

    def switch():
        disk.set("scheduler", "mq-deadline")

    def unload():
        disk.set("scheduler", "none")
        run("rmmod", "srp_iosched")

    def released(event, due):
        event()
        wait_for("the reads", lambda: completed(disk) == due, step=0.01)

    disk = NullDisk(SLOW, service_ms=20)
    for event in resize_the_tags, switch, unload:
        disk.standalone(SLOW)
        due = completed(disk) + 200
        job = hold_200(disk)
        expect.at_most(f"{event.__name__}: seconds", seconds_for(released, event, due), 1)
        all_done(job)
        job.cgroup.remove()


@scenario(kernels=ALL, needs=MODULE)
def a_disk_can_be_deleted_with_requests_held():
    disk = LoneDisk(*scsi_debug(dev_size_mb=32, ndelay=1000000), SLOW)
    job = hold_200(disk)
    expect.at_most("seconds to delete", seconds_for(write, f"{disk.sysfs}/device/delete", 1), 1)
    expect.at_most("and for fio to learn of it", seconds_for(job.kill), 1)


def issued(disk, **options):
    """The flags of each request that the driver gets while a job does 20 writes."""
    event = f"{TRACING}/events/block/block_rq_issue/enable"
    write(f"{TRACING}/trace", "\n")
    write(event, 1)
    disk.start("/slow", wait=False, rw="randwrite", size="8m", number_ios=20, time_based=None,
               runtime=None, norandommap=None, **options).result()
    write(event, 0)
    device = f" {disk.number.replace(':', ',')} "
    return [line.split(device)[1].split()[0] for line in read(f"{TRACING}/trace").splitlines()
            if device in line]


@scenario(needs=MODULE)
def held_writes_keep_their_fua_or_their_flush():
    policy = "cgroup /slow limit=50"
    with_fua = NullDisk(policy, memory_backed=1, cache_size=16)
    expect.equal("with FUA", issued(with_fua, sync="dsync"), ["WFS"] * 20)
    without = Array().host()
    without.standalone(policy)
    expect.equal("without", issued(without, sync="dsync", iodepth=2), ["WS", "FF"] * 20)


@scenario(needs=MODULE)
def fua_writes_count_toward_the_depth():
    disk = NullDisk("lun period=250ms latency=8ms\ncgroup /a shares=3000\ncgroup /b shares=1000",
                    parallel=8, memory_backed=1, cache_size=64, size=64)
    for cgroup in "/a", "/b":
        disk.start(cgroup, rw="randwrite", sync="dsync")
    expect.rates(measure(disk, 1, after=1), {"/a": 1500, "/b": 500})
    expect.equal("untimed", disk.counter("/a", "srp.untimed"), 0)


@scenario(kernels=ALL, needs=MODULE)
def a_multipath_table_can_be_reloaded_with_requests_held():
    paths = scsi_debug(2, dev_size_mb=32, ndelay=1000000)
    table = f"0 65536 multipath 0 0 1 1 round-robin 0 2 1 {paths[0]} 1 {paths[1]} 1"
    run("modprobe", "-a", "dm-multipath", "dm-round-robin")
    run("dmsetup", "create", "map", "--table", table)
    defer(run, "dmsetup", "remove", "--retry", "map")
    disk = LoneDisk("/dev/mapper/map", SLOW)
    job = hold_200(disk)

    for options in ("--noflush", "--nolockfs"), ():
        run("dmsetup", "load", "map", "--table", table)
        expect.at_most("seconds to reload",
                       seconds_for(run, "dmsetup", "resume", "map", *options), 1)
    expect.contains("the policy", disk.policy, SLOW)
    disk.write_policy("cgroup /slow remove")
    all_done(job)


@scenario(kernels=["6.1"], virtual_time=False, cpus=2, needs=MODULE)
def a_cpu_goes_offline_without_waiting_for_a_limit():
    """The kernel waits for the requests of the CPU's hardware queue, and held IO has none."""
    disk = NullDisk("cgroup /slow limit=1", submit_queues=2)
    job = hold_200(disk, cpus_allowed=1, at_least=150)
    online = "/sys/devices/system/cpu/cpu1/online"
    expect.at_most("seconds to go offline", seconds_for(write, online, 0), 60)
    write(online, 1)
    disk.write_policy("cgroup /slow remove")
    all_done(job)


@scenario(needs=MODULE)
def the_timer_alone_drains_a_limit_as_it_changes():
    """Nothing more is submitted, and no period or completion falls due in between."""
    disk = NullDisk("lun period=60s\n" + SLOW, service_ms=0.1)
    disk.set("nomerges", 2)  # two reads that merge are one request
    job = hold_200(disk)
    for limit, seconds in (10, 3), (2, 15), (50, 1):
        disk.write_policy(f"cgroup /slow limit={limit}")
        window = measure(disk, seconds, after=0.01)
        expect.figure(f"limit={limit}", window.array_iops, limited(limit))
    expect.at_least("requests still held", 200 - disk.counter("/slow", "srp.ios"), 50)
    disk.write_policy("cgroup /slow remove")
    sleep(0.1)
    expect.equal("requests sent without the rule", disk.counter("/slow", "srp.ios"), 200)
    all_done(job)


@scenario(needs=MODULE)
def waiting_requests_merge_and_are_charged_by_size():
    disk = NullDisk("cgroup /* limit=200", service_ms=1)
    disk.start("/sequential", rw="read", iodepth=32)
    disk.start("/large", bs="96k", iodepth=8)
    window = measure(disk, 2, after=0.5)

    expect.rates(window, {"/large": limited(200 / 4)})
    expect.at_least("merged 4 KiB reads", window.iops("/sequential"), 4 * 200)
    expect.at_most("but no more than 32 KiB for each charged IO", window.iops("/sequential"),
                   8 * 200)


def dispatch_runs(disk):
    """The mean number of requests that one cgroup sends in a row."""
    write(f"{TRACING}/trace", "\n")
    write(f"{TRACING}/events/srp/srp_dispatch/enable", 1)
    sleep(0.5)
    write(f"{TRACING}/events/srp/srp_dispatch/enable", 0)
    with open(f"{TRACING}/trace") as trace:
        senders = [line.split("cgroup=")[1].split()[0] for line in trace if "cgroup=" in line]
    return len(senders) / (1 + sum(a != b for a, b in zip(senders, senders[1:])))


@scenario(kernels=["6.12"], needs=MODULE)
def nearby_requests_go_in_batches_of_eight():
    disk = NullDisk("cgroup /*", service_ms=2, parallel=2, size=65536)
    disk.set("nr_requests", 256)
    for mode, due in ("randread", expect.Due(1, 1, 1.5)), ("read:4k", expect.Due(8, 6, 8.5)):
        jobs = [disk.start(cgroup, rw=mode, offset=offset, size="16g", iodepth=32)
                for cgroup, offset in (("/a", 0), ("/b", "32g"))]
        sleep(0.3)
        expect.figure(f"{mode}: in a row", dispatch_runs(disk), due)
        expect.rates(measure(disk, 0.5), {"/a": 500, "/b": 500})
        for job in jobs:
            job.kill()


@scenario(kernels=["6.12"], needs=MODULE)
def a_zoned_disk_is_refused():
    disk = NullDisk(None, zoned=1, zone_size=256)
    with KernelLog() as log, expect.refused("selecting srp"):
        disk.standalone()
    expect.contains("the kernel's log", "\n".join(log.lines), "zoned")
