# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl on block devices: what it refuses, and the queue and sector that it finds."""

import glob
import json
import os

from guest import (Array, Host, defer, expect, form_cluster, read, run, scenario, sleep, srpctl,
                   wait_for)
from guest.disk import Disk
from guest.host import partition

REGION_SECTORS = 32768
REGION_START = 2048
DATA_START = REGION_START + REGION_SECTORS
POLICY = "lun period=500ms\npool /a limit=500\ncgroup /vm pool=/a\n"


def mapped(name, *lines):
    run("modprobe", "dm-mod")
    run("dmsetup", "create", name, input="\n".join(lines) + "\n")
    defer(run, "dmsetup", "remove", "--retry", name)
    return f"/dev/mapper/{name}"


def two_paths():
    """Returns a multipath map of a partitioned SCSI disk, and the paths as hosts."""
    def disks():
        return sorted(glob.glob("/dev/sd?"))

    run("modprobe", "-a", "sd_mod", "dm-multipath", "dm-round-robin")
    run("modprobe", "scsi_debug", "dev_size_mb=40", "add_host=2", "vpd_use_hostno=0", "delay=0")
    defer(run, "rmmod", "scsi_debug")
    wait_for("the paths", lambda: len(disks()) == 2)
    partition(disks()[0])
    for disk in disks():
        run("blockdev", "--rereadpt", disk)
    paths = [Host(disk, "host") for disk in disks()]
    sectors = read(f"{paths[0].sysfs}/size")
    table = f"0 {sectors} multipath 0 0 1 1 round-robin 0 2 1 {paths[0].path} 1 {paths[1].path} 1"
    return Disk(mapped("mpath", table)), paths


def refused(cause, *arguments):
    expect.contains(" ".join(arguments), srpctl(*arguments, status=1).stderr, cause)


def joins_at(region, disk, sector):
    """Joins through `region`, and leaves again."""
    before = disk.scheduler
    srpctl("join", region, "--host", "me")
    expect.equal(f"{region}: state and sector",
                 (disk.get("iosched/state"), int(disk.get("iosched/region"))), ("joined", sector))
    hosts = json.loads(srpctl("status", region, "--json").stdout)["hosts"]
    expect.equal("hosts", [(host["host"], host["local"]) for host in hosts], [("me", True)])
    srpctl("leave", region)
    expect.equal("scheduler after leaving", disk.scheduler, before)


@scenario(needs=("srpctl",))
def hosts_see_each_others_policy():
    for sector in 512, 4096:
        first, second = Array(service_ms=0.1, sector=sector).hosts(2)
        first.format()
        # While a device is open, its page cache lasts.
        with open(second.region, "rb") as keep:
            keep.read(1 << 20)
            first.apply("pool /a")
            expect.contains(f"{sector}-byte sectors", second.stored_policy(), "pool /a\n")


@scenario(needs=("srpctl",))
def format_refuses_a_device_in_use():
    host = Array(service_ms=0.1, size_mib=128).host()
    refused("it has partitions", "format", host.path)

    run("modprobe", "ext4")
    run("mkfs.ext4", "-q", host.region)
    refused("ext4 signature", "format", host.region)
    run("mount", host.region, "/mnt")
    refused("is in use: it is mounted", "format", host.region, "--force")
    run("umount", "/mnt")
    host.format("--force")
    expect.equal("signatures left", run("wipefs", host.region).stdout, "")

    run("lvm", "pvcreate", host.data)
    refused("LVM2_member signature", "format", host.data)
    mapped("holder", f"0 2048 linear {host.data} 0")
    refused("is built on it", "format", host.data)


@scenario(needs=("srpctl",))
def forced_format_drops_partitions():
    host = Array(service_ms=0.1, size_mib=128).host()
    srpctl("format", host.path, "--force")
    expect.equal("partitions", glob.glob(f"{host.sysfs}/*/partition"), [])


