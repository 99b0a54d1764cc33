# SPDX-License-Identifier: GPL-2.0-or-later
"""What the largest policy costs, in srpctl plan. The module matches with the same code."""

import json
import resource
import tempfile
from pathlib import Path

from guest import run
from guest.expect import Unmet

from ..case import Figure, case

RULES = 16384
ROWS = 12800
HOSTS = 64
POOLS = 64
SHRINK = 4
SCOPE = r"/machine.slice/machine-qemu\x2d{0}\x2dguest{0:05}.scope"

# A rule, and what it matches.
SHAPES = {
    "exact paths": ("cgroup /tenants/t{0}", "/tenants/t{0}/job"),
    "patterns for scopes": ("cgroup /machine.slice/*guest{0:05}*", SCOPE),
    "libvirt's VMs by name": ("vm guest{0:05}", SCOPE),
    "pods by namespace": ("pod team{0}/*", "pod team{0}/web"),
    "volumes by name": ("volume san/lv{0}", "volume san/lv{0}"),
}


def cpu_s():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def plan_ms(srpctl, shape, shrink):
    """The best of five, in CPU time. The rows are spread evenly over the rules."""
    rule, name = shape
    rules, rows = RULES // shrink, ROWS // shrink
    with tempfile.TemporaryDirectory() as directory:
        policy, demands = Path(directory, "policy.conf"), Path(directory, "demands.csv")
        policy.write_text("".join(
            [*(f"pool /p{n}\n" for n in range(POOLS)),
             *(f"{rule.format(n)} pool=/p{n % POOLS} limit=500\n" for n in range(rules))]))
        demands.write_text("host,cgroup,demand\n" + "".join(
            f"kvm{n % HOSTS},{name.format(n * rules // rows)},{100 + n % 700}\n"
            for n in range(rows)))
        times = []
        for _ in range(5):
            start = cpu_s()
            answer = run(srpctl, "plan", policy, demands, "--json").stdout
            times.append(cpu_s() - start)
    if sum(each["pool"] != "/" for each in json.loads(answer)["workloads"]) != rows:
        raise Unmet(f"not every row fell under a rule like {rule.format(0)}")
    return 1000 * min(times)


@case("srp", on_host=["srp"])
def matching(_):
    """srpctl plan for 16,384 rules and 12,800 rows, on the real CPU"""
    from rig import build       # which guests lack
    srpctl = build.srpctl()
    return {label: [plan_ms(srpctl, shape, shrink) for shrink in (SHRINK, 1)]
            for label, shape in SHAPES.items()}


@matching.judge
def matching_figures(results):
    for label, (_, large_ms) in results["srp"].items():
        yield Figure(label, large_ms, " ms", high=500)
    # To try every rule on every row would take 16 times as long.
    yield Figure("times as long as for a quarter of each, at worst",
                 max(large_ms / small_ms for small_ms, large_ms in results["srp"].values()),
                 high=6, digits=1)
