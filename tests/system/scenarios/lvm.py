# SPDX-License-Identifier: GPL-2.0-or-later
"""The table of volumes follows real LVM, through udev. Nothing here waits for udev: LVM does."""

import glob
import os
import subprocess
import time

from guest import (Array, defer, expect, form_cluster, limited, measure, read, run, scenario,
                   srpctl, wait_for, write)
from guest.labels import MIB, VOLUMES, supply
from guest.udev import RULES, settle, start_udev

from .luns import array_of, wwid
from .operate import create, doctor, finds, forget_earlier_joins
from .srpctl import two_paths

WITH_UDEV = {"kernels": ["6.12"], "needs": ("module", "srpctl", "systemd")}
SETTINGS = """
    devices {{ global_filter = [{accepted}"r|.*|"] obtain_device_list_from_udev = 0 }}
    activation {{ monitoring = 0 }}
    global {{ thin_check_executable = "" }}
    backup {{ backup = 0 archive = 0 }}
"""


def lvm(*words):
    return run("lvm", *words).stdout


def volume_group(*pvs):
    create("/tmp/lvm/lvm.conf", SETTINGS.format(accepted="".join(f'"a|^{pv}$|", ' for pv in pvs)))
    os.environ["LVM_SYSTEM_DIR"] = "/tmp/lvm"
    defer(os.environ.pop, "LVM_SYSTEM_DIR")
    lvm("vgcreate", "san", *pvs)
    defer(lvm, "vgchange", "--activate", "n", "san")


def lvcreate(name, mib, *more):
    lvm("lvcreate", "--yes", "--name", name, "--size", f"{mib}m", *more)


def joined(policy, luns=1):
    """A host whose LUNs each have a PV in their second partition."""
    forget_earlier_joins()
    run("modprobe", "-a", "dm-mirror", "dm-snapshot", "dm-thin-pool", "dm-writecache")
    arrays = [Array(size_mib=256) for _ in range(luns)]
    hosts = [array.host() for array in arrays]
    arrays[0].attached = hosts
    start_udev(lvm=True)
    form_cluster(hosts[:1], "lun period=500ms latency=30ms\n" + policy)
    for other in hosts[1:]:
        hosts[0].add_lun(other)
    return arrays[0], *hosts


def table():
    """{name: (MiB, {diskseq: MiB on that disk})}"""
    volumes = {}
    for _, name, *words in map(str.split, read(VOLUMES).splitlines()[:-1]):
        size, *extents = (word.split("=")[1] for word in words if "=" in word)
        disks = {}
        for extent in extents:
            disk = extent.split(":")[0]
            disks[disk] = disks.get(disk, 0) + int(extent.split("+")[1]) / MIB
        volumes[name] = int(size) / MIB, disks
    return volumes


def diskseq(disk):
    return read(f"{disk.sysfs}/diskseq")


def expect_rate(what, array, host, lv, due, **options):
    job = host.start("/job", filename=f"/dev/san/{lv}", iodepth=8, **options)
    expect.figure(what, measure(array, 1, after=0.3).iops("/job"), limited(due))
    job.stop()


@scenario(**WITH_UDEV)
def rules_follow_an_lv_through_its_life():
    array, host = joined("""
        volume san/log total_iops_sec=100
        volume san/db limit_per_gib=3200
        volume san/new limit=300
        cgroup / limit=600
    """)
    volume_group(host.data)
    disk = diskseq(host)
    lvcreate("db", 64, "san")
    lvcreate("log", 16, "san")
    expect.equal("created", table(), {"san/db": (64, {disk: 64}), "san/log": (16, {disk: 16})})
    expect_rate("the log", array, host, "log", 100)
    expect_rate("64 MiB", array, host, "db", 200)

    lvm("lvextend", "--size", "128m", "san/db")
    expect.equal("extended", table()["san/db"], (128, {disk: 128}))
    expect_rate("the new segment", array, host, "db", 400, offset="64m")

    job = host.start("/job", filename="/dev/san/log", iodepth=8)
    lvm("lvrename", "san/log", "san/new")
    expect.equal("renamed", sorted(table()), ["san/db", "san/new"])
    expect.figure("renamed under load", measure(array, 1, after=0.6).iops("/job"), limited(300))
    job.stop()

    lvm("lvchange", "--activate", "n", "san/new")
    expect.equal("deactivated", sorted(table()), ["san/db"])
    space = read(VOLUMES).splitlines()[0].split()[3]
    lvm("lvremove", "--yes", "san/db")
    expect.equal("removed", table(), {})
    lvcreate("heir", 64, "san")
    expect.contains("db's space", read(VOLUMES), f"san/heir sectors={64 * MIB} {space}")
    expect_rate("its heir", array, host, "heir", 600)