@scenario(needs=("srpctl",))
def join_refuses_what_has_no_one_sector():
    host = Array(service_ms=0.1, size_mib=512).host()
    data, half, far = host.data, REGION_SECTORS // 2, REGION_SECTORS * 8
    run("modprobe", "-a", "dm-crypt", "dm-thin-pool", "aes", "xts", "ecb")
    metadata = mapped("metadata", f"0 8192 linear {data} {far}")
    chunks = mapped("chunks", f"0 {2 * REGION_SECTORS} linear {data} {far + 8192}")
    pool = mapped("pool", f"0 {2 * REGION_SECTORS} thin-pool {metadata} {chunks} 128 0")
    run("dmsetup", "message", "pool", 0, "create_thin 0")

    whole = f"0 {REGION_SECTORS}"
    for number, (cause, *table) in enumerate([
        ("is striped", f"{whole} striped 2 128 {data} 0 {data} {half}"),
        ("is encrypted", f"{whole} crypt aes-xts-plain64 {os.urandom(32).hex()} 0 {data} 0"),
        ("is thin", f"{whole} thin {pool} 0"),
        ("is split", f"0 {half} linear {data} {half}", f"{half} {half} linear {data} 0"),
    ]):
        region = mapped(f"volume{number}", *table)
        srpctl("format", region, "--force")
        refused(cause, "join", region)
    expect.equal("scheduler", host.scheduler, "none")


@scenario()
def join_finds_partitions_and_volumes():
    for sector in 512, 4096:
        host = Array(service_ms=0.1, sector=sector).host()
        host.set("scheduler", "mq-deadline")
        host.format()
        joins_at(host.region, host, REGION_START)

    lower = mapped("lower", f"0 4096 linear {host.data} 0", f"4096 65536 linear {host.data} 8192")
    upper = mapped("upper", f"0 {REGION_SECTORS} linear {lower} 5120")
    srpctl("format", upper)
    joins_at(upper, host, DATA_START + 8192 + 1024)


@scenario()
def join_finds_the_multipath_map():
    mpath, paths = two_paths()
    part = mapped("mpath-part1", f"0 {REGION_SECTORS} linear {mpath.path} {REGION_START}")
    refused("is in use", "format", paths[0].region)
    srpctl("format", part)
    for region in part, paths[1].region:
        joins_at(region, mpath, REGION_START)


@scenario()
def joining_and_leaving_can_be_repeated():
    host = Array().host()
    form_cluster([host], POLICY)
    host.join()
    refused("leave first to change the name", "join", host.region, "--host", "other")
    refused("this host has joined", "format", host.region)
    srpctl("format", host.data)
    refused("has joined another region", "join", host.data)
    refused("which is not", "leave", host.data)
    expect.equal("the disk's status names the region",
                 json.loads(srpctl("status", host.path, "--json").stdout)["uuid"],
                 host.status()["uuid"])

    host.format("--force")
    host.join()
    expect.equal("hosts of the new region", [each["host"] for each in host.status()["hosts"]],
                 [host.name])

    host.leave()
    expect.contains("a second leave", host.leave().stdout, "Nothing to leave")
    expect.equal("hosts", host.status()["hosts"], [])


@scenario()
def a_failed_join_restores_the_scheduler():
    first, second = Array().hosts(2)
    first.format("--hosts", 1)
    first.apply(POLICY)
    first.join()
    second.set("scheduler", "mq-deadline")
    refused("cannot join", "join", second.region, "--host", second.name)
    expect.equal("scheduler", second.scheduler, "mq-deadline")


@scenario()
def status_shows_a_cluster_and_a_standalone_host():
    array = Array()
    member, alone, outsider = array.hosts(3)
    form_cluster([member], POLICY)
    alone.standalone("lun period=500ms\ncgroup /solo limit=200")
    member.start("/vm", iodepth=16)
    alone.start("/solo", iodepth=16)
    sleep(3)

    for path, cgroup, iops in ((member.region, "/vm", 500), (outsider.region, "/vm", 500),
                               (alone.path, "/solo", 200)):
        workloads = json.loads(srpctl("status", path, "--json").stdout)["workloads"]
        workload, = (each for each in workloads if each["cgroup"] == cgroup)
        expect.figure(f"{cgroup} from {path}", workload["charged_iops"], expect.limited(iops))
        expect.equal("verdict", workload["verdict"], "at_limit")
    expect.contains("the table", srpctl("status", member.region).stdout, "joined (this host)")
