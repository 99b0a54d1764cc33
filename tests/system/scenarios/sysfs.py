# SPDX-License-Identifier: GPL-2.0-or-later
"""What sysfs shows and refuses, and what a host tells the region."""

import ctypes
import errno
import os
import re

from guest import (Array, Cgroup, KernelLog, defer, expect, limited, measure, read, scenario,
                   sleep, srpctl, write)
from guest.region import REGION_START, SECTOR, small_cluster

NOBODY = 65534
CLONE_NEWUSER = 0x10000000
TRACING = "/sys/kernel/tracing"


@scenario(kernels=["6.12"], needs=("module",))
def ten_thousand_rules_are_listed_whole():
    first, second = Array(service_ms=1, size_mib=64).hosts(2)
    rules = [f"cgroup /vm{number} limit={1000 + number}" for number in range(10000)]
    text = "".join(f"{rule}\n" for rule in rules).encode()
    listing, page = f"{first.sysfs}/srp/policy", "queue/iosched/policy"
    first.standalone()
    second.standalone()

    def send(host, data):
        with open(f"{host.sysfs}/{page}", "wb", buffering=0) as file:
            while data:
                data = data[file.write(data):]

    send(first, text)
    expect.that("srp/policy has them all", read(listing).splitlines()[1:] == rules)
    *shown, last = first.policy.splitlines()
    expect.that("iosched/policy has whole lines", shown[1:] == rules[:len(shown) - 1])
    expect.contains("and then says", last, "cut short")
    with expect.refused("writing that back", errno.EINVAL):
        send(second, first.policy.encode() + b"\n")

    with expect.refused("a long write that stops in mid-number", errno.EINVAL):
        send(second, text[:text.index(b"limit=1300") + len(b"limit=13")])
    expect.that("no rule was cut", set(read(f"{second.sysfs}/srp/policy").splitlines()[1:])
                <= set(rules))

    with open(listing, "rb", buffering=0) as slow:
        seen = slow.read(4096)
        expect.that("a read ends with a line, so it can be written back", seen.endswith(b"\n"))
        first.write_policy("cgroup /vm0 remove")
        expect.that("a new reader sees a change", read(listing).splitlines()[1:] == rules[1:])
        expect.that("an earlier one keeps its own listing",
                    (seen + slow.readall()).decode().splitlines()[1:] == rules)


def errno_of(become, action):
    """Runs action() in a child process that has first called become()."""
    if not (child := os.fork()):
        status = 255
        try:
            become()
            try:
                action()
                status = 0
            except OSError as error:
                status = error.errno
        finally:
            os._exit(status)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def become_container_root():
    assert not ctypes.CDLL(None).unshare(CLONE_NEWUSER)


@scenario(kernels=["6.1"], timeout_s=600)
def tenants_cannot_help_themselves():
    array = Array(service_ms=20, parallel=8)
    host = array.host(r'a"b\c%s<i>')
    small_cluster(array, [host], """
        lun period=500ms latency=100ms
        cgroup /gold shares=2000
        cgroup /tenant
        cgroup /odd/* limit=20
    """)
    policy = host.policy
    for file, line in (("policy", "cgroup /tenant shares=100000"), ("region", "none"),
                       ("host", host.name), ("replace", "begin\ncgroup /tenant limit=1\nend\n")):
        for who, become, refusal in (
                ("a user", lambda: os.setuid(NOBODY), errno.EACCES),
                ("a container's root", become_container_root, errno.EPERM)):
            expect.equal(f"{who} writes {file}",
                         errno_of(become, lambda: host.set(f"iosched/{file}", line)), refusal)
    expect.equal("policy and state", (host.policy, host.state), (policy, "joined"))

    host.start("/gold")
    for child in "gold", "odd/child", "a/b/c":
        host.start(f"/tenant/{child}", prioclass=2, prio=0)
    expect.equal("srp's files in a cgroup",
                 [name for name in os.listdir(Cgroup("/tenant").directory) if "srp" in name], [])
    expect.rates(measure(array, 3, after=2), {"/gold": 267, "/tenant": 133})
    for job in host.jobs:
        job.kill()

    names = {'"\\\x1b[2J\t%n': r'"\\x1b[2J\x09%n', "caf\xe9 \u202e": "caf\xe9 " r"\xe2\x80\xae"}
    with KernelLog() as log:
        for name in names:
            host.start(f"/odd/{name}", iodepth=2)
        for text in "a b", "a\x1b[2J", "a\nb", "caf\xe9", "x" * 65:
            with expect.refused(f"the host name {text!r}", errno.EINVAL):
                host.set("iosched/host", text)
        with expect.refused("an escape in a rule", errno.EINVAL):
            host.write_policy("cgroup /\x1b[2J")
        sleep(1.5)
    status = host.status()
    expect.equal("names in JSON",
                 {(each["host"], each["cgroup"]) for each in status["workloads"]
                  if each["cgroup"] != "/"},
                 {(host.name, f"/odd/{shown}") for shown in names.values()})
    table = srpctl("status", host.region).stdout
    expect.equal("control characters in the table", re.findall("[\0-\t\v-\x1f\u202e]", table), [])
    expect.equal("escapes in the log", [line for line in log.lines if r"\x1b" in line], [])


