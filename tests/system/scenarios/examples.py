# SPDX-License-Identifier: GPL-2.0-or-later
"""Each example's jobs get, under its policy, the rates that the job file states."""

import os
import re
import subprocess

from guest import Array, defer, expect, form_cluster, measure, read, scenario, wait_for
from guest.cgroup import MOUNT, io_stat

RUNTIME_S = 6


def reading(cgroup):
    return os.path.exists(MOUNT + cgroup) and any(
        int(disk.get("rios", 0)) for disk in io_stat(cgroup).values())


def check(example):
    jobs = f"/examples/{example}/jobs.fio"
    stated = re.findall(r"^description=(\d+) IOPS\n# cgroup (.*)$", read(jobs), re.M)
    expect.equal("jobs that state a rate", len(stated), read(jobs).count("\n# cgroup "))
    array = Array()
    host = array.host()
    # The stated rates add up to the array's peak, of which the knee may yield only 95%.
    form_cluster([host], read(f"/examples/{example}/policy.conf")
                 + "\nlun period=200ms latency=30ms\n")

    fio = subprocess.Popen(["/examples/run-jobs", jobs, host.data, str(RUNTIME_S)],
                           stdout=subprocess.DEVNULL)
    defer(fio.wait)
    wait_for("the jobs", lambda: all(reading(cgroup) for _, cgroup in stated), within=5)
    expect.rates(measure(array, 1, after=4),
                 {cgroup: int(iops) for iops, cgroup in stated})
    expect.equal("exit status", fio.wait(), 0)


@scenario(kernels=["6.12"])
def libvirt():
    check("libvirt")


@scenario(kernels=["6.12"])
def proxmox():
    check("proxmox")


@scenario(kernels=["6.12"])
def kubernetes():
    check("kubernetes")


@scenario(kernels=["6.12"])
def systemd():
    check("systemd")
