# SPDX-License-Identifier: GPL-2.0-or-later
"""A lock manager with no rule, on a LUN whose reservations exceed its capacity.

It shares the default workload with a backup, and starts before the hosts have found their depths.
"""

from guest import Array, expect, form_cluster, run, scenario, sleep
from guest.lone import seconds_for, worst_seconds


def beats_beside(backup, reserving=(0, 1), rules="", backups=1, **beat):
    array = Array(service_ms=8, parallel=4)
    hosts = array.hosts(2)
    form_cluster(hosts, f"lun period=500ms\ncgroup /vm? reservation=1000\n{rules}")
    for number in range(1, backups):
        hosts[0].start(f"/backup{number}", **backup)
    for number in reserving:
        hosts[number].start(f"/vm{number}")
    hosts[0].start("/backup", **backup)
    heartbeat = hosts[0].start("/lockd", **{"rw": "write", "ioengine": "psync", "iodepth": 1,
                                            "sync": "dsync", "size": "1m", **beat})
    expect.at_most("a read of the region at the start, s", seconds_for(
        run, "dd", f"if={hosts[1].region}", "of=/dev/null", "bs=4k", "count=1", "iflag=direct"), 1)
    commands = []
    for _ in range(5):
        sleep(1)
        commands.append(seconds_for(hosts[1].stored_policy))

    expect.at_most("the slowest heartbeat, s", worst_seconds(heartbeat.stop(), "write"), 1)
    expect.at_most("srpctl's slowest reading of the policy, s", max(commands), 1)
    expect.equal("the hosts", [host["state"] for host in hosts[0].status()["hosts"]],
                 ["joined", "joined"])


@scenario()
def beside_small_requests():
    beats_beside({"iodepth": 8})


@scenario()
def beside_large_requests():
    beats_beside({"iodepth": 2, "bs": "1m"})


@scenario()
def beside_large_requests_in_the_other_lane():
    beats_beside({"iodepth": 1, "bs": "1m"}, rules="cgroup / total_bytes_sec=100M")


@scenario()
def on_a_host_that_reserves_nothing():
    beats_beside({"iodepth": 2, "bs": "1m"}, reserving=[1])


@scenario(kernels=["6.12"])
def beside_many_busy_cgroups():
    beats_beside({"iodepth": 2}, backups=6, thinktime="1s")


@scenario(kernels=["6.1"])
def beside_many_fua_writes():
    beats_beside({"iodepth": 64, "rw": "randwrite", "sync": "dsync", "size": "8m"})


@scenario(kernels=["6.12"])
def a_large_heartbeat():
    beats_beside({"iodepth": 2, "bs": "1m"}, bs="512k", thinktime="3s")


@scenario(kernels=["6.12"])
def several_heartbeats_at_once():
    beats_beside({"iodepth": 2, "bs": "1m"}, rw="randwrite", ioengine="libaio", iodepth=8,
                 thinktime="3s", thinktime_blocks=8)
