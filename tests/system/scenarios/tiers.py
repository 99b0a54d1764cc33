# SPDX-License-Identifier: GPL-2.0-or-later
"""The cases of the tiered storage paper, with the two clients on different hosts."""

from guest import expect, form_cluster, limited, measure, reserved, scenario, sleep
from guest.tiered import TieredArray, hitting


def cluster(slow_iops, rules="cgroup /a\ncgroup /b"):
    array = TieredArray(1000, slow_iops)
    form_cluster(array.hosts(2), f"{array.lun_line} period=400ms\n{rules}")
    return array


def start(array, *ratios):
    return [host.start(cgroup, **hitting(ratio))
            for host, cgroup, ratio in zip(array.attached, ("/a", "/b"), ratios)]


def shift(array, jobs, *ratios):
    for job in jobs:
        job.stop()
    return start(array, *ratios)


@scenario(kernels=["6.1"])
def flash_is_filled():
    array = cluster(100)
    start(array, 0.5, 1)
    expect.rates(measure(array, 2, after=3), {"/a": 200, "/b": 900})

    status = array.attached[0].status()
    hits = {each["cgroup"]: each["hit_ratio"] for each in status["workloads"]}
    expect.figure("hits of /a", hits["/a"], expect.about(0.5, 0.1))
    expect.figure("hits of /b", hits["/b"], expect.about(1, 0.01))
    tiers = status["array"]["tiers"]
    expect.figure("the fast tier's use", tiers["fast"]["used_iops"], expect.share(1000))
    expect.figure("the slow tier's use", tiers["slow"]["used_iops"], expect.about(100, 0.2))


@scenario(kernels=["6.12"])
def shares_follow_the_hit_ratios():
    array = cluster(200)
    jobs = start(array, 0.5, 1)
    expect.rates(measure(array, 2, after=3), {"/a": 400, "/b": 800})
    jobs = shift(array, jobs, 0.1, 0.9)
    expect.rates(measure(array, 3, after=4), {"/a": 100, "/b": 1100})
    shift(array, jobs, 0.5, 1)
    expect.rates(measure(array, 2, after=4), {"/a": 400, "/b": 800})


@scenario(kernels=["6.12"])
def a_reservation_holds_as_hit_ratios_fall():
    array = cluster(200, "cgroup /a reservation=125\ncgroup /b")
    jobs = start(array, 0.5, 1)
    sleep(2)
    shift(array, jobs, 0.1, 0.9)
    expect.at_least("/a, before any host has adapted", measure(array, 1).iops("/a"), 125 * 0.95)
    expect.rates(measure(array, 2, after=3), {"/a": reserved(125), "/b": 875})


@scenario(kernels=["6.12"])
def settings_follow_the_hit_ratio():
    array = cluster(200, "cgroup /a reservation=0.2:150,0.3:200\ncgroup /b limit=0.5:100,0.95:600")
    jobs = start(array, 0.5, 1)
    expect.rates(measure(array, 1, after=3), {"/a": 400, "/b": limited(600)})
    shift(array, jobs, 0.1, 0.4)
    expect.rates(measure(array, 2, after=5), {"/a": reserved(150), "/b": limited(100)})


@scenario(kernels=["6.12"])
def equal_hit_ratios_go_by_shares():
    array = cluster(200, "cgroup /a shares=3000\ncgroup /b")
    start(array, 0.5, 0.5)
    expect.rates(measure(array, 2, after=3), {"/a": 300, "/b": 100})
