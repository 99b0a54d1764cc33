# SPDX-License-Identifier: GPL-2.0-or-later
"""The experiments of the storage resource pools paper, on its array and with its threshold."""

from guest import Array, expect, form_cluster, limited, measure, reserved, scenario

RP1 = ("/vm1", "/vm4")

RP1_RESERVED = {"/vm1": 750, "/vm2": 500, "/vm3": 250, "/vm4": 750, "/vm5": 500, "/vm6": 250,
                RP1: reserved(1500)}
RP1_LIMITED = {"/vm1": 250, "/vm2": 833, "/vm3": 417, "/vm4": 250, "/vm5": 833, "/vm6": 417,
               RP1: limited(500)}


def three_pools(lun, rp1="reservation=1500"):
    return f"""
        lun {lun}
        pool /rp1 {rp1}
        pool /rp2 shares=2000
        pool /rp3
        cgroup /vm1 pool=/rp1
        cgroup /vm2 pool=/rp2
        cgroup /vm3 pool=/rp3
        cgroup /vm4 pool=/rp1
        cgroup /vm5 pool=/rp2
        cgroup /vm6 pool=/rp3
    """


def six_vms(policy):
    """Runs VMs 1 to 3 on one host and 4 to 6 on another. Returns the array, hosts and jobs."""
    array = Array()
    hosts = array.hosts(2)
    form_cluster(hosts, policy)
    return array, hosts, {vm: hosts[vm > 3].start(f"/vm{vm}") for vm in range(1, 7)}


@scenario()
def reservation_then_limit():
    array, hosts, _ = six_vms(three_pools("period=250ms latency=30ms"))
    expect.saturated(measure(array, 2, after=2), RP1_RESERVED)

    hosts[0].apply(three_pools("period=250ms latency=30ms", rp1="limit=500"))
    expect.saturated(measure(array, 2, after=2), RP1_LIMITED)


@scenario()
def reservation_at_the_default_period():
    array, _, _ = six_vms(three_pools("latency=30ms"))
    expect.saturated(measure(array, 8, after=16), RP1_RESERVED)


@scenario()
def idle_members_leave_their_part_to_the_pool():
    array, _, jobs = six_vms(three_pools("period=250ms latency=30ms"))

    jobs[1].stop()
    expect.saturated(measure(array, 2, after=2), {
        "/vm2": 500, "/vm3": 250, "/vm4": reserved(1500), "/vm5": 500, "/vm6": 250})
    jobs[2].stop()
    expect.saturated(measure(array, 2, after=2), {
        "/vm3": 250, "/vm4": reserved(1500), "/vm5": 1000, "/vm6": 250})
    jobs[3].stop()
    expect.saturated(measure(array, 2, after=2), {
        "/vm4": reserved(1500), "/vm5": 1000, "/vm6": 500})


@scenario()
def reservations_pull_depth_to_their_host():
    array, _, _ = six_vms("""
        lun period=500ms latency=30ms
        cgroup /vm1 reservation=750
        cgroup /vm2 reservation=750
        cgroup /vm?
    """)
    expect.saturated(measure(array, 2, after=4), {
        "/vm1": reserved(750), "/vm2": reserved(750),
        "/vm3": 375, "/vm4": 375, "/vm5": 375, "/vm6": 375})


@scenario()
def shares_across_three_hosts():
    def policy(third):
        return f"""
            lun period=250ms latency=30ms
            cgroup /vm1 shares=1000
            cgroup /vm2 shares=2000
            cgroup /vm3 shares={third}
        """

    array = Array()
    hosts = array.hosts(3)
    form_cluster(hosts, policy(2000))
    for vm, host in enumerate(hosts, 1):
        host.start(f"/vm{vm}")
    expect.saturated(measure(array, 2, after=2), {"/vm1": 600, "/vm2": 1200, "/vm3": 1200})

    hosts[2].apply(policy(4000))
    expect.saturated(measure(array, 2, after=2), {"/vm1": 429, "/vm2": 857, "/vm3": 1714})
    hosts[2].apply(policy(2000))
    expect.saturated(measure(array, 2, after=2), {"/vm1": 600, "/vm2": 1200, "/vm3": 1200})
