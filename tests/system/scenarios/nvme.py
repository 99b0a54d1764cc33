# SPDX-License-Identifier: GPL-2.0-or-later
"""An NVMe namespace's paths as one LUN."""

import os
import threading

from guest import (ALL, DEBUG, Array, expect, form_cluster, measure, read, scenario, sleep,
                   srpctl, wait_for)
from guest.lone import mapped, worst_seconds
from guest.nvme import NvmeHost
from guest.udev import start_udev

from .integrity import VERIFIED
from .operate import doctor, finds

MODULE = ("module",)


@scenario(needs=MODULE)
def a_limit_holds_over_all_paths():
    array = Array()
    host = NvmeHost(array, "host1", paths=3)
    host.standalone("cgroup /vm limit=100")
    expect.equal("LUNs", {name: lun["queues"] for name, lun in host.luns().items()},
                 {host.disk_name: "3"})
    host.start("/vm", iodepth=16)
    newer = [] if os.uname().release.startswith("6.1.") else ["queue-depth"]
    for policy in "numa", "round-robin", *newer:
        host.set_iopolicy(policy)
        window = measure(array, 2, after=0.5)
        expect.figure(f"{policy}: at the array", window.array_iops, expect.about(100, 0.02))
        expect.figure("and in io.stat", window.iops("/vm"), expect.about(100, 0.02))


@scenario(needs=MODULE)
def round_robin_spreads_held_io_over_the_paths():
    host = NvmeHost(Array(), "host1")
    host.set_iopolicy("round-robin")
    host.set("iostats", 1)
    host.standalone("cgroup /vm limit=500")
    host.start("/vm", iodepth=32)
    sleep(2)
    reads = [int(read(f"{path.sysfs}/stat").split()[0]) for path in host.paths]
    expect.figure("the first path's part, %", 100 * reads[0] / sum(reads), expect.about(50, 0.2))


def paths_come_and_go(transport=None):
    array = Array(service_ms=20)
    host = NvmeHost(array, "host1", transport=transport)
    host.set_iopolicy("round-robin")
    host.standalone("cgroup /* limit=100")
    reader = host.start("/reader", iodepth=8)
    job = host.start("/vm", rw="randwrite", verify="crc32c", verify_backlog=64, size="16m",
                     iodepth=16, norandommap=None)
    sleep(1)
    for number in 1, 2:
        if transport == "tcp":
            host.reset(number)
            sleep(0.5)
        host.disconnect(number)
        expect.figure(f"without path {number}", measure(array, 1, after=0.2).array_iops,
                      expect.limited(200))
        host.connect(number).set("scheduler", "srp")
        expect.figure("with it again", measure(array, 1, after=0.2).array_iops,
                      expect.limited(200))
    expect.at_least("reads verified", job.stop()["read"]["total_ios"], 200)
    expect.at_most("the slowest read, s", worst_seconds(reader.stop(), "read"), 0.5)


@scenario(kernels=ALL, needs=MODULE, timeout_s=900)
def paths_come_and_go_under_verify():
    paths_come_and_go()


@scenario(kernels=DEBUG, needs=MODULE, cpus=2, virtual_time=False, timeout_s=900)
def paths_fail_over_on_parallel_cpus():
    host = NvmeHost(Array(service_ms=100), "host1")
    host.set_iopolicy("round-robin")
    host.standalone("cgroup /* limit=15")
    jobs = [host.start(f"/vm{cpu}", cpus_allowed=cpu, offset=f"{16 * cpu}m",
                       **{**VERIFIED, "iodepth": 6, "verify_backlog": 8}) for cpu in (0, 1)]
    for number in 1, 2:
        wait_for("IO to be held", lambda: host.luns()[host.disk_name]["held"] != "0")
        host.disconnect(number)
        sleep(1)
        host.connect(number).set("scheduler", "srp")
        sleep(1)
    for job in jobs:
        expect.at_least(f"{job.cgroup.path}: reads verified", job.stop()["read"]["total_ios"], 8)


@scenario(kernels=["6.12"], needs=MODULE)
def paths_come_and_go_over_tcp():
    paths_come_and_go("tcp")


@scenario(needs=MODULE)
def io_waits_only_while_no_path_is_left():
    array = Array(service_ms=20)
    host = NvmeHost(array, "host1", transport="tcp")
    host.set_iopolicy("round-robin")
    host.standalone("cgroup /vm limit=200")
    job = host.start("/vm", rw="randwrite", verify="crc32c", verify_backlog=64, size="16m",
                     iodepth=16, norandommap=None)
    for change, number, iops in (host.cut, 1, 200), (host.cut, 2, 0), (host.restore, 1, 200):
        change(number)
        expect.figure(f"{change.__name__} {number}",
                      measure(array, 1, after=0.2 if change == host.cut else 1.5).array_iops,
                      expect.limited(iops))
    host.restore(2)
    expect.at_least("reads verified", job.stop()["read"]["total_ios"], 100)


@scenario(kernels=["6.12"])
def a_region_on_a_mapped_volume_of_a_namespace():
    host = NvmeHost(Array(), "host1")
    host.region = mapped("san-srp", f"0 32768 linear {host.data} 2048")
    host.format("--force")      # mapped() keeps it open
    host.apply("cgroup /vm limit=100")
    host.join()
    expect.equal("its paths", [(path.scheduler, path.get("iosched/state")) for path in host.paths],
                 [("srp", "joined")] * 2)
    host.leave()


@scenario(kernels=["6.12"])
def a_pools_limit_holds_on_two_hosts_while_a_path_is_lost():
    array = Array()
    hosts = [NvmeHost(array, name) for name in ("host1", "host2")]
    form_cluster(hosts, "pool /acme limit=900\ncgroup /vm* pool=/acme")
    for number, host in enumerate(hosts, 1):
        host.set_iopolicy("round-robin")
        host.start(f"/vm{number}", iodepth=16)
    sleep(8)
    threading.Timer(1, hosts[0].disconnect, [1]).start()
    expect.figure("IOPS", measure(array, 4).array_iops, expect.about(900, 0.02))
    expect.equal("paths and states", [(len(host.paths), host.state) for host in hosts],
                 [(1, "joined"), (2, "joined")])
    for host in hosts:
        host.leave()


@scenario(needs=("module", "srpctl", "systemd"))
def udev_gives_a_new_path_the_scheduler():
    host = NvmeHost(Array(), "host1")
    host.disconnect(2)
    before = host.scheduler
    form_cluster([host], "lun period=500ms")
    host.connect(2)
    finds(doctor(status=1), "luns", f"missing from 1 of the paths of {host.disk_name}")
    host.disconnect(2)

    start_udev()
    path = host.connect(2)
    expect.at_most("seconds without srp",
                   wait_for("the scheduler", lambda: path.scheduler == "srp"), 1)
    host.disconnect(1)
    expect.equal("doctor, with the new path alone", doctor(status=0).get("luns"), None)
    srpctl("leave", host.path)
    expect.equal("after leaving", path.scheduler, before)
