# SPDX-License-Identifier: GPL-2.0-or-later
"""Hosts crowd in, clash, fall silent and are torn down."""

import os
import signal
import subprocess
import time
from time import monotonic

from guest import (DEBUG, Array, Host, expect, limited, measure, read, run, scenario, sleep,
                   srpctl, wait_for, write)
from guest.host import remove_loop
from guest.image import LEFT
from guest.lone import scsi_debug, seconds_for
from guest.region import await_state, begin_join, join, own_report, small_cluster, transfers

PERIOD = 0.25
LUN = "lun period=250ms\n"
HOUR = 3600


@scenario(kernels=["6.1"])
def sixteen_hosts_join_at_once():
    array = Array(service_ms=1, size_mib=64)
    *hosts, extra = array.hosts(17)
    region = small_cluster(array, [], "lun period=1s", slots=16)
    begin_join(*hosts)
    expect.at_most("seconds until all have joined", await_state(hosts, "joined"), 5)
    members = region.members()
    expect.equal("members", sorted(members.values()), sorted(host.name for host in hosts))

    expect.contains("a seventeenth", extra.join(status=1).stderr, "all 16 slots")
    expect.equal("its writes", transfers(extra)[1], 0)
    expect.equal("the members' slots", region.members(), members)
    hosts[5].leave()
    extra.join()
    expect.equal("after one has left", region.members(),
                 {slot: extra.name if name == hosts[5].name else name
                  for slot, name in members.items()})


@scenario(kernels=["6.12"])
def a_live_host_keeps_its_slot():
    array = Array(service_ms=1, size_mib=64)
    witness, sleeper = array.hosts(2, link=True)
    twin, newcomer = array.host(sleeper.name), array.host()
    region = small_cluster(array, [witness, sleeper], LUN, slots=3)

    sleeper.link.stall()
    expect.at_most("seconds until a paused host is dead",
                   wait_for("its death", lambda: region.slot(0).dead == [1]), 4.5 * PERIOD)
    witness.kill()
    sleeper.link.restore()
    sleep(2 * PERIOD)
    # The witness's last word, which stays on the LUN, is that the sleeper is dead.
    join(twin)
    sleep(4 * PERIOD)
    expect.equal("two of one name", region.members(), {0: "host1", 1: "host2", 2: "host2"})
    expect.equal("their slots", [region.slot(slot).boot_id for slot in (1, 2)],
                 [own_report(host).boot_id for host in (sleeper, twin)])
    expect.equal("status", [(host["state"], host["duplicate_name"])
                            for host in twin.status()["hosts"]],
                 [("dead", False), ("joined", True), ("joined", True)])

    witness.revive()
    join(witness)
    region.await_beat(1)
    sleeper.link.load(f"delay {array.path} 0 0 {array.path} 0 4000")
    join(newcomer)
    expect.equal("a paused host's slot in a full region", region.members()[1], newcomer.name)
    sleep(4)
    sleeper.link.restore()
    sleep(8 * PERIOD)
    states = {host.state: host for host in (sleeper, newcomer)}
    expect.equal("after its late write has landed", sorted(states), ["isolated", "joined"])
    expect.equal("the slot's one owner", region.members()[1], states["joined"].name)
    twin.leave()
    expect.at_most("seconds until the other takes a freed slot",
                   await_state([states["isolated"]], "joined"), 3 * PERIOD)


def accusations(hosts, seconds):
    """Watches for a while, and returns the hosts that took another for dead."""
    found, end = set(), monotonic() + seconds
    while monotonic() < end:
        found |= {host.name for host in hosts if own_report(host).dead}
        sleep(min(seconds / 20, 1))
    return found


