# SPDX-License-Identifier: GPL-2.0-or-later
"""One of each kind of the benchmark's untuned cases, held to its targets."""

from bench.cases import arrays, comings, targets
from guest import expect, scenario

NEEDS = ("module", "srpctl", "bench_lun")
on_one_kernel = scenario(kernels=["6.12"], needs=NEEDS)


def check(case, noise=0):
    """`noise` is the points of percent by which a run of this length can stray.

    Settling times are left out: the rates are judged from 20 s on, within the 40 allowed.
    """
    result = case.perform("srp")
    print(*case.timeline(result), sep="\n")
    for figure in case.figures({"srp": result}):
        if figure.target and figure.unit != " s":
            expect.that(f"{figure.label}: wanted {figure.target}, got {figure.measured}",
                        figure.within(noise if figure.unit == "%" else 0))


@scenario(needs=NEEDS)
def shallow_reservation_holds():
    check(arrays.serial_reservation)


@on_one_kernel
def reservation_holds_standalone():
    check(arrays.standalone)


@on_one_kernel
def array_turns_requests_away():
    check(arrays.queue_full)


@on_one_kernel
def array_serves_hosts_in_turn():
    check(arrays.hosts_in_turn)


@on_one_kernel
def neighbour_fills_write_cache():
    check(arrays.write_cache)


@on_one_kernel
def cache_hits_are_not_held_back():
    check(arrays.cache_hits)


@on_one_kernel
def array_has_long_tail():
    check(arrays.long_tail, noise=7)


@on_one_kernel
def link_is_bottleneck():
    check(arrays.narrow_link, noise=5)


@on_one_kernel
def distance_is_not_congestion():
    check(arrays.distant)


@on_one_kernel
def lone_workload_keeps_soft_array():
    check(arrays.lone_soft_knee)


@on_one_kernel
def limit_outlives_cgroups():
    check(comings.limit_short_lives)


@on_one_kernel
def reservation_follows_turns():
    check(comings.reservation_in_turns)


@on_one_kernel
def latency_target_is_met():
    check(targets.target)


@on_one_kernel
def hopeless_target_spares_reservation():
    check(targets.target_out_of_reach)
