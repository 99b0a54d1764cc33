# SPDX-License-Identifier: GPL-2.0-or-later
"""One host, with only modprobe and echo: the example of the mClock paper's section 2.1."""

from guest import Array, KernelLog, expect, limited, measure, reserved, scenario, share

POLICY = """
    lun period=250ms latency=30ms
    cgroup /rd reservation=250 shares=100
    cgroup /oltp reservation=250 shares=200
    cgroup /dm limit=1000 shares=300
"""


def three_workloads(capacity):
    array = Array(service_ms=10, parallel=capacity // 100)
    host = array.host()
    host.standalone(POLICY)
    for cgroup in ("/rd", "/oltp", "/dm"):
        host.start(cgroup)

    window = measure(array, 3, after=2)
    expect.throughput_kept(window, capacity)
    expect.latency_settled(window)
    return window


@scenario(needs=["module"])
def reservations_exceed_capacity():
    window = three_workloads(400)
    expect.rates(window, {"/rd": reserved(200), "/oltp": reserved(200)})
    expect.at_least("/dm, the minimum rate", window.iops("/dm"), 1)


@scenario(needs=["module"])
def reservations_come_first():
    expect.rates(three_workloads(700),
                 {"/rd": reserved(250), "/oltp": reserved(250), "/dm": share(200)})


@scenario(needs=["module"])
def shares_lift_one_above_its_reservation():
    expect.rates(three_workloads(1200),
                 {"/rd": reserved(250), "/oltp": share(380), "/dm": share(570)})


@scenario(needs=["module"])
def limit_binds():
    expect.rates(three_workloads(2400),
                 {"/rd": share(467), "/oltp": share(933), "/dm": limited(1000)})


@scenario(needs=["module"])
def bad_line_changes_nothing():
    array = Array()
    host = array.host()
    host.standalone("cgroup /vm limit=200")
    host.start("/vm")
    before = host.policy

    for line in ("cgroup /vm limit=0", "cgroup /vm limit=900 shares=many",
                 "cgroup /vm limit=900 pool=/missing"):
        with KernelLog() as log, expect.refused(line):
            host.write_policy(line)
        expect.contains("the kernel's log", "\n".join(log.lines), "srp")

    expect.equal("the policy", host.policy, before)
    expect.rates(measure(array, 3, after=0.5), {"/vm": limited(200)})
