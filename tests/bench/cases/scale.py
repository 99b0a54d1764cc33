# SPDX-License-Identifier: GPL-2.0-or-later
"""What a period costs in the largest cluster that a region holds, and whether shares hold there."""

import collections
import json
import math
import re
import tempfile

from guest import Host, read, run, sleep, wait_for, write
from guest.array import null_blk
from guest.cleanup import defer
from guest.expect import Unmet
from guest.region import begin_join
from guest.yardstick import Portion, divide

from ..case import Figure, case
from ..probes import TRACING
from .cost_crowd import control_thread, kernel_bytes

# Hosts, and the workloads on each.
SMALL, MEDIUM, LARGEST = (16, 100), (16, 1000), (256, 1000)
UNHURRIED = (64, 100), (256, 100), LARGEST      # these exchange only once a period
BUSY_PERCENT = 33
PERIOD_S = 4
MIB = 1 << 20

# Every pool has workloads of each of these kinds.
KINDS = (Portion(shares=500), Portion(shares=1000), Portion(shares=2000),
         Portion(reservation=16, shares=500), Portion(limit=18, shares=2000))


def tree(size):
    """Returns {pool: Portion}: 10 groups of 10 pools. The array has 20 IOPS for each workload."""
    each = math.prod(size) // 100
    pools = {"/": Portion(reservation=1500 * each, limit=5000 * each)}
    for group in range(10):
        pools[f"/g{group}"] = Portion(shares=1000 + 50 * group)
        for pool in range(10):
            pools[f"/g{group}/p{pool}"] = Portion(reservation=22 * each if pool == 0 else 0,
                                                  limit=16 * each if pool > 7 else math.inf,
                                                  shares=1000 + 50 * pool)
    return pools


def keys(portion):
    return " ".join(f"{key}={value}" for key, value in portion._asdict().items()
                    if 0 < value < math.inf)


def policy(size):
    lines = [f"lun latency=5ms period={PERIOD_S}s"]
    for pool, portion in tree(size).items():
        lines.append(f"pool {pool} {keys(portion)}")
        if pool.count("/") == 2:
            lines += [f"cgroup {pool}/{index} pool={pool} {keys(kind)}"
                      for index, kind in enumerate(KINDS)]
    return "\n".join(lines) + "\n"


def name(size):
    return "{} x {:,}".format(*size)


def rig():
    from rig import build, packages     # which guests lack
    return build, packages


def costs(*sizes, rounds=5):
    """The least of each figure. The sizes take turns, so that all meet the same disturbances."""
    program = rig()[0].period_timer()
    runs = [[json.loads(run(program, *size, BUSY_PERCENT, 6, input=policy(size)).stdout)
             for size in sizes] for _ in range(rounds)]
    return [{key: min(result[key] for result in results) for key in results[0]}
            for results in zip(*runs)]


@case("srp", on_host=["srp"])
def period(_):
    """One step of 100 hosts, in user space on the real CPU"""
    return [cost["step_ns"] / 1e6 for cost in costs((100, 100), (100, 1000), rounds=10)]


@period.judge
def period_figures(results):
    small_ms, large_ms = results["srp"]
    yield Figure("10,000 workloads", small_ms, " ms", high=10, digits=1)
    yield Figure("100,000 workloads, times as long", large_ms / small_ms, high=15, digits=1)


@case("srp", on_host=["srp"])
def scale(_):
    """What a period costs one host, by hosts x workloads on each"""
    return costs(SMALL, MEDIUM, LARGEST)


def period_ms(cost):
    return (cost["decode_ns"] + cost["step_ns"] + cost["encode_ns"]) / 1e6


