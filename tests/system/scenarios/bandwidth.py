# SPDX-License-Identifier: GPL-2.0-or-later
"""Caps on raw bytes and requests, profiles, and tuning by priority."""

import errno

from guest import Array, Cgroup, expect, form_cluster, limited, measure, read, scenario, sleep
from guest.host import srpctl
from guest.lone import NullDisk, seconds_for

MIB = 1 << 20
MIXED_SIZES = {"bssplit": "4k/50:16k/25:64k/25", "iodepth": 4}
KEYS = {"total_bytes_sec": ("rbytes", "wbytes"), "read_bytes_sec": ("rbytes",),
        "write_bytes_sec": ("wbytes",), "total_iops_sec": ("rios", "wios"),
        "read_iops_sec": ("rios",), "write_iops_sec": ("wios",)}


def expect_cap(window, key, cap, *cgroups):
    expect.figure(f"{key} of {' + '.join(cgroups)}",
                  sum(window.rate(cgroup, KEYS[key]) for cgroup in cgroups),
                  expect.about(cap, 0.02))


@scenario(needs=["module"])
def each_cap_holds_with_mixed_sizes():
    caps = {key: 4 * MIB if "bytes" in key else 150 for key in KEYS}
    disk = NullDisk("lun period=250ms\n" + "".join(f"cgroup /{key} {key}={cap}\n"
                                                   for key, cap in caps.items()))
    for key in caps:
        rw = {"total": "randrw", "read": "randread", "write": "randwrite"}[key.split("_")[0]]
        disk.start(f"/{key}", rw=rw, **MIXED_SIZES)
    window = measure(disk, 4, after=1)
    for key, cap in caps.items():
        expect_cap(window, key, cap, f"/{key}")


@scenario(kernels=["6.12"], needs=["module"])
def the_first_cap_reached_binds():
    disk = NullDisk("cgroup /* total_bytes_sec=8M total_iops_sec=300\n"
                    "cgroup /limited total_bytes_sec=8M limit=100")
    disk.start("/small")
    disk.start("/large", bs="64k")
    disk.start("/limited", rw="randrw", iodepth=8)
    window = measure(disk, 2, after=0.5)
    expect_cap(window, "total_iops_sec", 300, "/small")
    expect_cap(window, "total_bytes_sec", 8 * MIB, "/large")
    expect_cap(window, "total_iops_sec", 100, "/limited")


@scenario(needs=["module"])
def a_cap_on_reads_does_not_hold_up_writes():
    disk = NullDisk("cgroup /vm read_iops_sec=50 limit=500")
    disk.start("/vm/reader", iodepth=512)
    disk.start("/vm/writer", rw="randwrite", iodepth=16)
    window = measure(disk, 3, after=1)
    expect_cap(window, "read_iops_sec", 50, "/vm")
    expect_cap(window, "write_iops_sec", 450, "/vm")


@scenario(kernels=["6.1", "6.12", "debug"], needs=["module"])
def caps_change_under_a_backlog():
    disk = NullDisk("lun period=250ms\ncgroup /vm total_bytes_sec=1K", parallel=1)
    disk.start("/vm", rw="randrw", iodepth=32)
    disk.write_policy("cgroup /vm total_bytes_sec=400K")
    expect_cap(measure(disk, 2, after=0.5), "total_bytes_sec", 400 << 10, "/vm")
    disk.write_policy("cgroup /vm total_bytes_sec=0")
    expect.at_least("IOPS with no cap", measure(disk, 1, after=0.3).iops("/vm"), 200)
    disk.write_policy("cgroup /vm write_iops_sec=1")
    sleep(1)
    expect.at_most("seconds to switch away", seconds_for(disk.set, "scheduler", "none"), 1)


@scenario(needs=["module"])
def synchronous_writes_obey_a_cap():
    disk = NullDisk("cgroup /db write_bytes_sec=400K", service_ms=1, memory_backed=1,
                    cache_size=64, size=256)
    disk.start("/db", rw="randwrite", sync="dsync", ioengine="psync", iodepth=1)
    expect_cap(measure(disk, 2, after=0.5), "write_bytes_sec", 400 << 10, "/db")


