# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl and udev on an array of many LUNs."""

import glob
import os
import re
import shutil

from guest import Host, defer, expect, limited, measure, read, run, scenario, sleep, srpctl, write
from guest.lone import LoneDisk, scsi_debug
from guest.region import await_state
from guest.udev import settle, start_udev

from .operate import doctor, finds, forget_earlier_joins
from .srpctl import refused

ONE_KERNEL = ["6.12"]
DATA = {"offset": "16m", "iodepth": 8}


def lun_path(number):
    disk, = glob.glob(f"/sys/bus/scsi/devices/*:0:0:{number}/block/*")
    return f"/dev/{os.path.basename(disk)}"


def wwid(lun):
    return read(f"{lun.sysfs}/device/wwid").replace("naa.", "3")


def array_of(count):
    """Its LUNs. The first holds the region."""
    forget_earlier_joins()
    scsi_debug(max_luns=count, dev_size_mb=64, ndelay=1000000)
    luns = [LoneDisk(lun_path(number), None) for number in range(count)]
    home = luns[0]
    home.region, home.attached = home.path, luns
    home.format("--hosts", 2, "--workloads", 16)
    home.apply("lun period=500ms\ncgroup /vm limit=120")
    defer(shutil.rmtree, "/etc/srp", True)
    defer(home.leave)
    return luns


def rescan_bus():
    write(glob.glob("/sys/class/scsi_host/*/scan")[-1], "- - -")
    sleep(1)


def members(home):
    return {lun["device"] for lun in home.status()["luns"]}


def paths(*luns):
    return {lun.path for lun in luns}


@scenario(kernels=ONE_KERNEL)
def luns_are_added_shown_and_taken_out():
    home, second, third = array_of(3)
    refused("No such file", "join", home.path, "--lun", "/dev/nothing")
    refused("no space or slash", "join", home.path, "--luns", "/dev/sd*")
    expect.equal("after a slip", home.scheduler != "srp", True)

    srpctl("join", home.path, "--lun", second.path)
    jobs = [lun.start("/vm", **DATA) for lun in (home, second)]
    expect.rates(measure(home, 2, after=1), {"/vm": limited(120)})
    metrics = srpctl("metrics", "--local").stdout
    expect.equal("LUNs", {lun["wwid"]: lun["has_region"] for lun in home.status()["luns"]},
                 {wwid(home): True, wwid(second): False})
    row, = (line.split() for line in srpctl("status", home.path).stdout.splitlines()
            if wwid(second) in line)
    expect.equal("its row in status", (row[0], row[-1]), (second.disk_name, "ok"))
    expect.figure("and its IOPS", int(row[2]), expect.about(60, 0.1))
    expect.equal("regions in the metrics", metrics.count("\nsrp_up{"), 1)
    expect.figure("its LUNs' IOPS there", sum(map(float, re.findall(
        r"^srp_device_raw_iops.* (\S+)", metrics, re.M))), expect.about(120, 0.1))
    finds(doctor(status=0), "luns", f"{third.disk_name} is a LUN of the same array")
    refused("share their capacity", "balance", home.path, second.path, "--observe", "1s")
    expect.equal("the region for a replica", srpctl(
        "place", home.path, "--replica", second.path).stdout.split(), [home.path])
    for job in jobs:
        job.stop()

    second.set("scheduler", "none")
    finds(doctor(status=1), "luns", f"replaced srp with none on {second.disk_name}")
    expect.contains("status", home.status()["warnings"][0], "goes around the policy")
    expect.that("the metric", re.search(rf'^srp_device_scheduled.*"{second.path}".* 0$',
                                        srpctl("metrics").stdout, re.M))
    srpctl("rescan")
    expect.equal("after a rescan", second.scheduler, "srp")

    refused("is a LUN under the region", "leave", second.path)
    refused("holds the region", "leave", home.path, "--lun", home.path)
    refused("is not one of the LUNs", "leave", home.path, "--lun", third.path)
    home.leave()
    expect.equal("its scheduler after leaving", second.scheduler, "none")
    home.join()
    expect.equal("after the next join", members(home), paths(home, second))
    srpctl("leave", home.path, "--lun", second.path)
    home.leave()
    home.join()
    expect.equal("once it has been taken out", members(home), paths(home))

    third.standalone()
    refused("already uses srp, standalone", "join", home.path, "--lun", third.path)
    third.set("scheduler", "none")


@scenario(kernels=ONE_KERNEL, needs=("module", "srpctl", "systemd"))
def udev_takes_in_what_matches_a_pattern():
    home, second, unwanted = array_of(3)
    pattern = wwid(home)[:9] + "*"
    start_udev(vendor='KERNEL=="sd*", ACTION!="remove", ATTR{queue/scheduler}="none"')
    expect.contains("a pattern for none", srpctl("join", home.path, "--luns", "3624a*").stderr,
                    "no LUN of this host matches")
    srpctl("join", home.path, "--luns", pattern)
    srpctl("leave", home.path, "--lun", unwanted.path)
    expect.equal("LUNs", members(home), paths(home, second))

    for lun in second, unwanted:
        write(f"{lun.sysfs}/device/delete", 1)
    expect.equal("without those", members(home), paths(home))
    rescan_bus()
    expect.equal("the disks", len(glob.glob("/sys/class/scsi_device/*")), 3)
    settle()
    second = Host(lun_path(1), "host")
    expect.equal("once they are back", members(home), paths(home, second))

    for lun in second, home:
        run("udevadm", "trigger", "--settle", lun.path)
        expect.equal("after a vendor's rule", (lun.scheduler, lun.state), ("srp", "joined"))
    expect.equal("doctor", doctor(status=0).get("luns"), None)

    file, = glob.glob("/etc/srp/luns/*")
    good = read(file)
    write(file, good + "\ntwo words\n")
    refused(f"{file}:4: ", "rescan")
    finds(doctor(status=1), "luns", "cannot be used")
    write(file, good.replace("\n", "\r\n"))
    srpctl("leave", home.path, "--luns", pattern)
    expect.equal("without the pattern", members(home), paths(home))


@scenario(kernels=ONE_KERNEL)
def a_domain_lets_go_of_its_regions_deleted_disk():
    home, second = array_of(2)
    srpctl("join", home.path, "--lun", second.path)
    write(f"{home.sysfs}/device/delete", 1)
    await_state([second], "isolated")
    rescan_bus()
    expect.equal("its name once it is back", lun_path(0), home.path)
    home.join()
    expect.equal("LUNs", members(home), paths(home, second))
