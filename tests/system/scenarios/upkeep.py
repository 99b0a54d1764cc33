# SPDX-License-Identifier: GPL-2.0-or-later
"""A region's life under load: the wrong device, resize, forget and reload."""

import glob
import json
import os
import shutil
import subprocess
from time import monotonic

from guest import (DEBUG, Array, defer, expect, form_cluster, limited, measure, run, scenario,
                   sleep, srpctl, wait_for, write)
from guest.host import POLICY_FILE
from guest.labels import NAMES
from guest.lone import NullDisk
from guest.region import Region, await_state, small_cluster
from guest.system import read
from guest.udev import start_udev

from .lvm import WITH_UDEV, lvcreate, lvm, volume_group
from .operate import create, doctor, finds, forget_earlier_joins

ONE_KERNEL = ["6.12"]
POLICY = "lun period=500ms\npool /tenant limit=300\ncgroup /vm* pool=/tenant\n"
MODULE = "/sys/module/srp_iosched"
VMS = ("/vm1", "/vm2")
VERIFIED = {"rw": "randwrite", "size": "8m", "iodepth": 8, "norandommap": None, "verify": "crc32c",
            "verify_backlog": 64, "verify_fatal": 1, "verify_state_save": 0}


def states(host):
    return {each["host"]: each["state"] for each in host.status()["hosts"]}


@scenario(kernels=ONE_KERNEL)
def the_data_partition_is_not_taken_for_the_region():
    host = Array().host()
    host.format()
    job = host.start("/vm", **VERIFIED)
    write(POLICY_FILE, POLICY)
    for words in (["join", host.data], ["status", host.data], ["apply", host.data, POLICY_FILE],
                  ["apply", host.path, POLICY_FILE]):
        message = srpctl(*words, status=1).stderr
        expect.contains(words[0], message, f"the one for this LUN is {host.region}")
        expect.equal("it advises a format", "format" in message, False)
    for options in [], ["--force"]:
        expect.contains("format", srpctl("format", host.data, *options, status=1).stderr,
                        f"fio (pid {job.pid}) has it open")
    job.stop()
    expect.contains("format", srpctl("format", host.data, status=1).stderr,
                    f"far larger than a region; the one for this LUN is {host.region}")


def grow_under_load(array, check):
    """Three hosts, and a region that has room for two."""
    *hosts, third = array.hosts(3)
    small_cluster(array, hosts, POLICY, slots=2)
    jobs = [host.start(vm, offset=f"{16 * number}m", **VERIFIED)
            for number, (host, vm) in enumerate(zip(hosts, VMS))]
    expect.contains("a third", third.join(status=1).stderr, "'srpctl resize'")
    sleep(3)
    resize = subprocess.Popen(["srpctl", "resize", hosts[0].region, "--hosts=8", "--workloads=100"],
                              stdout=subprocess.DEVNULL)
    for _ in range(5):
        check(measure(array, 2))
    expect.equal("resize's status", resize.wait(), 0)
    third.join()
    expect.equal("the slots", Region(array).members(), {0: "host1", 1: "host2", 2: "host3"})
    expect.equal("the workloads", {each["cgroup"] for each in third.status()["workloads"]} - {"/"},
                 set(VMS))
    for job in jobs:
        job.stop()
    return hosts


@scenario()
def a_limit_holds_through_a_resize():
    array = Array(service_ms=10, parallel=10)
    first, second = grow_under_load(array, lambda window: expect.rates(window, {VMS: limited(300)}))
    srpctl("set", second.region, "pool /tenant limit=100")
    wait_for("the new policy", lambda: "limit=100" in first.policy, within=2)


@scenario(**WITH_UDEV)
def a_region_does_not_grow_across_another_volume():
    host = Array(size_mib=256).host()
    start_udev(lvm=True)
    volume_group(host.data)
    for name in "srp", "vm":
        lvcreate(name, 16, "san")
    srpctl("format", "/dev/san/srp")
    expect.contains("the VM's", srpctl("join", "/dev/san/vm", status=1).stderr,
                    "the one for this LUN is /dev/san/srp")
    lvm("lvextend", "--size", "32m", "san/srp")
    expect.contains("resize", srpctl("resize", "/dev/san/srp", status=1).stderr, "two segments")
    lvm("lvreduce", "--force", "--size", "16m", "san/srp")
    lvm("lvremove", "--force", "san/vm")
    lvm("lvextend", "--alloc", "contiguous", "--size", "32m", "san/srp")
    expect.contains("in one run", srpctl("resize", "/dev/san/srp").stdout, "159 hosts")


@scenario(kernels=DEBUG)
def a_resize_leaks_nothing():
    grow_under_load(Array(service_ms=40, parallel=2), lambda window: None)


@scenario(kernels=ONE_KERNEL)
def a_join_finishes_the_resize_of_a_host_that_lost_power():
    array = Array(service_ms=10, parallel=10)
    first, second = hosts = array.hosts(2, link=True)
    small_cluster(array, hosts, POLICY, slots=2)
    second.start("/vm2")
    resize = subprocess.Popen(["srpctl", "resize", first.region, "--hosts=4"])
    await_state([second], "isolated")
    resize.kill()
    resize.wait()
    first.kill()
    finds(doctor(second.region, status=1), "membership", "'srpctl resize' finishes it")
    expect.rates(measure(array, 2), {"/vm2": limited(300)})
    first.revive()
    first.join()
    await_state(hosts, "joined")
    expect.equal("slots", Region(array).slots, 4)
    expect.contains("the policy", first.policy, "pool /tenant limit=300")


