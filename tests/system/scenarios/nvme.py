# SPDX-License-Identifier: GPL-2.0-or-later
"""An NVMe namespace's paths as one LUN."""

import os

from guest import ALL, Array, expect, measure, scenario, sleep
from guest.cgroup import io_stat
from guest.lone import worst_seconds
from guest.nvme import NvmeHost

MODULE = ("module",)


@scenario(needs=MODULE)
def a_limit_holds_over_all_paths():
    array = Array()
    host = NvmeHost(array, "host1", paths=3)
    host.standalone("cgroup /vm limit=100")
    expect.equal("LUNs", {name: lun["queues"] for name, lun in host.luns().items()},
                 {host.disk_name: "3"})
    host.start("/vm", iodepth=16)
    policies = ["numa", "round-robin"] + ["queue-depth"] * (not os.uname().release.startswith("6.1."))
    for policy in policies:
        host.set_iopolicy(policy)
        window = measure(array, 2, after=0.5)
        expect.figure(f"{policy}: at the array", window.array_iops, expect.about(100, 0.02))
        expect.figure("and in io.stat", window.iops("/vm"), expect.about(100, 0.02))


def paths_come_and_go(transport):
    array = Array(service_ms=20)
    host = NvmeHost(array, "host1", transport=transport)
    host.set_iopolicy("round-robin")
    host.standalone("cgroup /vm limit=200")
    job = host.start("/vm", rw="randwrite", verify="crc32c", verify_backlog=64, size="16m",
                     iodepth=16, norandommap=None)
    sleep(1)
    for number in 1, 2, 1:
        host.reset(number)
        sleep(0.5)
        host.disconnect(number)
        expect.figure(f"without path {number}", measure(array, 1, after=0.2).array_iops,
                      expect.limited(200))
        host.connect(number).set("scheduler", "srp")
        expect.figure("with it again", measure(array, 1, after=0.2).array_iops,
                      expect.limited(200))
    report = job.stop()
    print(io_stat("/vm"), host.luns())
    expect.at_least("reads verified", report["read"]["total_ios"], 500)
    expect.at_most("the slowest IO, s", max(worst_seconds(report, way) for way in ("read", "write")),
                   0.5)


@scenario(kernels=ALL, needs=MODULE)
def paths_come_and_go_under_verify():
    paths_come_and_go("loop")


@scenario(kernels=["6.12"], needs=MODULE)
def the_same_over_tcp():
    paths_come_and_go("tcp")