@scenario(**WITH_UDEV)
def a_limit_holds_through_pvmove():
    array, old, new = joined("volume san/db limit=200", luns=2)
    volume_group(old.data, new.data)
    lvcreate("db", 16, "san", old.data)
    lvcreate("other", 4, "san", old.data)
    job = old.start("/job", filename="/dev/san/db", iodepth=8)
    for options, source, target in ((), old, new), (("--atomic",), new, old):
        seen = []
        mover = subprocess.Popen(["lvm", "pvmove", "--interval", "1", *options, source.data],
                                 stdout=subprocess.DEVNULL)
        wait_for("pvmove", lambda: seen.append(table()) or mover.poll() is not None, within=120)
        expect.equal("pvmove's status", mover.returncode, 0)
        expect.equal("the volumes meanwhile", {name for each in seen for name in each},
                     {"san/db", "san/other"})
        expect.equal("both legs", (16, {diskseq(old): 16, diskseq(new): 16})
                     in [each.get("san/db") for each in seen], True)
        expect.equal("moved", table()["san/db"], (16, {diskseq(target): 16}))
        expect.figure("on the other LUN", measure(array, 1, after=1).iops("/job", on=target),
                      limited(200))
    job.stop()


@scenario(**WITH_UDEV)
def hidden_parts_count_for_their_lv():
    array, first, second = joined("volume san/pool limit=200\nvolume san/wide limit=300", luns=2)
    volume_group(first.data, second.data)
    one, two = diskseq(first), diskseq(second)
    lvcreate("wide", 32, "--stripes", 2, "san")
    lvcreate("twin", 8, "--type", "mirror", "--mirrors", 1, "--mirrorlog", "core", "san")
    lvcreate("origin", 16, "san", first.data)
    lvcreate("snap", 8, "--snapshot", "san/origin", second.data)
    lvcreate("slow", 16, "san", first.data)
    lvcreate("fast", 32, "--activate", "n", "--zero", "n", "san", second.data)
    lvm("lvconvert", "--yes", "--type", "writecache", "--cachevol", "fast", "san/slow")
    lvcreate("pool", 32, "--type", "thin-pool", "--poolmetadatasize", "4m", "san", first.data)
    lvm("lvcreate", "--name", "thin", "--virtualsize", "8m", "san/pool")
    expect.equal("the table", table(), {
        "san/wide": (32, {one: 16, two: 16}), "san/twin": (8, {one: 8, two: 8}),
        "san/origin": (16, {one: 16}), "san/snap": (16, {two: 8}),
        "san/slow": (16, {one: 16, two: 32}), "san/pool": (32, {one: 36})})
    expect.contains("the list", srpctl("volumes").stdout, "thin: match its pool, san/pool")
    run("dd", "if=/dev/zero", "of=/dev/san/thin", "bs=1M", "count=8", "oflag=direct")
    expect_rate("a thin LV, by its pool", array, first, "thin", 200)
    expect_rate("both stripes", array, first, "wide", 300)

    first.apply("lun period=500ms latency=30ms\nvolume san/thin limit=200\nvolume san/wide")
    first.set("iosched/luns", f"-{second.disk_name}")
    second.set("scheduler", "none")
    wait_for("the policy", lambda: "san/thin" in first.policy)
    finds(doctor(status=1), "volumes", "problem: The rule for volume san/thin matches san/thin",
          "with 'volume san/pool'", f"Part of san/wide lies on {second.disk_name}")


@scenario(**WITH_UDEV)
def a_pv_may_be_encrypted_and_in_a_mapped_partition():
    array, host = joined("volume san/db limit=200")
    run("modprobe", "-a", "dm-crypt", "xts", "ecb", "aes_generic")
    for name, line in (("part", f"0 {100 * MIB} linear {host.data} {3 * MIB}"),
                       ("secret", f"0 {90 * MIB} crypt aes-xts-plain64 {'12' * 16}{'34' * 16} 7 "
                                  f"/dev/mapper/part {5 * MIB}")):
        run("dmsetup", "create", name, "--table", line)
        defer(run, "dmsetup", "remove", name)
    volume_group("/dev/mapper/secret")
    lvcreate("db", 16, "san")
    # The partition begins at 17 MiB, and the PV's first extent at 1.
    expect.contains("its place", read(VOLUMES), f":{(17 + 3 + 5 + 1) * MIB}+{16 * MIB}\n")
    expect_rate("through both", array, host, "db", 200)