@scenario(kernels=["6.1"])
def hiccups_and_clock_steps_kill_nobody():
    array = Array(service_ms=1, size_mib=64)
    hosts = steady, late = array.hosts(2, link=True)
    region = small_cluster(array, hosts, LUN)

    for hours in 5, -9, 4:
        time.clock_settime(time.CLOCK_REALTIME, time.time() + hours * HOUR)
        expect.equal(f"the clock steps {hours} hours", accusations(hosts, 4 * PERIOD), set())

    # One host misses a beat, then the LUN stalls for less than a timeout, and it is back last.
    for seconds in 0.8, 1.5:
        region.await_beat(1)
        late.link.stall()
        for _ in range(2):
            region.await_beat(0)
        steady.link.stall()
        sleep(seconds)
        steady.link.restore()
        found = accusations(hosts, PERIOD / 4)
        late.link.restore()
        expect.equal(f"a stall of {seconds} s", found | accusations(hosts, 4 * PERIOD), set())


def busy_pair(**options):
    """Two hosts on an array of 400 IOPS, whose threshold is reached at a depth of 40."""
    array = Array(service_ms=20, parallel=8)
    hosts = array.hosts(2, **options)
    small_cluster(array, hosts, """
        lun period=1s latency=100ms
        pool /capped limit=80
        cgroup /capped* pool=/capped
        cgroup /gold shares=3000
        cgroup /bronze
    """)
    hosts[0].start("/gold")
    hosts[1].start("/bronze")
    return array, hosts


def signal_jobs(hosts, number):
    for host in hosts:
        for job in host.jobs:
            os.kill(job.pid, number)


@scenario(kernels=["6.12"], timeout_s=600)
def the_lun_stalls_for_a_minute():
    array, hosts = busy_pair(link=True)
    for number, host in enumerate(hosts, 1):
        host.start(f"/capped{number}", iodepth=8)
    dues = {"/gold": 240, "/bronze": 80, "/capped1": 40, "/capped2": 40,
            ("/capped1", "/capped2"): limited(80)}
    expect.saturated(measure(array, 3, after=5), dues, threshold_ms=100)
    depths = [host.depth for host in hosts]

    for host in hosts:
        host.link.stall()
    # Even a fio that only waits is costly to emulate. Its IO stays outstanding.
    signal_jobs(hosts, signal.SIGSTOP)
    found = accusations(hosts, 60)
    signal_jobs(hosts, signal.SIGCONT)
    expect.equal("states", [host.state for host in hosts], ["isolated"] * 2)
    for host, depth in zip(hosts, depths):
        expect.at_most(f"{host.name}'s depth", host.depth, depth + 1)
    for host in hosts:
        host.link.restore()
    expect.equal("hosts that felt alone", found | accusations(hosts, 3), set())
    expect.equal("states", [host.state for host in hosts], ["joined"] * 2)
    expect.saturated(measure(array, 4, after=2), dues, threshold_ms=100)


@scenario(kernels=["6.1"], timeout_s=600)
def an_outsider_floods_the_lun():
    array, hosts = busy_pair()
    outsider = array.host()
    sleep(3)
    flood = outsider.start("/flood", iodepth=100)
    window = measure(array, 8, after=8)
    expect.at_least("the members' depth", sum(host.depth for host in hosts), 8)
    expect.at_least("their IOPS", window.iops("/gold") + window.iops("/bronze"),
                    0.9 * array.iops * 8 / 108)
    expect.figure("gold over bronze", window.iops("/gold") / window.iops("/bronze"),
                  expect.share(3))
    status = hosts[0].status()
    expect.equal("outside load", status["array"]["outside_load"], True)
    expect.equal("hosts", [host["state"] for host in status["hosts"]], ["joined"] * 2)

    flood.stop()
    expect.saturated(measure(array, 3, after=8), {"/gold": 300, "/bronze": 100}, threshold_ms=100)
    expect.equal("outside load", hosts[0].status()["array"]["outside_load"], False)


def in_background(command):
    return subprocess.Popen(["sh", "-c", command])


