# SPDX-License-Identifier: GPL-2.0-or-later
"""The rig itself, without srp: the other scenarios are only as good as its figures."""

import os

from guest import Array, Cgroup, expect, measure, scenario
from guest.expect import about


@scenario(needs=())
def array_is_first_come_first_served():
    array = Array()
    depths = {"/a": 48, "/b": 16, "/c": 32}
    for cgroup, depth in depths.items():
        array.host().start(cgroup, iodepth=depth)

    window = measure(array, 2, after=0.2)
    expect.rates(window, {"/a": about(1500, 0.02), "/b": about(500, 0.02),
                          "/c": about(1000, 0.02)})
    expect.figure("array IOPS", window.array_iops, about(3000, 0.02))
    expect.figure("array latency, ms", window.latency_ms, about(32, 0.02))


@scenario(needs=())
def counters_agree_with_fio():
    array = Array(service_ms=8, parallel=4, sector=4096)
    host = array.host()
    Cgroup("/capped").set("io.max", f"{host.number} riops=200")
    job = host.start("/capped", iodepth=4)

    window = measure(array, 8)
    expect.rates(window, {"/capped": about(200, 0.02)})
    expect.figure("fio's own IOPS", job.stop()["read"]["iops"], about(200, 0.02))


@scenario(needs=())
def killed_host_falls_silent():
    array = Array(service_ms=8, parallel=4)
    survivor, victim = array.host(), array.host(link=True)
    survivor.start("/a", iodepth=16)
    victim.start("/b", iodepth=16)

    victim.kill()
    with expect.refused("a dead host's write"), open(victim.region, "wb", buffering=0) as region:
        region.write(bytes(4096))
        os.fsync(region)
    expect.rates(measure(array, 4), {"/a": about(500, 0.02)})

    victim.revive()
    victim.start("/b", iodepth=16)
    expect.rates(measure(array, 12), {"/a": about(250, 0.02), "/b": about(250, 0.02)})