@scenario(**WITH_UDEV)
def doctor_finds_stale_mappings_and_stale_tables():
    _, host = joined("volume san/db limit=200")
    volume_group(host.data)
    lvcreate("db", 16, "san")
    odd = "--manglename", "none", "odd name"
    run("dmsetup", "create", "--notable", *odd)
    defer(run, "dmsetup", "remove", *odd)
    expect.equal("a healthy host", doctor(status=0), {})
    write("/tmp/mounts", "cgroup /sys/fs/cgroup/blkio cgroup rw,blkio 0 0\n")
    done = run("unshare", "-m", "sh", "-c",
               "mount --bind /tmp/mounts /proc/$$/mounts && exec srpctl doctor")
    expect.contains("volumes need no cgroups", done.stdout, "warning  The io controller belongs")

    # What is left when another host removes an LV that is active here.
    run("dmsetup", "create", "san-gone", "--uuid", "LVM-" + "x" * 64, "--table",
        f"0 {16 * MIB} linear {host.data} {13 * MIB}")
    expect.equal("without the overlap", table(),
                 {name: (16, {diskseq(host): 12}) for name in ("san/db", "san/gone")})
    finds(doctor(status=1), "volumes", "problem: san/db and san/gone map the same sectors")
    expect.contains("the list", srpctl("volumes").stdout, "overlaps san/gone")
    run("dmsetup", "remove", "san-gone")

    settle()
    os.remove(f"{RULES}/90-srp-labels.rules")
    run("udevadm", "control", "--reload")
    finds(doctor(status=0), "volumes", "warning: udev lacks 90-srp-labels.rules")
    lvm("lvextend", "--size", "32m", "san/db")
    finds(doctor(status=1), "volumes", "problem: The module's table of volumes is out of date")
    srpctl("rescan")
    expect.equal("after a rescan", table()["san/db"][0], 32)

    host.apply("lun period=500ms latency=30ms\nvolume san/bd\nvolume san/*\nvolume san/d?")
    wait_for("the policy", lambda: "san/bd" in host.policy)
    finds(doctor(status=0), "rules", "volume san/bd matches no volume", "Did you mean san/db?",
          "volume san/d? never applies: volume san/db falls under volume san/*")


@scenario(**WITH_UDEV)
def a_whole_lun_is_a_volume():
    start_udev(lvm=True)
    home, second = array_of(2)
    srpctl("join", home.path, "--lun", second.path)
    home.apply(f"lun period=500ms\nvolume {wwid(second)} limit=100\nvolume * limit=200")
    wait_for("the policy", lambda: "volume" in home.policy)
    expect.equal("LUNs", table(), {wwid(lun): (64, {diskseq(lun): 64}) for lun in (home, second)})
    jobs = [lun.start(name, filename=lun.path, offset="16m", iodepth=4)
            for name, lun in (("/home", home), ("/second", second))]
    expect.rates(measure(home, 1, after=1), {"/home": limited(200), "/second": limited(100)})
    for job in jobs:
        job.stop()
    write(f"{second.sysfs}/device/delete", 1)
    settle()
    expect.equal("without one", list(table()), [wwid(home)])


@scenario(**WITH_UDEV)
def a_map_goes_by_its_alias_and_loading_the_module_fills_the_table():
    forget_earlier_joins()
    run("modprobe", "dm-multipath")
    start_udev(lvm=True)
    mpath, _ = two_paths()
    alias = read(f"{mpath.sysfs}/dm/name")
    run("dmsetup", "rename", alias, "--setuuid", "mpath-36001")
    run("modprobe", "srp-iosched")
    settle()
    expect.contains("the map", read(VOLUMES), f"volume {alias} 36001 sectors=")
    expect.equal("without its paths", list(table()), [alias])
    expect.contains("for systemd", run("udevadm", "info", "/sys/module/srp_iosched").stdout,
                    "SYSTEMD_WANTS=srp-names.service")


@scenario(**WITH_UDEV, stress=True, timeout_s=1200)
def two_thousand_lvs_stay_cheap():
    def seconds(**environment):
        began = time.monotonic()
        subprocess.run(["srpctl", "volumes", "--refresh"], env=os.environ | environment, check=True)
        return time.monotonic() - began

    forget_earlier_joins()
    host = Array().host()
    host.standalone("volume san/* limit=100")
    defer(run, "dmsetup", "remove_all")
    maps = [f"san-lv{i},LVM-{i:064},,rw,0 {MIB} linear {host.data} {i * MIB}" for i in range(2000)]
    for first in range(0, len(maps), 500):
        run("dmsetup", "create", "--concise", ";".join(maps[first:first + 500]))
    expect.at_most("a scan's seconds", seconds(), 0.5)
    expect.equal("volumes", len(table()), 2000)
    supply(VOLUMES, [])
    expect.at_most("an event that is answered", seconds(SEQNUM="1"), 0.02)
    expect.equal("it is passed over", table(), {})

    start_udev()
    began = time.monotonic()
    for uevent in glob.glob("/sys/block/dm-*/uevent"):
        write(uevent, "change")
    settle()
    expect.at_most("2,000 events' seconds", time.monotonic() - began, 60)
    expect.equal("volumes after them", len(table()), 2000)