def two_hosts(policy):
    """The array does 750 IOPS."""
    array = Array(service_ms=8, parallel=6)
    hosts = array.hosts(2)
    form_cluster(hosts, f"lun period=250ms\n{policy}")
    return array, *hosts


@scenario()
def a_pools_cap_spans_hosts():
    array, first, second = two_hosts("pool /p total_bytes_sec=4M\ncgroup /vm* pool=/p\n"
                                     "cgroup /other")
    first.start("/vm1", **{**MIXED_SIZES, "iodepth": 8})
    second.start("/other", iodepth=32)
    busy = second.start("/vm2", rw="randrw", bs="16k", iodepth=8)
    window = measure(array, 10, after=1.5)      # a few large IOs must not be 2% of it
    expect_cap(window, "total_bytes_sec", 4 * MIB, "/vm1", "/vm2")
    expect.figure("/vm1's half", window.bytes_sec("/vm1"), expect.share(2 * MIB))
    expect.throughput_kept(window, array.iops)

    busy.stop()
    second.start("/vm2", rate="1m", bs="16k", iodepth=8)
    window = measure(array, 4, after=1)
    expect_cap(window, "total_bytes_sec", MIB, "/vm2")
    expect_cap(window, "total_bytes_sec", 4 * MIB, "/vm1", "/vm2")


@scenario(kernels=["6.12"])
def a_pools_caps_bind_apart_and_nest():
    array, first, second = two_hosts("""
        pool /p read_iops_sec=300 write_bytes_sec=1M
        pool /p/q total_iops_sec=50
        cgroup /reader* pool=/p
        cgroup /writer* pool=/p
        cgroup /inner pool=/p/q
    """)
    for index, host in enumerate((first, second)):
        host.start(f"/reader{index}", iodepth=16)
        host.start(f"/writer{index}", rw="randwrite", bs=f"{4 << index}k", iodepth=8)
    first.start("/inner", iodepth=16)
    window = measure(array, 3, after=1.5)
    expect_cap(window, "read_iops_sec", 300, "/reader0", "/reader1", "/inner")
    expect_cap(window, "write_bytes_sec", MIB, "/writer0", "/writer1")
    expect_cap(window, "total_iops_sec", 50, "/inner")


@scenario(kernels=["6.12"])
def a_profile_reaches_running_and_migrating_vms():
    rules = "cgroup /vm-*-db profile=gold\ncgroup /web profile=gold limit=100"
    array, first, second = two_hosts(f"profile gold limit=300\n{rules}")
    database = first.start("/vm-1-db")
    second.start("/web")
    expect.rates(measure(array, 1, after=0.5), {"/vm-1-db": limited(300), "/web": limited(100)})

    second.apply(f"lun period=250ms\nprofile gold limit=500\n{rules}")
    expect.rates(measure(array, 1, after=0.5), {"/vm-1-db": limited(500), "/web": limited(100)})
    expect.contains("the refusal", second.apply(rules, status=1).stderr, "uses profile gold")
    with expect.refused("a profile through sysfs", errno.EBUSY):
        first.write_policy("profile gold limit=max")

    database.stop()
    second.start("/vm-7-db")
    expect.rates(measure(array, 1, after=0.5), {"/vm-7-db": limited(500)})


@scenario(kernels=["6.12"], needs=["module"])
def a_profile_in_use_stays():
    disk = NullDisk("profile gold limit=300\ncgroup /vm profile=gold")
    with expect.refused("removing it"):
        disk.write_policy("profile gold remove")
    expect.contains("the reason", disk.get("iosched/error"), "/vm uses profile gold")
    disk.write_policy("cgroup /vm profile=none\nprofile gold remove")
    expect.equal("profiles left", disk.policy.count("gold"), 0)


def workloads(host):
    return {each["cgroup"]: each for each in host.status()["workloads"]}


