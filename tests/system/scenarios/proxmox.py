# SPDX-License-Identifier: GPL-2.0-or-later
"""A policy with no cgroup path, with the defaults, on two hosts with real LVM and udev."""

import os

from guest import Array, Cgroup, defer, expect, form_cluster, limited, measure, reserved, scenario
from guest.udev import start_udev

from .lvm import SETTINGS, WITH_UDEV, lvcreate, lvm, volume_group
from .operate import create, doctor, forget_earlier_joins
from .suppliers import watch

POLICY = """
    pool /acme limit=1000
    profile vm limit=700 limit_max=1500 limit_max_length=3
    volume san/vm-101-disk-1 pool=/acme total_iops_sec=100
    vm tag:gold profile=vm pool=/acme reservation=600
    vm pool:acme profile=vm pool=/acme
    vm * profile=vm
"""
GUESTS = {101: "name: db\ntags: gold\n", 102: "name: web\n", 103: "name: other\n"}
DATA, LOG, WEB, OTHER = (f"/qemu.slice/{number}.scope/{disk}"
                         for number, disk in ((101, 0), (101, 1), (102, 0), (103, 0)))


def volume_of(cgroup):
    number, disk = cgroup.removeprefix("/qemu.slice/").split(".scope/")
    return f"san/vm-{number}-disk-{disk}"


def start(host, cgroup):
    """Each host reaches the PV through its own disk."""
    with open("/tmp/lvm/lvm.conf", "w") as settings:
        settings.write(SETTINGS.format(accepted=f'"a|^{host.data}$|", '))
    lvm("lvchange", "--activate", "y", volume_of(cgroup))
    return host.start(cgroup, filename=f"/dev/{volume_of(cgroup)}", iodepth=8)


def check(array, host):
    expect.rates(measure(array, 8, after=12), {
        (DATA, LOG, WEB): expect.about(1000, 0.02), DATA: reserved(600), LOG: limited(100),
        OTHER: limited(700)})
    shown = {(each["kind"], each["name"]): each for each in host.status()["workloads"]}
    for name in ("vm", "db"), ("volume", "san/vm-101-disk-1"):
        expect.equal(f"the host of {name}", shown[name]["host"], host.name)
    expect.at_most("the credit of a VM that never rests",
                   shown["vm", "other"]["credit_ratio"], 0.01)


@scenario(**WITH_UDEV)
def a_policy_in_the_admins_words_follows_a_vm():
    forget_earlier_joins()
    for number, text in GUESTS.items():
        create(f"/etc/pve/nodes/pve1/qemu-server/{number}.conf", text)
    os.symlink("nodes/pve1/qemu-server", "/etc/pve/qemu-server")
    defer(os.unlink, "/etc/pve/qemu-server")
    create("/etc/pve/user.cfg", "pool:acme::101,102::\n")
    array = Array(size_mib=256)
    first, second = array.hosts(2)
    start_udev(lvm=True)
    watch()
    form_cluster([first, second], POLICY)
    volume_group(first.data)
    for cgroup in DATA, LOG, WEB, OTHER:
        name = volume_of(cgroup).removeprefix("san/")
        lvcreate(name, 16, "--activate", "n", "--zero", "n", "san")

    moving = [start(first, DATA), start(first, LOG)]
    start(first, WEB)
    start(second, OTHER)
    expect.figure("the burst at boot", measure(array, 3, after=1).iops(OTHER), limited(1500))
    check(array, first)

    for job in moving:
        job.stop()
        job.cgroup.remove()
        lvm("lvchange", "--activate", "n", volume_of(job.cgroup.path))
    Cgroup(os.path.dirname(DATA)).remove()
    start(second, DATA)
    start(second, LOG)
    check(array, second)
    expect.equal("doctor", doctor(second.region, status=0), {})
