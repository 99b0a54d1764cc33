# SPDX-License-Identifier: GPL-2.0-or-later
"""The paper's closing experiment, with fio jobs in the place of its applications."""

import os
import signal

from guest import Job, run, sleep, write
from guest.cleanup import defer

from ..case import Figure, case
from ..experiment import Policy
from ..live import form_cluster
from ..lun import Lun

SECONDS = 4
FILE_MIB, VOLUME_MIB, REGION_MIB = 2, 20, 17

# Each pool's job, and the hosts of its VMs.
POOLS = {
    "mail": ({"rw": "randrw", "rwmixread": 50, "bs": "16k", "iodepth": 48, "fsync": 256}, (0, 1)),
    "oltp": ({"rw": "randrw", "rwmixread": 70, "iodepth": 16}, (1, 2)),
    "web": ({"bssplit": "4k/50:16k/40:64k/10", "iodepth": 8, "rate_iops": 100,
             "rate_process": "poisson"}, (0, 1, 2)),
    "db": ({"rw": "randrw", "rwmixread": 80, "bs": "8k", "iodepth": 4, "thinktime": 20000,
            "thinktime_blocks": 4}, (2,)),
}
CONTROLS = {"mail": "limit=400", "oltp": "limit=500", "web": "reservation=400",
            "db": "reservation=150"}


def policy(settings):
    return Policy("lun period=250ms latency=30ms\n" + "".join(
        f"pool /{pool} {settings.get(pool, '')}\ncgroup /{pool}? pool=/{pool}\n" for pool in POOLS))


def mount_volume(index, host):
    """Gives the host an ext4 file system on a part of the LUN, and returns where it is."""
    name, directory = f"volume{index}", f"/mnt/{index}"
    run("dmsetup", "create", name, "--table",
        f"0 {VOLUME_MIB << 11} linear {host.path} {(REGION_MIB + index * VOLUME_MIB) << 11}")
    defer(run, "dmsetup", "remove", "--retry", name)
    run("mkfs.ext4", "-q", "-b", 4096, "-E", "lazy_journal_init=1", f"/dev/mapper/{name}")
    run("mkdir", "-p", directory)
    run("mount", "-t", "ext4", "-o", "noinit_itable", f"/dev/mapper/{name}", directory)
    defer(run, "umount", directory)
    return directory


@case("srp", "no-controls", "none", needs=("module", "srpctl", "bench_lun"))
def enterprise(variant):
    """Eight VMs in four pools on three hosts, on an array of 1500 IOPS"""
    lun = Lun(3, servers=6, us_per_32k=1000, kept_mib=REGION_MIB + 3 * VOLUME_MIB)
    run("modprobe", "--all", "dm-mod", "crc32c_generic", "ext4")
    if variant != "none":
        form_cluster(lun, policy(CONTROLS if variant == "srp" else {}))
    directories = [mount_volume(*host) for host in enumerate(lun.hosts)]
    vms = [(pool, host) for pool, (_, hosts) in POOLS.items() for host in hosts]
    for pool, host in vms:
        write(f"{directories[host]}/{pool}", "x" * (FILE_MIB << 20))
    run("sync")

    jobs = [Job(lun.hosts[host], f"/{pool}{host}", wait=False, ramp_time=2, lat_percentiles=1,
                filename=f"{directories[host]}/{pool}", unified_rw_reporting=1, **POOLS[pool][0])
            for pool, host in vms]
    sleep(SECONDS + 3)
    for job in jobs:
        os.kill(job.pid, signal.SIGINT)
    reports = [job.result()["mixed"] for job in jobs]
    return [{"pool": pool, "iops": report["iops"],
             "median_ms": report["lat_ns"]["percentile"]["50.000000"] / 1e6,
             "p99_ms": report["lat_ns"]["percentile"]["99.000000"] / 1e6}
            for (pool, _), report in zip(vms, reports)]


@enterprise.judge
def figures(results):
    for variant, vms in results.items():
        for pool in POOLS:
            own = [vm for vm in vms if vm["pool"] == pool]
            yield Figure(f"{pool}, IOPS", sum(vm["iops"] for vm in own)).of(variant)
            for label, key in (("median", "median_ms"), ("99th percentile", "p99_ms")):
                yield Figure(f"{pool}, {label}", max(vm[key] for vm in own), " ms",
                             digits=1).of(variant)