@scenario(kernels=ONE_KERNEL)
def a_retired_host_is_forgotten_and_can_still_return():
    array = Array()
    first, second = hosts = array.hosts(2, link=True)
    small_cluster(array, hosts, POLICY)
    expect.contains("while it lives", srpctl("forget", first.region, "host2", status=1).stderr,
                    "is alive")
    second.link.cut()
    srpctl("forget", first.region, "host2")
    expect.equal("the hosts", states(first), {"host1": "joined"})
    expect.that("no alert", 'state="dead"' not in srpctl("metrics", first.region).stdout)
    second.link.restore()
    wait_for("its return", lambda: states(first).get("host2") == "joined", step=0.5)


@scenario(kernels=ONE_KERNEL)
def a_forced_format_is_not_called_enforced():
    host = Array().host()
    form_cluster([host], POLICY)
    expect.contains("format", host.format("--force").stderr, "loses the policy")
    host.join()
    finds(doctor(host.region, status=1), "region", "holds no policy")


def reloadable():
    """A domain of two LUNs with a rule of its own, and a standalone disk."""
    forget_earlier_joins()
    array = Array(service_ms=10, parallel=10)
    host, lun = array.hosts(2)
    form_cluster([host], POLICY)
    host.add_lun(lun)
    host.write_policy("vm local pool=/tenant limit=50")
    host.set("nr_requests", 200)
    write(NAMES, "vm local cgroup=/guest\nend\n")
    lone = NullDisk("pool /p limit=100\ncgroup /lone pool=/p")

    def settings():
        return [host.policy, host.state, host.get("iosched/host"), host.get("nr_requests"),
                sorted(host.luns()), lone.policy, read(NAMES)]

    return array, host, lun, lone, settings


def incarnation():
    return os.stat(MODULE).st_ino


@scenario()
def a_reload_under_load_keeps_everything():
    array, host, lun, lone, settings = reloadable()
    jobs = [host.start("/vm1", **VERIFIED), lun.start("/guest", offset="16m", **VERIFIED),
            lone.start("/lone")]
    before, module, began = settings(), incarnation(), monotonic()
    result = json.loads(srpctl("reload", "--json").stdout)
    expect.at_most("seconds", monotonic() - began, 3)
    expect.equal("a new module", (incarnation() != module, result["reloaded"]), (True, True))
    expect.equal("the settings", settings(), before)
    expect.equal("the hosts", states(host), {"host1": "joined"})
    expect.rates(measure(array, 3, after=3), {"/guest": limited(50), "/vm1": limited(250)})
    expect.rates(measure(lone, 2), {"/lone": limited(100)})
    for job in jobs:
        job.stop()


@scenario(kernels=ONE_KERNEL)
def a_reload_that_fails_loses_nothing():
    array, host, _, _, settings = reloadable()
    before, module = settings(), incarnation()
    installed, = glob.glob("/usr/lib/modules/*/srp-iosched.ko")
    shutil.move(installed, "/tmp/module")
    defer(os.remove, "/tmp/module")
    expect.contains("with no module", srpctl("reload", status=1).stderr, "is installed")
    expect.equal("untouched", (settings(), incarnation()), (before, module))
    shutil.copy("/tmp/module", installed)

    def reload_with(program, script, cause, status=1):
        create(f"/tmp/bin/{program}", f"#!/bin/sh\n{script}\n")
        os.chmod(f"/tmp/bin/{program}", 0o755)
        done = run("env", "PATH=/tmp/bin:/usr/bin", "srpctl", "reload", status=status)
        os.remove(f"/tmp/bin/{program}")
        expect.contains(f"with {program} as {script!r}", done.stderr, cause)

    def expect_mended():
        module = os.path.exists(MODULE) and incarnation()
        srpctl("reload")
        expect.equal("the settings, and a new module", (settings(), incarnation() != module),
                     (before, True))

    reload_with("rmmod", "exit 1", "cannot unload")
    expect.equal("the settings", settings(), before)
    reload_with("modprobe", "exit 1", "run 'srpctl reload' again")
    expect_mended()
    reload_with("rmmod", "kill -9 $PPID", "", status=-9)
    expect_mended()
    region = Region(array)
    superblock = region.read(0, 4096)
    reload_with("modprobe", f"dd if=/dev/zero of={host.region} bs=4k count=1 oflag=direct;"
                'exec /usr/bin/modprobe "$@"', "is outside the policy")
    region.write(0, superblock)
    expect_mended()

    srpctl("apply", host.region, "-", input="lun period=500ms")
    host_rules = "cgroup /kept limit=5"
    wait_for("the pool to go", lambda: "pool /tenant" not in host.policy)
    host.write_policy(host_rules)
    expect.contains("a rule whose pool has gone", srpctl("reload", status=1).stderr, "are kept in")
    expect.contains("the other rule", host.policy, host_rules)
