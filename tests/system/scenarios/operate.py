# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl calibrate, doctor and metrics, and what join does about the io controller."""

import json
import os
import re
import shutil
import subprocess

from guest import (Array, Cgroup, defer, expect, form_cluster, limited, measure, read, run,
                   scenario, sleep, srpctl, write)
from guest.array import null_blk
from guest.disk import Disk
from guest.terminal import open_terminal, read_terminal

from .srpctl import two_paths

ONE_KERNEL = ["6.12"]
MIB = 1 << 20
TRACING = "/sys/kernel/tracing"
QUICK = ("--step-ms", 200)


def directory(path):
    if not os.path.exists(path):
        directory(os.path.dirname(path))
        os.mkdir(path)
        defer(shutil.rmtree, path)


def create(path, text):
    directory(os.path.dirname(path))
    write(path, text)


def forget_earlier_joins():
    shutil.rmtree("/run/srpctl", ignore_errors=True)


def calibrate(device, *arguments):
    return json.loads(srpctl("calibrate", device, "--json", *QUICK, *arguments).stdout)


def doctor(*arguments, status):
    """Returns what is amiss, as {check: "level: message cure ..."}."""
    report = json.loads(srpctl("doctor", *arguments, "--json", status=status).stdout)
    expect.equal("enforced", report["enforced"], not status)
    amiss = {}
    for each in report["findings"]:
        if each["level"] != "ok":
            amiss[each["check"]] = (amiss.get(each["check"], "")
                                    + "{level}: {message} {cure} ".format(**each))
    return amiss


def finds(amiss, check, *parts):
    for part in parts:
        expect.contains(check, amiss.get(check, ""), part)


@scenario(kernels=ONE_KERNEL)
def calibrate_finds_the_size_of_an_array():
    for service_ms, parallel in (20, 5), (8, 12):
        array = Array(service_ms=service_ms, parallel=parallel)
        host = array.host()
        host.format()
        written = read(f"{array.sysfs}/stat").split()[4]
        text = srpctl("calibrate", host.region, *QUICK, "--max-depth", 32).stdout
        expect.equal("writes", read(f"{array.sysfs}/stat").split()[4], written)
        latency, iops = re.search(r"^lun latency=(\S+)ms bandwidth=\d+[MG]\n"
                                  r"pool / reservation=(\d+)\n\Z", text, re.M).groups()
        expect.figure("latency, ms", float(latency), expect.about(service_ms, 0.1))
        expect.figure("reservable IOPS", int(iops), expect.Due(array.iops, array.iops * 0.9,
                                                               array.iops))

    host.apply(text + "lun period=250ms\n")
    host.join()
    host.start("/a", iodepth=32)
    expect.throughput_kept(measure(array, 1, after=2), array.iops)
    expect.contains("under srp", srpctl("calibrate", host.path, status=1).stderr, "srpctl leave")