@scenario()
def silver_yields_to_gold_and_returns():
    """At 16 KiB the array does 11.7 MiB a second."""
    array, first, second = two_hosts("""
        lun latency=30ms
        profile gold priority=0 total_bytes_sec=20M min_bytes_sec=6M
        profile silver priority=1 total_bytes_sec=10M min_bytes_sec=2M
        cgroup /gold profile=gold
        cgroup /silver profile=silver
    """)
    second.start("/silver", bs="16k", iodepth=32)
    expect_cap(measure(array, 1, after=1), "total_bytes_sec", 10 * MIB, "/silver")

    gold = first.start("/gold", bs="16k", iodepth=32)
    # Gold is short of its floor for a moment, and has that made up within this second.
    early = measure(array, 1, after=0)
    late = measure(array, 1, after=8)
    expect.figure("silver at first", early.bytes_sec("/silver"),
                  expect.Due(5 * MIB, 4 * MIB, 7 * MIB))
    expect.figure("silver, near its minimum", late.bytes_sec("/silver"),
                  expect.Due(2 * MIB, 1.96 * MIB, 2.4 * MIB))
    expect.figure("gold, with the rest", late.bytes_sec("/gold"), expect.about(9.5 * MIB, 0.05))

    silver = workloads(first)["/silver"]
    expect.figure("the tuned limit", silver["tuned_bytes_sec"],
                  expect.Due(2 * MIB, 2 * MIB, 2.2 * MIB))
    expect.equal("whom it yields to", silver["yields_to"],
                 [{"host": "host1", "cgroup": "/gold", "kind": "cgroup", "name": "/gold",
                   "aliases": []}])
    expect.contains("status", srpctl("status", first.region).stdout, "yields to /gold on host1")

    gold.stop()
    expect_cap(measure(array, 1, after=5.5), "total_bytes_sec", 10 * MIB, "/silver")
    expect.equal("the tuned limit", workloads(first)["/silver"]["tuned_bytes_sec"], None)


@scenario(kernels=["6.12"])
def tuning_keeps_to_reservations_and_a_pools_minimum():
    array, first, second = two_hosts("""
        pool /low priority=2 min_bytes_sec=400K
        cgroup /gold priority=0
        cgroup /low* pool=/low
        cgroup /reserved priority=1 reservation=80
    """)
    first.start("/gold", iodepth=32)
    for host, cgroup in (first, "/low1"), (second, "/low2"), (second, "/reserved"):
        host.start(cgroup, iodepth=8)
    # Tuning stands still while the search for the knee is rising, for up to 11 s here.
    full_s = 0
    while full_s < 7:
        sleep(0.5)
        full_s += 0.5 * first.status()["array"]["full"]
    expect.rates(measure(array, 1),
                 {("/low1", "/low2"): expect.reserved(100), "/reserved": expect.reserved(80)})


@scenario(kernels=["6.12"])
def only_congestion_turns_anyone_down():
    array, first, second = two_hosts("cgroup /gold priority=0\ncgroup /silver priority=1")
    serial = first.start("/gold", iodepth=1)
    silver = second.start("/silver", iodepth=4)
    expect.rates(measure(array, 1, after=4), {"/silver": 500})

    serial.stop()
    silver.stop()
    first.start("/gold", iodepth=4, thinktime="100ms", thinktime_blocks=4)
    second.start("/silver", iodepth=32)
    expect.at_least("silver beside bursts", measure(array, 1, after=2).iops("/silver"), 675)


@scenario(kernels=["6.12"])
def a_floor_in_bytes_is_reserved_and_claimed():
    array, first, second = two_hosts("cgroup /hog shares=100000")
    second.start("/hog", iodepth=32)
    Cgroup("/copy")
    first.write_policy("cgroup /copy reserved_bytes_sec=4M")

    def claimed():
        return sum(host["claimed_bytes_sec"] for host in second.status()["hosts"])

    expect.equal("the claim of an empty cgroup", claimed(), 0)
    for size in "16k", "64k":
        copy = first.start("/copy", bs=size, iodepth=16)
        expect.figure(f"bytes at {size}", measure(array, 6, after=1).bytes_sec("/copy"),
                      expect.reserved(4 * MIB))
        expect.equal("the claim", claimed(), 4 * MIB)
        copy.kill()
    sleep(0.3)
    expect.equal("the claim afterwards", claimed(), 0)


@scenario(kernels=["6.12"])
def the_example_policies_are_taken():
    host = Array().host()
    form_cluster([host], "lun period=100ms")
    for example, part in ("service-levels", "profile gold"), ("tiered", "fast_iops"):
        host.apply(read(f"/examples/{example}/policy.conf"))
        sleep(4.1)
        expect.contains("the policy in force", host.policy, part)