def traced_bios(seconds):
    """Returns (device, direction, sector, sectors) for each bio of the next seconds."""
    enable = f"{TRACING}/events/block/block_bio_queue/enable"
    defer(write, f"{TRACING}/trace", "\n")
    write(enable, 1)
    sleep(seconds)
    write(enable, 0)
    return [(f"{major}:{minor}", direction, int(sector), int(count))
            for major, minor, direction, sector, count
            in re.findall(r"block_bio_queue: (\d+),(\d+) ([RW])\w* (\d+) \+ (\d+)",
                          read(f"{TRACING}/trace"))]


@scenario(kernels=["6.12"], timeout_s=600)
def crowded_slot_and_local_rules():
    array = Array(service_ms=20, parallel=8)
    crowded, other = hosts = array.hosts(2)
    region = small_cluster(array, hosts, """
        lun period=500ms latency=100ms
        pool /capped limit=100
        pool /open
        pool /spare
        cgroup /capped* pool=/capped
        cgroup /open* pool=/open
    """, workloads=3)
    for cgroup in "/capped1", "/capped2", "/capped3", "/open1", "/open2":
        crowded.start(cgroup, iodepth=16)
    other.start("/capped4", iodepth=16)
    other.start("/open3", iodepth=32)
    expect.saturated(measure(array, 4, after=3), {
        **{f"/capped{number}": 25 for number in range(1, 5)},
        **{f"/open{number}": 100 for number in range(1, 4)}}, threshold_ms=100)
    loads = [each for each in other.status()["workloads"] if each["host"] == crowded.name]
    expect.equal("the crowded slot's records", len(loads), 3)
    expect.equal("merged ones", sorted(each["pool"] for each in loads if each["merged"]),
                 ["/capped", "/open"])
    expect.figure("their IOPS", sum(each["charged_iops"] for each in loads), expect.share(275))

    sleep(1)
    bios = traced_bios(3)
    start = REGION_START // SECTOR
    for slot, host in enumerate(hosts):
        own = [bio[1:] for bio in bios
               if bio[0] == host.number and bio[2] < start + region.size // SECTOR]
        expect.equal(f"{host.name}'s region IO in 6 periods", sorted(own),
                     [("R", start, region.slot_offset(3) // SECTOR)] * 6
                     + [("W", start + region.slot_offset(slot) // SECTOR, 8)] * 6)

    for line in "lun period=1s", "pool /capped limit=999", "cgroup /x\npool /open remove":
        with expect.refused(repr(line), errno.EBUSY):
            crowded.set("iosched/policy", line)
    expect.equal("the policy", crowded.policy, other.policy)
    crowded.write_policy("cgroup /open* limit=30")
    expect.rates(measure(array, 3, after=2),
                 {"/open1": limited(30), "/open2": limited(30), "/open3": 240})
    for host in hosts:
        for job in host.jobs:
            job.kill()

    crowded.write_policy("cgroup /stray pool=/spare")
    other.apply("lun period=500ms\npool /open\ncgroup /open* pool=/open shares=7\n")
    sleep(1)
    expect.contains("over a new policy", crowded.policy, "/open* pool=/open limit=30 shares=7")
    with expect.refused("a misspelt pool, beside a rule whose pool has gone", errno.EINVAL):
        crowded.write_policy("cgroup /new pool=/opne")
    crowded.write_policy("cgroup /open* remove\ncgroup /stray remove")
    expect.equal("with the local rules removed", crowded.policy, other.policy)
