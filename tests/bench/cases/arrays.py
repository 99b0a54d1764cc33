# SPDX-License-Identifier: GPL-2.0-or-later
"""Reservations and shares on arrays of every kind, with no `lun` line."""

from ..case import Figure
from ..experiment import Load
from ..reach import SETTLED_S, limit, one_each, reservation, shares, throughput, untuned
from ..trials import kept

FLASH = {"servers": 3, "service_us": 1000}
TWO_TO_ONE = "cgroup /a shares=2000\ncgroup /b"
ONE_TWO_FOUR = "cgroup /a\ncgroup /b shares=2000\ncgroup /c shares=4000"


def beside_flood(iops, iodepth, array=None, flood_depth=64, **options):
    return untuned(f"cgroup /db reservation={iops}\ncgroup /flood",
                   [Load("/db", 0, iodepth), Load("/flood", 1, flood_depth)], array, **options)


def db_figures(trial):
    yield from reservation(trial, trial.experiment.policy_at(0).portions["/db"].reservation, "/db")
    yield throughput(trial)


@beside_flood(2000, 8, FLASH)
def flash(trial):
    """3 servers of 1 ms: db at depth 8 reserves 2000, beside a flood on another host"""
    return db_figures(trial)


@beside_flood(10_000, 8, {"servers": 6, "service_us": 300}, 128, end_s=24,
              peers_s=(19, 21))
def fast_flash(trial):
    """6 servers of 0.3 ms: db at depth 8 reserves 10,000, beside a flood at depth 128"""
    return db_figures(trial)


@beside_flood(700, 8, end_s=48)
def cold_start(trial):
    """db at depth 8 reserves 700 beside a flood: how soon it holds, and that it stays"""
    return db_figures(trial)


@beside_flood(200, 1)
def serial_reservation(trial):
    """One IO at a time reserves 200 of the 250 that it could do, beside a flood"""
    return db_figures(trial)


@untuned(ONE_TWO_FOUR + "\ncgroup /d", one_each("/a", "/b", "/c", "/d"), calibrated=True)
def calibrated(trial):
    """Four hosts, with the latency that calibrate printed"""
    yield shares(trial)
    yield throughput(trial)


@untuned("".join(f"cgroup /vm{vm}\n" for vm in range(60)),
         [Load(f"/vm{vm}", vm % 4, 1) for vm in range(60)])
def many_serial(trial):
    """60 VMs at depth 1 on four hosts"""
    window = trial.window(SETTLED_S)
    yield Figure("IOs in the array", window.total * window.latency_s, digits=1)
    if trial.status:
        yield Figure("the hosts' depths, of the cluster's",
                     100 * sum(host["depth"] for host in trial.status["hosts"])
                     / trial.status["array"]["depth"], "%", high=110)
    yield shares(trial)
    yield throughput(trial)


@beside_flood(2400, 128, {"servers": 12, "tags": 32}, 128)
def few_tags(trial):
    """3000 IOPS and 32 tags a host, at depth 128; db reserves 2400"""
    yield from db_figures(trial)
    if not trial.from_s:
        yield kept("the other, of 600 in the first 7 s", trial.window(0, 7).rate("/flood"), 600, 90)


def mix(array, **options):
    return untuned(f"cgroup /db reservation=500\n{TWO_TO_ONE}\npool /p limit=100\n"
                   "cgroup /p1 pool=/p\ncgroup /p2 pool=/p",
                   one_each("/db", "/a", "/b", "/p1", "/p2"), array, **options)


def mix_figures(trial, percent=5):
    window = trial.window(SETTLED_S)
    yield kept("of the reservation", window.rate("/db"), 500)
    yield shares(trial, "/a", "/b", percent=percent)
    yield limit(window, 100, "/p1", "/p2")
    yield throughput(trial)