@scale.judge
def scale_figures(results):
    _, medium, largest = results["srp"]
    for size, cost in zip((SMALL, MEDIUM, LARGEST), results["srp"]):
        loads, hosts = math.prod(size), size[0]
        # The largest cluster may take a twentieth of a period.
        yield Figure(f"{name(size)}: CPU time", period_ms(cost), " ms", digits=1,
                     high=1000 * PERIOD_S / 20 * loads / math.prod(LARGEST))
        yield Figure(f"{name(size)}: of that, the step", cost["step_ns"] / 1e6, " ms", digits=1)
        yield Figure(f"{name(size)}: and the checksums", cost["checksums_ns"] / 1e6, " ms",
                     digits=1)
        yield Figure(f"{name(size)}: memory", cost["memory_bytes"] / MIB, " MiB", digits=1,
                     high=1024 * loads / MIB)
        # A load takes 100 bytes. Each slot has its host's part too, and is padded to a block.
        slot_kib = (100 * size[1] + 8192) / 1024
        yield Figure(f"{name(size)}: a host reads", cost["read_bytes"] / 1024, " KiB",
                     high=hosts * slot_kib)
        yield Figure(f"{name(size)}: a host writes", cost["written_bytes"] / 1024, " KiB",
                     high=slot_kib)
        # Against the workloads' own IO, at 20 IOPS of 4 KiB each.
        traffic = hosts * (cost["read_bytes"] + cost["written_bytes"]) / PERIOD_S
        yield Figure(f"{name(size)}: all hosts read and write", traffic / MIB, " MiB/s", digits=1,
                     high=0.05 * loads * 20 * 4096 / MIB)
        yield Figure(f"{name(size)}: workloads merged to fit a slot", loads - cost["loads"], high=0)
    work = math.prod(LARGEST) / math.prod(MEDIUM)
    for label, key, high in (("CPU time", period_ms, 1.5),
                             ("the step's time", lambda cost: cost["step_ns"], 1.5),
                             ("memory", lambda cost: cost["memory_bytes"], 1)):
        yield Figure(f"{label} for each workload, {name(LARGEST)} over {name(MEDIUM)}",
                     key(largest) / key(medium) / work, high=high, digits=2)


def instructions(function, size, busy_percent, text):
    """What callgrind counts in that function, for each workload, in the third period."""
    def count(periods):
        with tempfile.NamedTemporaryFile() as profile:
            output = run("valgrind", "--tool=callgrind", f"--toggle-collect={function}",
                         f"--callgrind-out-file={profile.name}", program, *size, busy_percent,
                         periods, input=text).stderr
        return int(re.search(r"Collected : (\d+)", output)[1])

    build, packages = rig()
    packages.install("valgrind")
    program = build.period_timer()
    return (count(3) - count(2)) / math.prod(size)


@case("srp", on_host=["srp"])
def scale_instructions(_):
    """Instructions for each workload of the cluster, in user space"""
    return {"alone": instructions("srp_step", (1, 1000), 100, "cgroup /a\n"),
            "pools": [instructions("srp_step", size, BUSY_PERCENT, policy(size))
                      for size in (MEDIUM, LARGEST)]}


@scale_instructions.judge
def instruction_figures(results):
    medium, largest = results["srp"]["pools"]
    yield Figure("a step of one host, with 1,000 busy workloads and no pools",
                 results["srp"]["alone"], high=1000)
    yield Figure(f"a step of {name(MEDIUM)}", medium, high=1000)
    yield Figure(f"a step of {name(LARGEST)}", largest, high=1000)
    yield Figure(f"{name(LARGEST)} over {name(MEDIUM)}", largest / medium, high=1, digits=2)


def dues(array_iops, pools, members):
    """Returns {workload: IOPS}, for members of {pool: {workload: Portion}}."""
    children = {pool: dict(members.get(pool, {})) for pool in pools}
    for pool in sorted(pools, key=len, reverse=True)[:-1]:
        inner = children[pool].values()
        floors = sum(min(child.reservation, child.limit) for child in inner)
        children[pool.rpartition("/")[0] or "/"][pool] = Portion(
            pools[pool].reservation or floors,
            min(pools[pool].limit, sum(child.limit for child in inner)), pools[pool].shares)
    parts = {"/": array_iops}
    for pool in sorted(pools, key=len):
        parts.update(divide(parts.pop(pool), children[pool]))
    return parts


