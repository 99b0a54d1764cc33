# SPDX-License-Identifier: GPL-2.0-or-later
"""The region is torn, overwritten and fought over, and no host writes where it should not."""

import itertools
import random
import subprocess
from time import monotonic

from guest import DEBUG, Array, Cgroup, expect, read, run, scenario, sleep, wait_for, write
from guest.image import BLOCK
from guest.region import (REGION_START, await_state, begin_join, join, own_report, read_direct,
                          small_cluster, transfers, write_direct)

PERIOD = 0.25
LUN = "lun period=250ms\n"
STRESS_MINUTES = 30


def small_array(**options):
    return Array(**{"service_ms": 1, "size_mib": 8, "region_mib": 6, **options})


def touch(host, cgroup):
    """Reads a block from that cgroup, which makes it one of the host's active workloads."""
    Cgroup(cgroup).enter()
    try:
        read_direct(host.data, 0, BLOCK)
    finally:
        Cgroup("/").enter()


def expect_silence(what, hosts, cause):
    expect.at_most(f"{what}: seconds to isolation", await_state(hosts, "isolated"), 2 * PERIOD)
    expect.contains("the reason", hosts[0].get("iosched/error"), cause)
    before = [transfers(host)[1] for host in hosts]
    touch(hosts[0], "/vm")
    sleep(5 * PERIOD)
    expect.equal("writes since", [transfers(host)[1] for host in hosts], before)
    expect.equal("states", {host.state for host in hosts}, {"isolated"})


@scenario(kernels=["6.12"])
def bad_slots_and_superblocks():
    array = small_array(sector=4096)
    first, second, late = array.hosts(3)
    hosts = [first, second]
    region = small_cluster(array, hosts, LUN + "cgroup /vm*")

    for _ in range(3):
        region.await_beat(1)
        region.tear(region.slot_offset(1))
        sleep(1.5 * PERIOD)
        expect.equal("hosts dead of a torn write", own_report(first).dead, [])
    expect.equal("after torn writes", region.members(), {0: "host1", 1: "host2"})

    garbage = random.Random(1).randbytes(BLOCK)
    region.await_beat(1)
    region.write(region.slot_offset(1), garbage)
    sleep(8 * PERIOD)
    expect.equal("after a slot was overwritten", region.members(), {0: "host1", 2: "host2"})
    expect.that("it is left alone", region.read(region.slot_offset(1), BLOCK) == garbage)

    region.write(region.names_offset(0), garbage)
    touch(first, "/vm1")
    sleep(3 * PERIOD)
    expect.that("so are its names", region.read(region.names_offset(0), BLOCK) == garbage)

    superblock = region.read(0, BLOCK)
    for what, damage, cause in (
        ("torn superblock", lambda: region.tear(0), "damaged"),
        ("a label in its second sector", lambda: region.write(512, b"LABELONE"), "overwritten"),
        ("newer format", lambda: region.write_version(2), "upgrade"),
    ):
        damage()
        expect_silence(what, hosts, cause)
        if cause == "upgrade":
            begin_join(late)
            await_state([late], "standalone")
            expect.contains("a newcomer's reason", late.get("iosched/error"), cause)
            expect.equal("its writes", transfers(late)[1], 0)
        region.write(0, superblock)
        expect.at_most("seconds to rejoin", await_state(hosts, "joined"), 2 * PERIOD)

    late.format("--force", "--hosts", 2, "--workloads", 100)
    expect_silence("formatted anew", hosts, "formatted anew")
    late.apply(LUN)
    join(first, second)

    run("mkswap", late.region)
    expect_silence("reused for swap", hosts, "no region")
    before = region.read(0, region.size)
    first.set("iosched/region", "none")
    second.set("scheduler", "none")
    sleep(2 * PERIOD)
    expect.that("leaving it writes nothing", region.read(0, region.size) == before)


def policy(limit):
    return f"{LUN}cgroup /vm limit={limit}\n"


def start_apply(host, limit):
    write(f"/tmp/{host.name}.conf", policy(limit))
    return subprocess.Popen(["srpctl", "apply", host.region, f"/tmp/{host.name}.conf"], text=True,
                            stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)


def expect_in_force(what, hosts, limit):
    sleep(2 * PERIOD)
    texts = [host.policy for host in hosts] + [hosts[0].stored_policy()]
    expect.equal(what, {text.strip().splitlines()[-1] for text in texts},
                 {f"cgroup /vm limit={limit}"})