@mix({"servers": 6, "max_outstanding": 32})
def queue_full(trial):
    """1500 IOPS, and no more than 32 outstanding; a reservation, shares of 2:1 and a limit"""
    return mix_figures(trial)


# With its tail, the mean is 4 ms.
@mix({"service_us": 2300, "tail_percent": 1}, capacity=1000, end_s=52, peers_s=(19, 52))
def long_tail(trial):
    """The same policy, where 1% of IOs take 50 to 100 times as long"""
    return mix_figures(trial, 8)


@mix({}, arrays={time: {"pause_ms": 2000} for time in (9, 29, 49)}, capacity=900, end_s=60,
     peers_s=(19, 40))
def pauses(trial):
    """The same policy, where the array stops for 2 s in every 20"""
    return mix_figures(trial)


@untuned(ONE_TWO_FOUR, one_each("/a", "/b", "/c"), {"turns": 1})
def hosts_in_turn(trial):
    """The array lets hosts take turns; shares of 1:2:4"""
    yield shares(trial)
    yield throughput(trial)


@untuned("cgroup /db reservation=700\ncgroup /writer",
         [Load("/db"), Load("/writer", 1, rw="randwrite")], {"cache_kib": 2048}, peers_s=(16, 24))
def write_cache(trial):
    """db reserves 700, and the other host fills a write cache"""
    return db_figures(trial)


@untuned("cgroup /a\ncgroup /b shares=3000\ncgroup /hits",
         [*one_each("/a", "/b"), Load("/hits", 2, iops=1000, cached=True)])
def cache_hits(trial):
    """Shares of 1:3, while a third host does 1000 cache hits a second"""
    yield shares(trial, "/a", "/b")
    yield kept("the hits, of their pace", trial.window(SETTLED_S).rate("/hits"), 1000)
    yield throughput(trial)


# There are servers enough for the link to be what binds. Equal parts of it are 1170 each.
@untuned("cgroup /large\ncgroup /small", [Load("/large", kib=1024), Load("/small", 1)],
         {"servers": 12, "link_mib_sec": 40}, capacity=2340, end_s=60, peers_s=(16, 36))
def narrow_link(trial):
    """A link of 40 MiB/s: 1 MiB beside 4 KiB, with equal shares"""
    window = trial.window(SETTLED_S)
    yield shares(trial)
    yield Figure("within 10% after", trial.settling_s(0, trial.experiment.seconds, 4,
                                                      lambda each: each.error() <= 10),
                 " s", digits=2)
    yield kept("link used", sum(window.rate(load.cgroup) / load.cost * load.kib
                                for load in trial.experiment.loads), 40 * 1024, 90)


@untuned(TWO_TO_ONE, one_each("/a", "/b"), {"path_us": "36000,36000"})
def distant(trial):
    """An array that takes 40 ms unloaded; shares of 2:1"""
    yield shares(trial)
    yield throughput(trial)


# With N outstanding, n channels are busy for about N / (N + (n - 1) / 2) of the time.
SOFT = {"channels": 1}


@untuned(ONE_TWO_FOUR, one_each("/a", "/b", "/c"), SOFT, capacity=992)
def soft_knee(trial):
    """Each IO waits for one of four channels; shares of 1:2:4"""
    yield shares(trial)
    yield throughput(trial)


LONE = [Load("/a"), Load("/b", 1, active=())]


@untuned("cgroup /a\ncgroup /b", LONE)
def lone_hard_knee(trial):
    """One workload has the array to itself, and a second host is idle"""
    yield throughput(trial, 97)


@untuned("cgroup /a\ncgroup /b", LONE, SOFT, capacity=977)
def lone_soft_knee(trial):
    """The same, on four channels"""
    yield throughput(trial, 97)


@untuned("cgroup /db reservation=700\ncgroup /flood", [Load("/db", iodepth=8), Load("/flood")])
def standalone(trial):
    """One host with no region: db at depth 8 reserves 700, beside a flood"""
    return db_figures(trial)
