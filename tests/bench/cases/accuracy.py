# SPDX-License-Identifier: GPL-2.0-or-later
"""Reservations, limits, shares and throughput in a steady state."""

from ..case import Figure
from ..experiment import Experiment, Load
from ..reach import BRIEFLY, SETTLED_S
from ..trials import exact, experiment, fair, kept

PEERS = ("bfq", "io.max", "io.cost")     # those that know of cgroups
SIX_VMS = [Load(f"/vm{vm}", host=int(vm > 3)) for vm in range(1, 7)]


def settled(policy, loads, array=None, seconds=SETTLED_S + 8, peers_s=BRIEFLY):
    """With no `lun` line."""
    return Experiment(seconds, policy, loads, array, step_s=0.5, peers_s=peers_s)


def three_pools(first):
    return (f"pool /rp1 {first}\npool /rp2 shares=2000\npool /rp3\n"
            + "".join(f"cgroup /vm{vm + 1} pool=/rp{vm % 3 + 1}\n" for vm in range(6)))


@experiment(settled(three_pools("reservation=1500"), SIX_VMS), *PEERS)
def pool_reservation(trial):
    """A pool on two hosts reserves half of the array"""
    window = trial.window(SETTLED_S)
    yield exact("reservation", window.rate("/vm1", "/vm4"), 1500)
    yield fair(window)


@experiment(settled(three_pools("limit=500"), SIX_VMS), "io.max")
def pool_limit(trial):
    """The same pool has a limit, whose queues must not look like congestion"""
    window = trial.window(SETTLED_S)
    yield exact("limit", window.rate("/vm1", "/vm4"), 500)
    yield fair(window)
    yield kept("array used", window.total, 3000)


@experiment(settled(three_pools("reservation=1500"),
                    [SIX_VMS[0]._replace(active=()), *SIX_VMS[1:]]), *PEERS)
def pool_lends(trial):
    """A pool's reservation goes to its one busy member"""
    window = trial.window(SETTLED_S)
    yield exact("reservation", window.rate("/vm4"), 1500)
    yield fair(window)


@experiment(settled("".join(
    f"cgroup /vm{vm} reservation={750 * (vm < 3)}\n" for vm in range(1, 7)), SIX_VMS), *PEERS)
def reservations(trial):
    """Two reservations on one of two hosts"""
    window = trial.window(SETTLED_S)
    yield exact("reservations", window.rate("/vm1", "/vm2"), 1500)
    yield fair(window)


@experiment(settled("""
    cgroup /vm1 shares=1000
    cgroup /vm2 shares=2000
    cgroup /vm3 shares=4000
""", [Load(f"/vm{host + 1}", host) for host in range(3)]),
    "none", "mq-deadline", "kyber", *PEERS)
def shares(trial):
    """Three hosts with shares of 1:2:4"""
    yield fair(trial.window(SETTLED_S))


@experiment(Experiment(21, "cgroup /vm limit=10", [Load("/vm", iodepth=4)]), "io.max")
def limit_10(trial):
    """A limit of 10"""
    yield exact("limit", trial.window(1).total, 10)


@experiment(Experiment(0.5, "lun period=100ms\ncgroup /vm limit=100000", [Load("/vm", kib=96)],
                       {"servers": 8, "service_us": 100}), "io.max", modelled=())
def limit_100000(trial):
    """A limit of 100,000, reached with 96 KiB reads: the guest's CPU cannot submit as many"""
    yield exact("limit", trial.window(0.2).total, 100_000)


def throughput(**array):
    return experiment(settled("cgroup /a shares=2000\ncgroup /b", [Load("/a"), Load("/b", 1)],
                              array, SETTLED_S + 4, (19, 22)), "none", modelled=())


def throughput_kept(trial):
    if trial.unscheduled not in (None, trial):
        window = trial.window(SETTLED_S)
        yield kept("throughput kept", window.total, trial.unscheduled.window(SETTLED_S).total, 95)
        yield fair(window)


