# SPDX-License-Identifier: GPL-2.0-or-later
"""A LUN of two tiers: device-mapper over a fast and a slow null_blk."""

from .array import Array
from .cleanup import defer
from .disk import Disk
from .system import run

SECTORS_PER_MIB = 2048
HEAD_MIB = 17       # the partition table and the region, on the fast tier
STRIPES, STRIPE_MIB = 10, 16
ZONE_MIB = STRIPES * STRIPE_MIB
SLOW_SERVICE_MS = 20
FAST_SERVICE_MS = 0.987     # the kernel takes the rest of 1 ms to send null_blk the next request


class TieredArray(Array):
    """The fast tier takes 1 ms, and the slow 20. In zone n, n of every ten blocks are fast."""

    def __init__(self, fast_iops, slow_iops):
        size_mib = HEAD_MIB + (STRIPES + 1) * ZONE_MIB
        fast = Array(FAST_SERVICE_MS, fast_iops // 1000, size_mib=size_mib)
        slow = Array(SLOW_SERVICE_MS, slow_iops * SLOW_SERVICE_MS // 1000, size_mib=size_mib)
        table = [f"0 {HEAD_MIB * SECTORS_PER_MIB} linear {fast.path} 0"]
        for zone in range(STRIPES + 1):
            start = (HEAD_MIB + zone * ZONE_MIB) * SECTORS_PER_MIB
            stripes = (f"{(fast if stripe * zone % STRIPES < zone else slow).path} "
                       f"{start + stripe * STRIPE_MIB * SECTORS_PER_MIB}"
                       for stripe in range(STRIPES))
            table.append(f"{start} {ZONE_MIB * SECTORS_PER_MIB} striped {STRIPES} 8 "
                         + " ".join(stripes))
        run("modprobe", "dm-mod")
        run("dmsetup", "create", "tiered", input="\n".join(table))
        defer(run, "dmsetup", "remove", "--retry", "tiered")
        Disk.__init__(self, "/dev/mapper/tiered")
        self.sector = fast.sector
        self.attached = []
        self.lun_line = f"lun fast_iops={fast_iops} slow_iops={slow_iops} hit_latency=15ms"

    def host(self, name=None, **options):
        host = super().host(name, **options)
        host.set("nomerges", 2)
        return host


def hitting(ratio, rw="read"):
    """fio's options for a hit ratio: an exact one, or with rw="randread" one by chance."""
    return {"rw": rw, "offset": f"{round(STRIPES * ratio) * ZONE_MIB}m", "size": f"{ZONE_MIB}m"}
