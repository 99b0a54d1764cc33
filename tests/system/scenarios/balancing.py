# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl record and balance on three unequal LUNs, and the fit of the workload model."""

import json
import os

from bench.lun import Lun
from guest import Array, expect, read, run, scenario, srpctl
from guest.estate import BADLY_PLACED, LUNS, Estate
from guest.expect import about

ONE_KERNEL = ["6.12"]
# Each K as shipped, and a range of its trait.
DEFAULT_MODEL = {"k1": (0, 4, 32), "k2": (112, 4, 128), "k3": (-100, 0, 1), "k4": (100, 0, 1)}


def judge(estate, before, after, advice):
    print(f"before: {before}")
    expect.at_most("mean latency, ms", after["all"], 0.75 * before["all"])
    for name, predicted in estate.predicted(advice).items():
        expect.figure(f"predicted on {name}, ms", predicted, about(after[name], 0.25))
    expect.at_most("against the best, ms", after["all"], 1.1 * estate.best_latencies()["all"])


@scenario(kernels=ONE_KERNEL)
def a_dozen_workloads_on_three_luns():
    estate = Estate()
    before, advice = estate.advice_from_history(*estate.refit())
    for lun, (name, (service_ms, parallel)) in zip(advice["luns"], LUNS.items()):
        expect.figure(f"{name}'s peak IOPS", lun["peak_iops"],
                      about(1000 * parallel / service_ms, 0.25))
    estate.follow(advice)
    judge(estate, before, estate.latencies(), advice)


@scenario(kernels=ONE_KERNEL, stress=True)
def steady_workloads_settle_by_observing_again():
    estate = Estate()
    rules = estate.refit()
    estate.join()
    estate.place(BADLY_PLACED)
    before, left = estate.latencies(), set()
    for _ in range(5):
        if not (moves := (advice := estate.balance("--observe=3s", *rules))["moves"]):
            break
        expect.equal("moved back", left & {(move["cgroup"], move["to"]) for move in moves}, set())
        left |= {(move["cgroup"], move["from"]) for move in moves}
        estate.follow(followed := advice)
        after = estate.latencies()
        print(f"predicted {estate.predicted(advice)}, and measured {after}")
    expect.equal("moves in the last round", moves, [])
    judge(estate, before, estate.as_assumed(followed, after), followed)


def fit(device, *arguments):
    return json.loads(srpctl("calibrate", device, "--model", "--json", *arguments).stdout)["model"]


@scenario(kernels=ONE_KERNEL, needs=("bench_lun", "srpctl"), stress=True)
def the_default_constants_are_those_of_the_benchmarks_array():
    host, = Lun(1, servers=6, us_per_32k=1000).hosts
    model = fit(host.path, "--overwrite", "--step-ms=500")
    print(model)
    for name, (default, low, high) in DEFAULT_MODEL.items():
        expect.figure(f"{name}: its factor at {high}, % of that at {low}",
                      100 * (model[name] + high) / (model[name] + low),
                      about(100 * (default + high) / (default + low), 0.1))


@scenario(kernels=ONE_KERNEL, needs=("bench_lun", "srpctl"))
def calibrate_fits_the_constants():
    """Writes take twice as long, a sequential request a quarter, and 32 KiB adds a quarter."""
    host, = Lun(1, servers=2, service_us=20000, us_per_32k=5000, write_percent=200,
                sequential_percent=25).hosts
    expect.equal("K3, without writing", fit(host.path, "--step-ms=10", "--max-depth=4")["k3"], None)
    expect.equal("writes", read(f"{host.sysfs}/stat").split()[4], "0")

    model = fit(host.path, "--step-ms=1000", "--max-depth=8", "--overwrite")
    expect.at_most("K1", model["k1"], 0.5)
    for name, due in {"k2": 128, "k3": -2, "k4": 1 / 3}.items():
        expect.figure(name.upper() + ", % of its due", 100 * model[name] / due, about(100, 0.25))


@scenario(kernels=ONE_KERNEL)
def calibrate_overwrites_only_a_blank_device():
    array = Array(size_mib=64)
    host = array.host()
    host.format()
    run("mkswap", host.data)
    written = read(f"{array.sysfs}/stat").split()[4]

    def refused(device, cause):
        expect.contains(device, srpctl("calibrate", device, "--model", "--overwrite",
                                       status=1).stderr, cause)

    refused(host.region, "found its srp region")
    refused(host.data, "swap")
    refused(host.path, "is not blank")
    held = os.open(host.data, os.O_RDONLY | os.O_EXCL)
    refused(host.data, "busy")
    os.close(held)
    expect.equal("writes", read(f"{array.sysfs}/stat").split()[4], written)