@scenario(kernels=ONE_KERNEL)
def calibrate_finds_bandwidth_and_other_load():
    narrow = null_blk(size=1024, irqmode=2, completion_nsec=8_000_000, hw_queue_depth=4)
    # 500 requests a second, of at most 64 KiB.
    Disk(narrow).set("max_sectors_kb", 64)
    result = calibrate(narrow)
    expect.figure("MiB/s", result["bandwidth_bytes_sec"] / MIB, expect.about(31.25, 0.1))
    expect.equal("busy, levelled off", (result["busy"], result["levelled_off"]), (False, True))

    ours, theirs = open_terminal()
    subprocess.run(["srpctl", "calibrate", narrow, "--step-ms=10", "--max-depth=2"],
                   stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    shown = read_terminal(ours, theirs)
    expect.that(f"a progress bar in {shown!r}", re.search(r"\[#+ +\] +\d+%", shown))
    expect.contains("too shallow a sweep", shown, "still rising at depth 2")

    member, other = Array(service_ms=20, parallel=4).hosts(2)
    form_cluster([member], "lun period=250ms")
    member.start("/there", iodepth=1)
    other.start("/here", iodepth=1)
    sleep(0.5)
    result = calibrate(other.region, "--max-depth", 2)
    expect.equal("busy", result["busy"], True)
    for cause in "this host moved", "the joined hosts were doing":
        expect.contains("warnings", " ".join(result["warnings"]), cause)


@scenario(kernels=ONE_KERNEL)
def doctor_examines_the_machine():
    forget_earlier_joins()
    amiss = doctor(status=1)
    finds(amiss, "module", "installed, but not loaded")
    finds(amiss, "scheduler", "No disk uses srp")

    # Neither lockdown nor a v1 hierarchy can be undone, so the kernel's files are stood in for.
    write("/tmp/yes", "Y\n")
    write("/tmp/mounts", "cgroup /sys/fs/cgroup/blkio cgroup rw,blkio 0 0\n")
    for mount, check, cause in (
            ("-t tmpfs none /usr/lib/modules", "module", "not installed for kernel"),
            ("--bind /tmp/yes /sys/module/module/parameters/sig_enforce", "module", "Secure Boot"),
            ("--bind /tmp/mounts /proc/$$/mounts", "cgroup_v2", "belongs to cgroup v1")):
        done = run("unshare", "-m", "sh", "-c", f"mount {mount} && exec srpctl doctor", status=1)
        expect.contains(check, done.stdout, cause)

    mpath, paths = two_paths()
    paths[0].standalone()
    defer(paths[0].set, "scheduler", "none")
    finds(doctor(status=1), "multipath", f"problem: srp is set on {paths[0].path[5:]}",
          f"belongs on {os.path.basename(mpath.sysfs)}")


@scenario(kernels=ONE_KERNEL)
def doctor_and_metrics_follow_a_host():
    forget_earlier_joins()
    host = Array(service_ms=20, parallel=4).host()
    rules = "lun period=250ms\ncgroup /vm* limit=50\n"
    form_cluster([host], rules + "lun latency=100ms\ncgroup / limit=4")
    job = host.start("/vm1", iodepth=4)
    sleep(1)
    expect.equal("a healthy host", doctor(status=0), {})
    metrics = srpctl("metrics", "--local").stdout
    expect.contains("metrics", metrics, f'{{device="{host.path}",state="joined"}} 1\n')
    rate, = re.findall(r'^srp_workload_charged_iops{.*cgroup="/vm1"} (\S+)', metrics, re.M)
    expect.figure("/vm1 in the metrics", float(rate), limited(50))
    job.stop()
    sleep(1)
    expect.equal("a quiet host, with doctor itself under a limit", doctor(status=0), {})

    Cgroup("/vm1").set("io.weight", 500)
    Cgroup("/database").set("io.max", f"{host.number} riops=9")
    host.apply(rules + "lun latency=5ms\ncgroup /databse\ncgroup /vm?")
    sleep(1)
    amiss = doctor(host.region, status=1)
    finds(amiss, "threshold", "problem: The array cannot get down to latency=5ms")
    finds(amiss, "rules", "/databse matches no cgroup", "Did you mean /database?",
          "/vm? never applies")
    finds(amiss, "other_controls", "/vm1 has 'default 500' in io.weight", "riops=9")

    host.apply(rules + "lun latency=2s")
    host.set("nr_requests", 8)
    job = host.start("/deep", iodepth=16)
    sleep(1.5)
    finds(doctor(status=0), "threshold", "never gets up to latency=2000ms")
    job.stop()

    host.set("scheduler", "mq-deadline")
    create("/etc/udev/rules.d/60-io.rules", '# ATTR{queue/scheduler}="bfq"\n'
           'ATTR{queue/scheduler}=="bfq"\nKERNEL=="loop*", ATTR{queue/scheduler}="mq-deadline"\n')
    create("/etc/tuned/active_profile", "site\n")
    create("/etc/tuned/site/tuned.conf", "[main]\ninclude=base\n")
    create("/usr/lib/tuned/base/tuned.conf", "[disk]\nelevator = mq-deadline\n")
    amiss = doctor(status=1)
    finds(amiss, "scheduler", "replaced srp with mq-deadline", "base/tuned.conf:2")
    expect.equal("udev rules blamed", re.findall(r"60-io.rules:\d", amiss["scheduler"]),
                 ["60-io.rules:3"])
    expect.contains("metrics", srpctl("metrics", status=1).stdout, 'state="absent"} 1\n')
    host.leave()
    expect.equal("metrics after leaving", srpctl("metrics").stdout, "")


@scenario(kernels=ONE_KERNEL)
def join_mends_the_io_controller():
    forget_earlier_joins()
    array = Array(service_ms=10)
    host = array.host()
    host.format()
    host.apply("lun period=250ms\ncgroup /qemu.slice/*.scope limit=100")
    vm, parent = Cgroup("/qemu.slice/100.scope"), Cgroup("/qemu.slice")

    parent.set("cgroup.subtree_control", "-io")
    done = srpctl("join", host.region, "--no-cgroup-setup")
    expect.contains("told not to mend", done.stderr, "is off for /qemu.slice/100.scope")
    finds(doctor(status=1), "io_controller", "problem: The io controller is off for /qemu.slice/")

    expect.contains("with no systemd", srpctl("join", host.region).stderr, "lasts only as long")
    job = host.start(vm.path, iodepth=4)
    expect.rates(measure(array, 1, after=0.5), {vm.path: limited(100)})
    job.stop()

    directory("/run/systemd/system")
    expect.contains("with a silent systemd", srpctl("join", host.region).stderr,
                    "cannot ask systemd")
    finds(doctor(status=0), "io_controller", "warning: Cannot ask systemd")


@scenario(kernels=ONE_KERNEL)
def tracepoints_follow_a_limited_workload():
    host = Array(service_ms=10).host()
    host.standalone("lun period=250ms\ncgroup /vm limit=100")
    job = host.start("/vm", iodepth=4)
    sleep(1)
    write(f"{TRACING}/trace", "\n")
    write(f"{TRACING}/events/srp/enable", 1)
    sleep(1)
    write(f"{TRACING}/events/srp/enable", 0)
    trace, inode = read(f"{TRACING}/trace"), os.stat(job.cgroup.directory).st_ino
    expect.figure("dispatches", len(re.findall(rf"srp_dispatch: .* cgroup={inode} ", trace)),
                  limited(100))
    waits = re.findall(rf"srp_throttle: .* cgroup={inode} wait_ns=(\d+)", trace)
    expect.figure("longest wait, ms", max(map(int, waits)) / 1e6, expect.about(10, 0.1))
    rates = re.findall(r"srp_period: .* iops=(\d+)", trace)
    expect.figure("periods", len(rates), expect.Due(4, 3, 5))
    expect.figure("the last period's IOPS", int(rates[-1]), limited(100))