@scenario(kernels=["6.1"])
def one_whole_policy_is_always_in_force():
    array = small_array(service_ms=10)
    first, second, admin, rival = array.hosts(4)
    hosts = [first, second]
    region = small_cluster(array, hosts, policy(100))

    def writing():
        return read(f"{admin.sysfs}/inflight").split()[1] != "0"

    for what, moment, limit in (("the text", writing, 100),
                                ("the head", lambda: region.generation(1) == 2, 200)):
        apply = start_apply(admin, 200)
        wait_for(f"the write of {what}", moment, within=2, step=0.005)
        apply.kill()
        apply.communicate()
        expect_in_force(f"power lost after {what}", hosts, limit)

    def newest():
        return max(0, 1, key=region.generation)

    region.write_policy(1 - newest(), 9, policy(300).encode()[:-2] + b"x\n")
    sleep(2 * PERIOD)
    expect.equal("a policy that does not parse", {host.policy.split()[-1] for host in hosts},
                 {"limit=200"})
    region.corrupt(region.text_offset(newest()))
    second.set("scheduler", "none")
    join(second)
    expect_in_force("a torn text, also for a newcomer", hosts, 200)
    admin.apply(policy(400))
    expect_in_force("the next apply", hosts, 400)
    region.tear(region.head_offset(newest()))
    expect_in_force("a torn head", hosts, 200)

    for limit, lag in (500, 0), (600, 0.005), (700, 0.015):
        applies = {limit: start_apply(admin, limit)}
        sleep(lag)
        applies[limit + 1] = start_apply(rival, limit + 1)
        messages = {limit: apply.communicate()[1] for limit, apply in applies.items()}
        winner, loser = sorted(applies, key=lambda limit: applies[limit].returncode)
        expect.equal("exit statuses", (applies[winner].returncode, applies[loser].returncode),
                     (0, 1))
        expect.contains("the loser is told", messages[loser], "another apply")
        expect_in_force(f"two applies {lag} s apart", hosts, winner)


def churn(more):
    """Hosts come and go for as long as more() holds. Only slots that were acquired may change."""
    array = small_array()
    hosts = array.hosts(3, link=True)
    size = int(read(f"{array.sysfs}/size")) * 512
    dice = random.Random(7)
    write_direct(array.path, BLOCK, (dice.randbytes(BLOCK + 1) * (size // BLOCK))[:size - BLOCK])
    # A crashed host's slot waits for a host of its name, so no more than three are ever needed.
    region = small_cluster(array, [], "lun period=100ms\ncgroup /vm*", slots=8)
    before = read_direct(array.path, 0, size)

    def crash(host):
        host.kill()
        sleep(0.2)
        host.revive()

    def lose_the_link(host):
        host.link.cut()
        await_state([host], "isolated")
        host.link.restore()
        await_state([host], "joined")

    def work(host):
        for number in dice.sample(range(20), dice.randint(1, 12)):
            touch(host, f"/vm{number}-{'x' * 240}")

    def abandon_a_join(host):
        host.set("iosched/region", "none")
        await_state([host], "standalone")
        begin_join(host)
        sleep(dice.random() * 0.3)
        host.set("iosched/region", "none")

    events = itertools.cycle((work, crash, lambda host: host.set("iosched/region", "none"),
                              lose_the_link, work, lambda host: host.set("scheduler", "none"),
                              abandon_a_join))
    join(*hosts)
    count = 0
    while more(count):
        host = dice.choice(hosts)
        next(events)(host)
        sleep(dice.random() * 0.3)
        if host.scheduler == "srp":
            wait_for("it to settle", lambda: host.state in ("standalone", "joined"))
        join(host)
        count += 1

    sleep(1)
    expect.equal(f"members after {count} events", sorted(region.members().values()),
                 [host.name for host in hosts])
    for host in hosts:
        host.leave()
    after = bytearray(read_direct(array.path, 0, size))
    expect.that("the hosts wrote", after != before)
    for slot in range(len(hosts)):
        for offset, length in ((region.slot_offset(slot), region.slot_bytes),
                               (region.names_offset(slot), region.names_bytes)):
            own = slice(REGION_START + offset, REGION_START + offset + length)
            after[own] = before[own]
    expect.equal("other blocks of the LUN that changed",
                 [at // BLOCK for at in range(0, size, BLOCK)
                  if after[at:at + BLOCK] != before[at:at + BLOCK]], [])


@scenario(kernels=["6.12"])
def churn_writes_only_slots():
    churn(lambda count: count < 21)


@scenario(kernels=DEBUG, stress=True, virtual_time=False, cpus=2,
          timeout_s=60 * STRESS_MINUTES + 900)
def long_churn_writes_only_slots():
    end = monotonic() + 60 * STRESS_MINUTES
    churn(lambda count: monotonic() < end)
