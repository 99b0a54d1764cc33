# SPDX-License-Identifier: GPL-2.0-or-later
"""The module's main paths under KASAN, lockdep and kmemleak.

The debug kernel can do only some 400 IOPS, so the array here does about 90.
"""

from guest import DEBUG, Array, expect, form_cluster, limited, measure, reserved, scenario


def slow_array():
    return Array(service_ms=40, parallel=4)


@scenario(kernels=DEBUG, needs=["module"])
def standalone_host():
    array = slow_array()
    host = array.host()
    host.standalone("""
        lun latency=200ms period=1s
        cgroup /a reservation=60
        cgroup /b
    """)
    host.start("/a", iodepth=24)
    host.start("/b", iodepth=24)
    # The depth takes three periods to fall to where it binds. /a is short of its reservation at
    # first, and above it until the fifth second.
    window = measure(array, 4, after=6)
    expect.rates(window, {"/a": reserved(60), "/b": window.array_iops - 60})

    with expect.refused("a limit of 0"):
        host.write_policy("cgroup /a limit=0")
    host.write_policy("cgroup /a remove\ncgroup /b limit=20")
    window = measure(array, 3, after=1)
    expect.rates(window, {"/a": window.array_iops - 20, "/b": limited(20)})


@scenario(kernels=DEBUG)
def host_dies_and_rejoins():
    array = slow_array()
    survivor, victim = array.host(), array.host(link=True)
    form_cluster([survivor, victim], """
        lun latency=200ms period=1s
        pool /capped limit=40
        cgroup /vm* pool=/capped
    """)
    survivor.start("/vm1", iodepth=8)
    victim.start("/vm2", iodepth=8)
    expect.rates(measure(array, 3, after=3), {"/vm1": limited(20), "/vm2": limited(20)})

    victim.kill()
    expect.rates(measure(array, 2, after=5), {"/vm1": limited(40)})

    victim.revive()
    victim.join()
    expect.equal("the host's state", victim.state, "joined")
    survivor.leave()
    victim.leave()
