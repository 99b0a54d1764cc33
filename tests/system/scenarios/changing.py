# SPDX-License-Identifier: GPL-2.0-or-later
"""Changing a policy under load: in a cluster, and on a standalone disk."""

import json
import os
import shutil
import socket

from guest import Array, defer, expect, form_cluster, limited, measure, run, scenario, sleep, write
from guest.host import POLICY_FILE, srpctl
from guest.lone import LoneDisk, NullDisk, scsi_debug
from guest.udev import settle, start_udev

POLICY = "lun period=250ms\npool /finance limit=300  # agreed\ncgroup /vm* pool=/finance\n"


def system_log():
    """Returns a function that gives the messages so far."""
    log = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK)
    log.bind("/dev/log")
    defer(os.unlink, "/dev/log")
    defer(log.close)

    def messages():
        found = []
        try:
            while True:
                found.append(log.recv(4096).decode())
        except BlockingIOError:
            return "\n".join(found)

    return messages


def apply_standalone(disk, policy, *arguments, **options):
    write(POLICY_FILE, policy)
    defer(shutil.rmtree, "/etc/srp/standalone", True)
    return srpctl("apply", disk.path, POLICY_FILE, *arguments, **options)


@scenario(kernels=["6.12"])
def one_host_sets_and_another_rolls_back():
    array = Array(service_ms=10, parallel=10)
    first, second = array.hosts(2)
    form_cluster([first, second], POLICY + "cgroup /other\n")
    first.start("/vm1")
    second.start("/vm2")
    second.start("/other")
    messages = system_log()
    expect.rates(measure(array, 2, after=3), {("/vm1", "/vm2"): limited(300)})

    srpctl("set", first.region, "pool /finance limit=100", "--message", "too loud")
    cut = measure(array, 10, after=8)
    logged = messages()
    for part in "generation 2: set by ", ": too loud", "generation 2: + pool /finance limit=100":
        expect.contains("the system log", logged, part)

    expect.contains("the other host's log", srpctl("log", second.region).stdout, "too loud")
    srpctl("rollback", second.region)
    expect.rates(measure(array, 2, after=2), {("/vm1", "/vm2"): limited(300)})

    # In a short period, the dry run's own reads of the region would throw its figures.
    srpctl("set", first.region, "lun period=4s")
    sleep(20)
    foreseen = json.loads(srpctl("set", first.region, "pool /finance limit=100", "--dry-run",
                                 "--json").stdout)["effects"]
    expect.rates(cut, {("/vm1", "/vm2"): limited(100),
                       **{each["cgroup"]: each["iops_after"] for each in foreseen}})
    expect.equal("foreseen for", len(foreseen), 3)


@scenario()
def a_standalone_disk_takes_apply_and_set():
    disk = NullDisk(None, service_ms=1)
    defer(disk.set, "scheduler", "none")
    expect.contains("without --standalone", apply_standalone(disk, POLICY, status=1).stderr,
                    "--standalone")
    apply_standalone(disk, POLICY, "--standalone", "--dry-run")
    expect.equal("after a dry run", os.path.exists(f"{disk.sysfs}/srp"), False)
    apply_standalone(disk, POLICY, "--standalone")
    disk.start("/vm")
    expect.rates(measure(disk, 2, after=1), {"/vm": limited(300)})

    disk.write_policy("cgroup /by-hand limit=7")
    srpctl("set", disk.path, "pool /finance limit=600")
    expect.rates(measure(disk, 2, after=1), {"/vm": limited(600)})
    expect.contains("the policy", srpctl("policy", disk.path).stdout, "cgroup /by-hand limit=7")
    srpctl("rollback", disk.path, "1")
    expect.equal("as written", srpctl("policy", disk.path, "--as-written").stdout, POLICY)
    expect.equal("the module's", disk.policy + "\n", srpctl("policy", disk.path).stdout)

    # Far more than a page, and the rule that binds comes last.
    many = "".join(f"cgroup /idle{n} limit=5\n" for n in range(2000))
    apply_standalone(disk, many + "cgroup /vm limit=100\n")
    expect.rates(measure(disk, 2, after=1), {"/vm": limited(100)})
    expect.equal("lines", len(disk.read_srp("policy").splitlines()), 2002)


@scenario(needs=["module"])
def a_policy_is_replaced_whole_or_not_at_all():
    disk = NullDisk("cgroup /old limit=5")
    before = disk.policy

    def send(*pieces):
        for piece in pieces:
            disk.set("iosched/replace", piece)

    for pieces in (["cgroup /new\nend\n"], ["begin\ncgroup /new\n", "cgroup /x limit=0\nend\n"],
                   ["begin\ncgroup /new pool=/missing\nend\n"], ["begin\n", *["#" * 4000] * 600]):
        with expect.refused(pieces[0].strip()):
            send(*pieces)
    send("begin\ncgroup /abandoned\n", "begin\nvm ", "begin\ncgroup /new lim", "it=1")
    expect.equal("so far", disk.policy, before)
    send("00\ne", "nd\n")
    expect.equal("the rules", disk.policy.splitlines()[1:], ["vm begin", "cgroup /new limit=100"])
    send("begin\nend\n", "begin\ncgroup /unfinished\n")
    expect.equal("no rules", disk.policy.splitlines()[1:], [])


@scenario(kernels=["6.12"], needs=["module", "srpctl", "systemd"])
def a_standalone_policy_comes_back_at_boot():
    """As after a boot, there is no module and nothing in /run, and udev announces the disk."""
    def boot():
        disk.set("scheduler", "none")
        run("rmmod", "srp-iosched", status=None)
        shutil.rmtree("/run/srpctl", ignore_errors=True)
        run("udevadm", "trigger", "--action=add", disk.path)
        settle()

    disk = LoneDisk(*scsi_debug(dev_size_mb=64, delay=0), None)
    defer(disk.set, "scheduler", "none")
    expect.equal("warnings", apply_standalone(disk, POLICY, "--standalone").stderr, "")
    start_udev()
    boot()
    job = disk.start("/vm")
    expect.rates(measure(disk, 2, after=1), {"/vm": limited(300)})
    job.stop()

    for scheduler in "none", "srp":
        disk.set("scheduler", scheduler)
    srpctl("rescan", disk.path)
    expect.contains("once someone else has selected srp", disk.policy, "pool /finance limit=300")

    expect.contains("leave", srpctl("leave", disk.path).stdout, "set aside")
    boot()
    expect.equal("srp after leaving", os.path.exists(f"{disk.sysfs}/srp"), False)
    apply_standalone(disk, "cgroup /vm limit=9", "--standalone")
    expect.contains("the log", srpctl("log", disk.path).stdout, "+ pool /finance limit=300")


@scenario(kernels=["6.12"])
def a_standalone_policy_does_not_follow_its_disk_into_a_cluster():
    host = Array().host()
    apply_standalone(host, "cgroup /vm limit=5", "--standalone")
    host.format()
    expect.contains("join", host.join(status=1).stderr, f"'srpctl leave {host.path}'")
    srpctl("leave", host.path)
    host.join()
    expect.equal("the rules", host.policy.splitlines()[1:], [])
    expect.contains("--standalone", apply_standalone(host, "lun", "--standalone", status=1).stderr,
                    "under no region")
