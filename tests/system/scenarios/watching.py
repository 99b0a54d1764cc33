# SPDX-License-Identifier: GPL-2.0-or-later
"""why, record and metrics on the real scheduler."""

import json
import os
import re
import shlex
import shutil
import time

from guest import (Array, Cgroup, defer, expect, form_cluster, limited, measure, scenario, share,
                   sleep, srpctl, wait_for)
from guest.lone import NullDisk, dirty_pages, eager_writeback, mapped, start_in

from .operate import create, directory, forget_earlier_joins
from .systemd import NEEDS, UNITS, Systemd, prepare_host

ONE_KERNEL = ["6.12"]
REGION = "/dev/san/srp"
NIGHT = """
    pool /finance limit=400
    vm ledger pool=/finance latency=20ms
    vm reports pool=/finance
    vm *
"""


def scope(number, name):
    return rf"/machine.slice/machine-qemu\x2d{number}\x2d{name}.scope"


def show(*words):
    """Prints it as Documentation/night.md has it."""
    text = srpctl(*words).stdout
    print(f"$ srpctl {shlex.join(words)}\n{text}", end="")
    return " ".join(text.split())


def clock_will_read(hour, after_s):
    east_s = (3600 * hour - round(time.time()) - after_s) % 86400
    os.environ["TZ"] = time.strftime("LOC-%H:%M:%S", time.gmtime(east_s))
    defer(os.environ.pop, "TZ")


@scenario(kernels=ONE_KERNEL)
def a_bad_night():
    forget_earlier_joins()
    array = Array(service_ms=5, parallel=10)
    first, second = array.host("kvm1"), array.host("kvm2")
    form_cluster([first, second], NIGHT)
    ledger = scope(1, "ledger")
    directory(os.path.dirname(REGION))
    os.symlink(first.region, REGION)
    first.start(ledger, iodepth=8, rate_iops=300)
    second.start(scope(2, "web"), iodepth=1, rate_iops=50)
    sleep(8)
    defer(shutil.rmtree, "/var/lib/srpctl")
    os.makedirs("/var/lib", exist_ok=True)
    start_in("/recorder", "srpctl", "record", REGION, "--interval=4s")
    sleep(24)
    reports = second.start(scope(3, "reports"))
    clock_will_read(3, after_s=20)
    sleep(28)

    expect.that("an alert has its cause",
                'verdict="missed_target",reason="limited"' in srpctl("metrics", REGION).stdout)
    answer = show("why", "ledger", "--region", REGION)
    for part in "limit=400 on pool /finance", "went to vm reports on kvm2", "a target of 20":
        expect.contains("why", answer, part)
    expect.figure("what it says the VM got", float(re.search(r"got (\d+)", answer)[1]), share(200))
    show(*shlex.split(answer.split("help: srpctl ")[1]), "--message", "month end")
    expect.at_least("the VM, after the cure", measure(array, 8, after=16).iops(ledger), 291)

    reports.stop()
    sleep(12)
    past = show("why", "ledger", "--at", "03:00")
    for part in "limit=400 on pool /finance", "changed since", ":::###":
        expect.contains("why --at", past, part)
    expect.contains("rollback", show("rollback", REGION), "+ pool /finance limit=400")


@scenario(kernels=ONE_KERNEL)
def the_shares_that_why_offers_do_help():
    forget_earlier_joins()
    array = Array(service_ms=10, parallel=10)
    host = array.host()
    form_cluster([host], "lun period=1s latency=30ms\ncgroup /big shares=4000\ncgroup /*")
    host.start("/big")
    host.start("/small")
    expect.rates(measure(array, 2, after=5), {"/small": 200})
    answer, = json.loads(srpctl("why", "/small", "--json").stdout)["answers"]
    expect.equal("the answer", (answer["region"], answer["held_by"], answer["rivals"][0]["name"]),
                 (host.region, "shares", "/big"))
    srpctl("set", answer["region"], answer["cure"])
    expect.rates(measure(array, 2, after=3), {"/small": 400})


def total(disk, metric):
    return sum(map(float, re.findall(rf'^srp_workload_{metric}{{.*cgroup="/vm".*}} (\S+)$',
                                     srpctl("metrics", disk.path).stdout, re.M)))


@scenario()
def counters_agree_with_fio():
    disk = NullDisk("lun period=2s\ncgroup /vm limit=600", service_ms=2)
    report = disk.start("/vm", rw="randrw", rwmixread=75, bs="64k", iodepth=4, runtime=3).result()
    # One more IO in each period keeps it in the report.
    trickle = disk.start("/vm", bs="512", rate_iops=1, iodepth=1)
    sleep(2.5)
    writes, reads = report["write"], report["read"]
    expect.equal("writes", (total(disk, "writes_total"), total(disk, "written_bytes_total")),
                 (writes["total_ios"], writes["io_bytes"]))
    for metric, wanted in {"reads_total": reads["total_ios"], "read_bytes_total": reads["io_bytes"],
                           "charged_ios_total": 1800, "device_time_seconds_total": 1.2,
                           "queued_time_seconds_total": 10.8}.items():
        expect.figure(metric, total(disk, metric), expect.about(wanted, 0.05))
    trickle.stop()


@scenario(kernels=ONE_KERNEL)
def a_cgroup_made_anew_counts_with_its_old_writeback():
    disk = NullDisk("lun period=1s\ncgroup /vm limit=50", service_ms=1)
    volume = mapped("lv", f"0 1048576 linear {disk.path} 2048")
    defer(disk.set, "scheduler", "none")
    eager_writeback()
    dirty_pages(disk, "/vm", volume, 8)
    sleep(1)
    Cgroup("/vm").remove()
    disk.start("/vm", offset="1g", iodepth=4)
    delivered = measure(disk, 2, after=3).array_iops
    expect.figure("the LUN", delivered, limited(100))
    expect.figure("metrics", total(disk, "raw_iops"), expect.about(delivered, 0.05))


@scenario(kernels=ONE_KERNEL, needs=NEEDS)
def the_recorders_unit_follows_what_joins_later():
    host = prepare_host()
    shutil.copy("/units/srp-record.service", UNITS)
    defer(os.remove, f"{UNITS}/srp-record.service")
    create("/etc/default/srp", "SRP_RECORD_OPTIONS=--interval=1s\n")
    os.makedirs("/var/lib", exist_ok=True)
    defer(shutil.rmtree, "/var/lib/srpctl")
    systemd = Systemd()
    systemd.run("systemctl", "start", "srp-record.service")
    wait_for("the history", lambda: os.path.exists("/var/lib/srpctl/history.db"))
    srpctl("join", host.region, "--no-cgroup-setup")
    wait_for("a sample", lambda: "no samples" not in
             srpctl("why", "/", "--at", "0s", status=None).stderr, step=1)
    systemd.run("systemctl", "stop", "srp-record.service")
    expect.equal("its result", systemd.run("systemctl", "show", "--value", "-p", "Result",
                                           "srp-record.service").stdout, "success\n")