def errors(size, periods):
    """How far the workloads and the pools are off their dues, in percent."""
    array_iops, *lines = run(rig()[0].period_loop(), *size, BUSY_PERCENT, periods,
                             input=policy(size)).stdout.splitlines()
    members, got = collections.defaultdict(dict), []
    for index, (rule, want, iops) in enumerate(map(str.split, lines)):
        pool, _, kind = rule.rpartition("/")
        portion = KINDS[int(kind)]
        members[pool][index] = portion._replace(limit=min(portion.limit, float(want)))
        got.append(float(iops))
    due = dues(float(array_iops), tree(size), members)

    def off(workloads):
        return 100 * abs(sum(got[at] for at in workloads) / sum(due[at] for at in workloads) - 1)

    each = sorted(off([workload]) for workload in due)
    return {"worst": each[-1], "most": each[len(each) * 99 // 100],
            "pool": max(map(off, members.values())), "used": 100 * sum(got) / float(array_iops)}


@case("srp", on_host=["srp"])
def scale_shares(_):
    """Rates against dues in the 16th period from a cold start, around a fluid array"""
    return [errors(size, 16) for size in UNHURRIED]


@scale_shares.judge
def share_figures(results):
    for size, result in zip(UNHURRIED, results["srp"]):
        yield Figure(f"{name(size)}: the worst workload, off by", result["worst"], "%", high=5,
                     digits=1)
        yield Figure(f"{name(size)}: 99% of them, within", result["most"], "%", high=3, digits=1)
        yield Figure(f"{name(size)}: the worst pool, off by", result["pool"], "%", high=3, digits=1)
        yield Figure(f"{name(size)}: of the array's IOPS", result["used"], "%", low=95, digits=1)


@case("srp", needs=("module", "srpctl", "period_slots"))
def scale_module(_):
    """The module, beside 255 made-up hosts of 1,000 workloads. An instruction takes 1 ns"""
    host = Host(null_blk(size=1024, memory_backed=1, irqmode=0), "host0")
    host.region = host.data = host.path
    host.format("--hosts", LARGEST[0], "--workloads", LARGEST[1])
    host.apply(policy(LARGEST))
    run("period_slots", *LARGEST, BUSY_PERCENT, host.path, input=policy(LARGEST))

    before = kernel_bytes()
    defer(host.set, "scheduler", "none")
    begin_join(host, sector=0)
    wait_for("the host to join", lambda: host.state == "joined", 30, 0.5)
    thread = control_thread()
    sleep(PERIOD_S / 2)
    write(f"{TRACING}/trace", "\n")
    write(f"{TRACING}/events/srp/srp_period/enable", 1)
    defer(write, f"{TRACING}/events/srp/srp_period/enable", 0)
    start_ns, start = int(read(thread).split()[0]), host.diskstats()
    sleep(2 * PERIOD_S)
    end_ns, end = int(read(thread).split()[0]), host.diskstats()
    held = kernel_bytes() - before

    seen = re.findall(r"srp_period: .* hosts=(\d+)", read(f"{TRACING}/trace"))
    if host.state != "joined" or seen != [str(LARGEST[0])] * 2:
        raise Unmet(f"the host is {host.state}, and its two periods had {seen} hosts")
    return {"thread_ns": (end_ns - start_ns) / 2, "memory_bytes": held,
            "bytes": (end["sectors"] - start["sectors"]) * 512 / 2}


@scale_module.judge
def module_figures(results):
    result, loads = results["srp"], math.prod(LARGEST)
    yield Figure("an idle host's instructions, for each workload and period",
                 result["thread_ns"] / loads, high=2000)
    yield Figure("memory", result["memory_bytes"] / MIB, " MiB", high=1024 * loads / MIB)
    yield Figure("read and written in a period", result["bytes"] / 1024, " KiB",
                 high=LARGEST[0] * (100 * LARGEST[1] + 8192) / 1024)
