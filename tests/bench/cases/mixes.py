# SPDX-License-Identifier: GPL-2.0-or-later
"""Workloads that are not equal, always-busy readers."""

from ..case import Figure
from ..experiment import Experiment, Load
from ..trials import exact, experiment, fair, kept

# Large IOs take longer, though not by as much as they are charged.
VARIED = {"us_per_32k": 1000, "write_percent": 200, "sequential_percent": 25}
# The threshold that the modelled controllers have.
LUN = "lun period=250ms latency=30ms\n"


def pooled(limit, *cgroups):
    return (f"{LUN}pool /p limit={limit}\n"
            + "".join(f"cgroup {cgroup} pool=/p\n" for cgroup in cgroups))


def as_unscheduled(trial, start):
    if trial.unscheduled not in (None, trial):
        window, free = trial.window(start), trial.unscheduled.window(start)
        for cgroup, rate in window.rates.items():
            yield kept(f"{cgroup[1:]}, of its rate under none", rate, free.rates[cgroup])


@experiment(Experiment(5, pooled(1000, "/busy", "/quiet"),
                       [Load("/busy", iodepth=8, iops=900), Load("/quiet", 1, 8, iops=50)]))
def room_paced(trial):
    """Paced at 900 and at 50, on two hosts, in a pool limited to 1000"""
    yield kept("busy, of its pace", trial.window(2).rate("/busy"), 900, 99)


@experiment(Experiment(3, pooled(4000, "/serial", "/paced"),
                       [Load("/serial", iodepth=1), Load("/paced", 1, 8, iops=200)],
                       {"service_us": 300}), "none")
def room_serial(trial):
    """One IO at a time on an array of 0.3 ms, in a pool with room for it"""
    return as_unscheduled(trial, 1.5)


@experiment(Experiment(12, pooled(1500, "/bursty", "/paced", "/serial"),
                       [Load("/bursty", iodepth=32, think_ms=90), Load("/paced", 1, 8, iops=400),
                        Load("/serial", 1, 1)]), "none")
def room_bursty(trial):
    """Bursts of 32, a paced and a serial reader use two thirds of their pool's limit"""
    return as_unscheduled(trial, 2)


# A window of 10 s holds 100 bursts, so one more or less is 1%.
LIGHT = [Load("/paced", 0, 16, iops=100), Load("/bursty", 1, 8, think_ms=70), Load("/serial", 1, 1),
         Load("/deep1"), Load("/deep2", 1)]


def light_figures(window):
    for cgroup, due in window.dues().items():
        yield kept(f"{cgroup[1:]}, of its due", window.rate(cgroup), due)


@experiment(Experiment(12, pooled(1500, *(load.cgroup for load in LIGHT)), LIGHT))
def light_in_pool(trial):
    """Paced, bursty and serial readers beside deep queues, in a pool at its limit"""
    window = trial.window(2)
    yield exact("limit", window.total, 1500)
    yield from light_figures(window)


def on_array(bursty=""):
    return Experiment(12, LUN + "".join(
        f"cgroup {load.cgroup} {bursty if load.think_ms else ''}\n" for load in LIGHT), LIGHT)


@experiment(on_array())
def light_on_array(trial):
    """The same readers with no limit, on a saturated array"""
    return light_figures(trial.window(2))


@experiment(on_array("reservation=100"), modelled=())
def light_reserved(trial):
    """The same, but the bursty reader reserves 100"""
    window = trial.window(2)
    yield kept("bursty, of its due", window.rate("/bursty"), window.dues()["/bursty"])


def unlike(**options):
    """Two hosts have a plain random reader each, and the second the unlike load too."""
    loads = [Load("/a"), Load("/b", 1), Load("/unlike", 1, **options)]
    return experiment(Experiment(6, LUN + "cgroup /a\ncgroup /b\ncgroup /unlike",
                                 loads, VARIED))


def unlike_figures(trial):
    window = trial.window(2)
    yield fair(window)
    yield Figure("array latency", window.latency_s * 1000, " ms")


@unlike(kib=256)
def sizes(trial):
    """256 KiB against 4 KiB, in charged IOs"""
    return unlike_figures(trial)


@unlike(rw="randwrite")
def writes(trial):
    """Writes, which take twice as long, against reads"""
    return unlike_figures(trial)


@unlike(rw="read")
def sequential(trial):
    """Sequential reads, which take a quarter as long, against random ones"""
    return unlike_figures(trial)