@throughput(servers=2, service_us=200)
def fast_array(trial):
    """Two hosts with shares of 2:1 on an array of 0.2 ms"""
    return throughput_kept(trial)


@throughput(servers=12, service_us=8000)
def slow_array(trial):
    """The same on an array of 8 ms"""
    return throughput_kept(trial)


@experiment(Experiment(8, "lun period=250ms latency=30ms\ncgroup /a shares=8700\n"
                       "cgroup /b shares=250\ncgroup /c shares=50",
                       [Load("/a", iodepth=128), Load("/b", 1), Load("/c", 2)]))
def fractional_depth(trial):
    """Hosts that are due depths of 2.5 and 0.5"""
    window = trial.window(2)
    for cgroup, depth in (("/b", "depth 2.5"), ("/c", "depth 0.5")):
        yield Figure(f"{depth}, off by", window.error(cgroup), "%", high=3, digits=1)


@experiment(Experiment(5, "lun period=250ms latency=30ms\ncgroup /near\ncgroup /far",
                       [Load("/near"), Load("/far", 1, 128)], {"path_us": "0,15000"}))
def unequal_paths(trial):
    """One host's path takes 15 ms longer"""
    yield fair(trial.window(3))


@experiment(Experiment(101, """
    lun period=1s
    pool /p limit=30
    cgroup /large pool=/p
    cgroup /small pool=/p
""", [Load("/large", iodepth=2, kib=992), Load("/small", iodepth=1, think_ms=150)]))
def large_io_debt(trial):
    """One IO costs more than a period of its pool's limit"""
    yield exact("limit", trial.window(5).total, 30)
    yield fair(trial.window(5))


@experiment(Experiment(8, """
    lun period=250ms latency=30ms
    cgroup /a reservation=800
    cgroup /b reservation=400
    cgroup /rest
""", [Load("/a"), Load("/b", 1), Load("/rest", iodepth=1)], {"servers": 4, "service_us": 5000}))
def overload(trial):
    """Reservations of 1200 on an array of 800"""
    window = trial.window(3)
    yield Figure("reserved, off by", window.error("/a", "/b"), "%", high=3, digits=1)
    yield Figure("unreserved IOPS", window.rate("/rest"), low=1, digits=1)


def cluster(nr_hosts, seconds):
    policy = "lun period=1s latency=30ms\n" + "".join(
        f"cgroup /vm{host} shares={1000 * (1 + host % 3)}\n" for host in range(nr_hosts))
    return experiment(Experiment(seconds, policy, [Load(f"/vm{host}", host, iodepth=16)
                                                   for host in range(nr_hosts)], {"tags": 64}))


def region_figures(window, experiment):
    periods = window.seconds / experiment.policy_at(0).period_s
    for name, count in (("reads", window.region_reads), ("writes", window.region_writes)):
        each = count / periods / experiment.nr_hosts
        yield Figure(f"region {name} per host and period", round(each, 2), high=1, digits=2)


def cluster_figures(trial):
    window = trial.window(5, 9)
    yield fair(window, percent=5)
    yield Figure("the same, four periods later", trial.window(9).error(), "%", high=3, digits=1)
    if window.region_reads:
        yield from region_figures(window, trial.experiment)


@cluster(24, 13)
def hosts_24(trial):
    """24 hosts with shares of 1:2:3"""
    return cluster_figures(trial)


@cluster(64, 13)
def hosts_64(trial):
    """64 hosts with shares of 1:2:3"""
    return cluster_figures(trial)


@experiment(Experiment(18, "lun period=250ms\ncgroup /a\ncgroup /b", [
    Load("/a", iodepth=1, iops=50), Load("/b", 1, 1, iops=50)]), modelled=())
def region_traffic(trial):
    """Two hosts, over 64 periods"""
    return region_figures(trial.window(2), trial.experiment)
