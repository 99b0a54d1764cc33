# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl names gives Proxmox's guests and the kubelet's pods their rules, from made-up files."""

import os
import shutil
import signal
import subprocess

from guest import (Array, Cgroup, defer, expect, form_cluster, limited, measure, read, run,
                   scenario, sleep, srpctl, wait_for, write)
from guest.cgroup import MOUNT
from guest.labels import NAMES

from .operate import ONE_KERNEL, create, doctor, finds, forget_earlier_joins
from .systemd import NEEDS, UNITS, Systemd, prepare_host

CONFIG = "/etc/pve/qemu-server/101.conf"
VM = "/qemu.slice/101.scope"
POD = "/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod12_34.slice"
PERIOD = "lun period=500ms latency=30ms\n"


def watch():
    watcher = subprocess.Popen(["srpctl", "names", "--watch"], stderr=subprocess.DEVNULL)
    defer(watcher.wait)
    defer(watcher.kill)
    wait_for("its note", lambda: os.path.exists("/run/srpctl/names.watch"))
    return watcher


@scenario(kernels=ONE_KERNEL)
def guests_and_pods_take_their_rules_and_keep_them():
    forget_earlier_joins()
    create(CONFIG, "name: db\n")
    watcher = watch()
    array = Array()
    host = array.host()
    form_cluster([host], PERIOD + "vm tag:gold limit=300\nvm d? limit=100\npod shop/* limit=200")
    expect.contains("named by join", read(NAMES), "vm db 101 ")
    host.start(VM, iodepth=8)
    expect.figure("by its name", measure(array, 1, after=0.3).iops(VM), limited(100))

    write(CONFIG, "name: db\ntags: gold\n")
    create("/var/log/pods/shop_web_12-34/web/0.log", "")
    host.start(f"{POD}/web.scope", iodepth=8)
    due = {VM: limited(300), POD: limited(200)}
    expect.rates(measure(array, 1, after=3), due)
    expect.contains("a second watcher", srpctl("names", "--watch", status=1).stderr, "is running")

    run("mount", "-t", "tmpfs", "none", "/etc/pve")
    defer(run, "umount", "/etc/pve")
    expect.rates(measure(array, 1, after=3), due)
    finds(doctor(status=0), "names", "warning: /etc/pve has no folder of guests")
    watcher.kill()
    expect.contains("afresh", srpctl("names").stdout, "Named 1 Proxmox guest and 1 pod.")
    expect.rates(measure(array, 1, after=0.3), due)


@scenario(kernels=ONE_KERNEL)
def doctor_knows_who_keeps_the_names():
    forget_earlier_joins()
    create(CONFIG, "name: db\n")
    Cgroup(VM)
    Cgroup("/qemu.slice").set("cgroup.subtree_control", "-io")
    host = Array().host()
    host.format()
    host.apply(PERIOD + "vm db limit=100")
    expect.contains("join", srpctl("join", host.region, "--no-cgroup-setup").stderr,
                    f"The io controller is off for {VM}")
    finds(doctor(status=1), "io_controller", f"problem: The io controller is off for {VM}")
    expect.contains("mending", srpctl("join", host.region).stdout, "below /qemu.slice")

    finds(doctor(status=0), "names", "warning: Nothing keeps the module's names current")
    write(CONFIG, "name: db\ntags: gold\n")
    finds(doctor(status=1), "names", "problem: The module's names of guests and pods are out")
    watcher = watch()
    sleep(1)
    expect.equal("watched", doctor(status=0), {})

    host.apply(PERIOD + "cgroup /qemu.slice/* limit=9\nvm db\nvm tag:gld\npod shop/*")
    wait_for("the policy", lambda: "shop" in host.policy)
    finds(doctor(status=0), "rules", "vm db never applies: vm db falls under /qemu.slice/*",
          "Did you mean tag:gold?", "pod shop/* matches no pod here")
    watcher.send_signal(signal.SIGSTOP)
    sleep(12)
    finds(doctor(status=1), "names", "is stuck")


@scenario(kernels=ONE_KERNEL, needs=NEEDS)
def the_unit_names_guests_before_it_counts_as_started():
    host = prepare_host()
    shutil.copy("/units/srp-names.service", UNITS)
    create(f"{UNITS}/basic.target", "[Unit]\n")
    host.join()
    for number in range(100, 400):
        create(f"/tmp/pve/lxc/{number}.conf", f"hostname: container{number}\n")
    create("/etc/default/srp", 'SRP_NAMES_OPTIONS="--pve /tmp/pve"\n')
    systemd = Systemd()
    systemd.run("systemctl", "start", "srp-names")
    expect.equal("a table of several pages", len(read(NAMES).splitlines()), 301)
    expect.equal("running", os.path.exists(f"{MOUNT}/system.slice/srp-names.service"), True)
