# SPDX-License-Identifier: GPL-2.0-or-later
"""Life in a cluster: policies change, VMs move, and hosts die and come back."""

from guest import Array, Cgroup, expect, form_cluster, limited, measure, reserved, scenario


@scenario()
def policy_is_in_force_within_two_periods():
    def policy(first, second):
        return f"""
            lun period=1s latency=30ms
            cgroup /vm1 {first}
            cgroup /vm2 {second}
            cgroup /load*
        """

    array = Array()
    hosts = array.hosts(2)
    form_cluster(hosts, policy("", ""))
    for number, host in enumerate(hosts, 1):
        host.start(f"/vm{number}")
        host.start(f"/load{number}")
    expect.rates(measure(array, 1, after=4), {"/vm1": 750, "/vm2": 750})

    hosts[0].apply(policy("limit=200", "limit=400"))
    expect.rates(measure(array, 1, after=2), {"/vm1": limited(200), "/vm2": limited(400)})
    hosts[1].apply(policy("reservation=1200", "limit=100"))
    expect.rates(measure(array, 1, after=2), {"/vm1": reserved(1200), "/vm2": limited(100)})


@scenario()
def migrated_vm_keeps_its_pool_and_settings():
    def scope(number):
        return rf"/machine.slice/machine-qemu\x2d{number}\x2ddb1.scope"

    array = Array()
    source, destination = array.hosts(2)
    form_cluster([source, destination], r"""
        lun period=250ms latency=30ms
        pool /gold reservation=1500
        cgroup /machine.slice/machine-qemu\x2d*\x2ddb1.scope pool=/gold reservation=1200
        cgroup /mail pool=/gold
        cgroup /load*
    """)
    source.start("/mail")
    source.start("/load1")
    destination.start("/load2")
    others = {"/mail": 300, "/load1": 750, "/load2": 750}

    vm = source.start(f"{scope(3)}/libvirt")
    expect.saturated(measure(array, 2, after=2), {scope(3): reserved(1200), **others})

    vm.stop()
    vm.cgroup.remove()
    Cgroup(scope(3)).remove()
    destination.start(f"{scope(17)}/libvirt")
    expect.saturated(measure(array, 2, after=2), {scope(17): reserved(1200), **others})


@scenario()
def killed_host_is_replaced_and_rejoins():
    period = 0.5
    array = Array()
    first, second, victim = array.host(), array.host(), array.host(link=True)
    # The array hands out a dead host's throughput by itself. Only srp can hand out its limit.
    form_cluster([first, second, victim], """
        lun period=500ms latency=30ms
        pool /capped limit=500
        cgroup /capped* pool=/capped
        cgroup /vm*
    """)
    first.start("/capped1")
    first.start("/vm1")
    second.start("/vm2")

    def all_three_run():
        victim.start("/capped3")
        victim.start("/vm3")
        expect.saturated(measure(array, 2, after=6 * period), {
            "/capped1": 250, "/capped3": 250, ("/capped1", "/capped3"): limited(500),
            "/vm1": 833, "/vm2": 833, "/vm3": 833})

    all_three_run()
    victim.kill()
    # At first the pool makes up some of what it has missed.
    expect.figure("/capped1", measure(array, 2 * period, after=5 * period).iops("/capped1"),
                  expect.Due(500, 475, 575))
    expect.saturated(measure(array, 2 * period, after=4 * period),
                     {"/capped1": limited(500), "/vm1": 1250, "/vm2": 1250})

    victim.revive()
    victim.join()
    expect.equal("the host's state", victim.state, "joined")
    all_three_run()


@scenario()
def bad_policy_leaves_the_old_one_in_force():
    array = Array()
    hosts = array.hosts(2)
    form_cluster(hosts, """
        lun period=250ms
        cgroup /vm* limit=300
    """)
    for number, host in enumerate(hosts, 1):
        host.start(f"/vm{number}")
    stored = hosts[1].stored_policy()

    for line, cause in (("cgroup /db colour=red", "colour"), ("cgroup /db limit=0", "limit"),
                        ("cgroup /db pool=/missing", "/missing")):
        refusal = hosts[0].apply(f"lun period=250ms\ncgroup /vm* limit=900\n{line}\n", status=1)
        expect.contains("the place", refusal.stderr, "policy.conf:3: ")
        expect.contains("the cause", refusal.stderr, cause)

    expect.equal("the stored policy", hosts[1].stored_policy(), stored)
    expect.rates(measure(array, 2, after=1), {"/vm1": limited(300), "/vm2": limited(300)})
