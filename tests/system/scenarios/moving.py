# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl balance moves a logical volume with pvmove, while fio writes to it and verifies."""

import json
import os
import signal
import subprocess

from guest import Array, Job, defer, expect, run, scenario, sleep, srpctl, wait_for, write
from guest.host import POLICY_FILE

MOVER = "/movers/move-pvmove"
JOURNAL = "/tmp/moves"
REGIONS = {"slow": "/dev/san/srp-slow", "fast": "/dev/san/srp-fast"}
VERIFIED = dict(rw="randwrite", bs="16k", size="4m", iodepth=24, norandommap=None,
                verify="crc32c", verify_backlog=128, verify_fatal=1, verify_state_save=0)
AT_REST = dict(VERIFIED, offset="4m", bs="256k", iodepth=2, time_based=None, runtime=None,
               verify_backlog=None, randrepeat=1)


def volume_group(hosts):
    """LVM would otherwise find each PV twice: through its host, and on the array."""
    accepted = "".join(f'"a|^{host.data}$|", ' for host in hosts.values())
    os.mkdir("/tmp/lvm")
    defer(run, "rm", "-r", "/tmp/lvm")
    run("cp", "/etc/lvm/lvm.conf", "/tmp/lvm")
    write("/tmp/lvm/lvmlocal.conf", f'devices {{ global_filter = [{accepted}"r|.*|"] }}\n')
    os.environ["LVM_SYSTEM_DIR"] = "/tmp/lvm"
    defer(os.environ.pop, "LVM_SYSTEM_DIR")
    run("modprobe", "dm-mirror")
    run("lvm", "vgcreate", "san", *(host.data for host in hosts.values()))
    defer(run, "lvm", "vgchange", "--activate", "n", "san")


def create(name, mib, host):
    run("lvm", "lvcreate", "--yes", "--name", name, "--size", f"{mib}m", "san", host.data)
    return f"/dev/san/{name}"


def pvs_of(volume):
    listing = run("lvm", "lvs", "--noheadings", "--options", "devices", volume).stdout
    return [word.split("(")[0] for word in listing.split()]


def two_luns():
    hosts = {"slow": Array(service_ms=20, parallel=2, size_mib=128).host("kvm1"),
             "fast": Array(service_ms=20, parallel=4, size_mib=48).host("kvm1")}
    volume_group(hosts)
    return hosts


def keep_data(host, volume):
    """Fills half of the volume once, and goes on writing and verifying the other half."""
    Job(host, "/db", filename=volume, **AT_REST, do_verify=0).result()
    return Job(host, "/db", filename=volume, **VERIFIED)


def nothing_is_lost(job, host, volume):
    expect.that("fio ran throughout", job.running)
    sleep(2)
    expect.at_least("reads verified", job.stop()["read"]["total_ios"], 128)
    check = Job(host, "/db", filename=volume, **AT_REST, verify_only=1)
    expect.equal("bytes at rest verified", check.result()["read"]["io_bytes"], 4 << 20)


@scenario(kernels=["6.12"])
def pvmove_under_verify():
    hosts = two_luns()
    slow, fast = hosts.values()
    write(POLICY_FILE, "lun period=250ms\npool / reservation=200\ncgroup /*\n")
    for name, host in hosts.items():
        region = create(f"srp-{name}", 8, host)
        srpctl("format", region, "--hosts", 1, "--workloads", 8)
        srpctl("apply", region, POLICY_FILE)
        srpctl("join", region, "--host", host.name)
        defer(srpctl, "leave", region)
    volume = create("db", 8, slow)
    job = keep_data(slow, volume)
    # So small a volume has no random IO, without which the LUN has no model.
    Job(slow, "/system", filename=create("system", 80, slow), iodepth=2)
    sleep(5)       # for the queue to shorten

    done = srpctl("balance", *REGIONS.values(), "--observe=12s", "--json", "--max-moves=1",
                  "--mover", MOVER, "--now", "--journal", JOURNAL)
    defer(os.remove, JOURNAL)
    print(done.stderr)
    expect.equal("moves", [(move["cgroup"], move["to"], move["outcome"])
                           for move in json.loads(done.stdout)["moves"]],
                 [("/db", REGIONS["fast"], "done")])
    expect.equal("PVs", pvs_of(volume), [fast.data])
    nothing_is_lost(job, fast, volume)


@scenario(kernels=["6.12"], stress=True)
def a_refused_or_interrupted_pvmove_leaves_the_source_in_use():
    slow, fast = two_luns().values()
    volume = create("db", 24, slow)
    create("large", 32, slow)
    job = keep_data(slow, volume)
    here = os.uname().nodename

    for arguments, cause in {
        ("kvm2", "/db", slow.data, fast.data, ""): "pvmove must run there",
        (here, "/db", slow.data, fast.data, "san/db,san/large"): "needs 14",
        (here, "/db", slow.data, fast.region, ""): "neither a PV nor an LV",
        (here, "/db", fast.data, slow.data, ""): "has no LV on",
        (here, "/db", slow.data, fast.data, "san/typo"): "is not an LV on",
    }.items():
        expect.contains("refusal", run(MOVER, *arguments, status=1).stderr, cause)

    fast.set("max_sectors_kb", 4)     # so that the copy lasts
    mover = subprocess.Popen([MOVER, here, "/db", slow.data, fast.data, "/dev/san/db"],
                             stderr=subprocess.PIPE, text=True, start_new_session=True)
    wait_for("the copy", lambda: "mirror" in run("dmsetup", "table").stdout, step=1)
    sleep(2)
    os.killpg(mover.pid, signal.SIGTERM)
    expect.contains("interrupted", mover.communicate()[1], "san/db stays on")
    expect.equal("status, PVs", (mover.returncode, pvs_of(volume)), (1, [slow.data]))
    nothing_is_lost(job, slow, volume)