def expect_to_outlast(what, command, link):
    """The command waits for the stalled link, and no longer."""
    process = in_background(command)
    sleep(5)
    link.restore()
    expect.at_most(f"{what}: seconds past the stall", seconds_for(process.wait), 1)
    expect.equal("its exit status", process.returncode, 0)


@scenario(kernels=DEBUG, timeout_s=900)
def torn_down_in_every_state():
    array = Array(service_ms=1, size_mib=64)
    host = array.host(link=True)
    region = small_cluster(array, [host], "lun period=1s")
    switch = f"echo none >{host.sysfs}/queue/scheduler"

    expect.that("the module stays while in use",
                run("rmmod", "srp_iosched", status=None).returncode != 0)
    for state, pause in ("joined", 0.5), ("joining", 0.1), ("joining", 0):
        begin_join(host)
        sleep(pause)
        expect.equal("state", host.state, state)
        expect.at_most("seconds to switch and unload",
                       seconds_for(run, "sh", "-c", f"{switch} && rmmod srp_iosched"), 1)
        expect.that("its slot is free", region.slot(0).flags == LEFT)

    # Until it has read the LUN's policy, a host times out by its own period.
    host.standalone("lun period=1s")
    join(host)
    host.link.stall()
    await_state([host], "isolated")
    host.set("iosched/policy", "cgroup /vm limit=5\n")
    host.set("iosched/region", "none")
    for _ in range(3):
        expect.at_most("seconds to give up on a stalled LUN",
                       await_state([host], "standalone", within=5), 2.5)
        begin_join(host)
    expect_to_outlast("switch and unload", f"{switch} && rmmod srp_iosched", host.link)

    join(host)
    host.link.stall()
    host.set("scheduler", "none")
    expect_to_outlast("unload in mid-goodbye", "rmmod srp_iosched", host.link)

    join(host)
    host.leave()
    run("losetup", "--detach", host.path)
    expect.at_most("seconds until the device has closed",
                   wait_for("it", lambda: not os.path.exists(f"{host.sysfs}/loop")), 1)
    remove_loop(host.path)

    paths = [Host(path, f"path{number}")
             for number, path in enumerate(scsi_debug(3, dev_size_mb=8, delay=1))]
    srpctl("format", paths[0].path, "--hosts", 4, "--workloads", 8)

    def delete(path):
        with open(f"{path.sysfs}/srp/policy", "rb", buffering=0) as listing:
            listing.read(8)
            seconds = seconds_for(write, f"{path.sysfs}/device/delete", 1)
        expect.that("the disk has gone", not os.path.exists(path.sysfs))
        return seconds

    begin_join(paths[0], sector=0)
    sleep(0.1)
    expect.equal("state", paths[0].state, "joining")
    expect.at_most("seconds to delete it", delete(paths[0]), 1)
    for path in paths[1:]:
        begin_join(path, sector=0)
        await_state([path], "joined")
    expect.at_most("seconds to delete a joined disk", delete(paths[1]), 1)

    delay = "/sys/bus/pseudo/drivers/scsi_debug/delay"
    write(delay, 6 * 250)
    await_state([paths[2]], "isolated")
    expect.equal("reads in flight", read(f"{paths[2].sysfs}/inflight").split()[0], "1")
    delete(paths[2])
    wait_for("the threads to end", lambda: "srp/" not in run("ps").stdout, within=5, step=0.5)


@scenario()
def a_loop_device_is_detached_under_a_member():
    """The driver drops its file at the last close, whatever IO is on its way."""
    array = Array(service_ms=20, size_mib=64)
    host = array.host()
    small_cluster(array, [host], "lun period=50ms")
    for pause in 0.01, 0.025, 0.04:
        join(host)
        sleep(pause)
        run("losetup", "--detach", host.path)
        await_state([host], "isolated")
        run("losetup", "--direct-io=on", "--partscan", host.path, array.path)
        sleep(0.2)
        expect.equal("state, with a disk that may be another", host.state, "isolated")
        host.set("iosched/region", "none")
