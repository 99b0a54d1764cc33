# SPDX-License-Identifier: GPL-2.0-or-later
"""What a thousand workloads cost."""

import glob
import re

from guest import Cgroup, cleanup, read, run, sleep, wait_for, write
from guest.cleanup import defer
from guest.expect import Unmet

from .. import cpu
from ..case import Figure, case
from ..costs import GROUP, NEEDS, added, instructions
from ..live import select
from ..lun import Lun

CROWD = 1000


def kernel_bytes():
    """What the kernel has allocated for good, less the free room in its slabs."""
    for cache in glob.glob("/sys/kernel/slab/kmalloc-*/shrink"):
        write(cache, 1)
    room = sum((int(total) - int(used)) * int(size) for used, total, size in re.findall(
        r"^kmalloc-(?:cg-)?\w+ +(\d+) +(\d+) +(\d+)", read("/proc/slabinfo"), re.MULTILINE))
    sizes = re.findall(r"(?:SUnreclaim|VmallocUsed|Percpu): *(\d+)", read("/proc/meminfo"))
    return 1024 * sum(map(int, sizes)) - room


def control_thread():
    """Its scheduling statistics, which begin with its CPU time."""
    newest_first = sorted(glob.glob("/proc/[0-9]*"), key=lambda task: -int(task[6:]))
    return next(f"{task}/schedstat" for task in newest_first
                if read(f"{task}/comm").startswith("srp/"))


def crowd(cgroups, period_s):
    """Measures a reader in each of the cgroups, under srp over one whole period."""
    lun = Lun(1, servers=5, service_us=500, tags=1024)
    disk, = lun.hosts
    disk.set("nomerges", 0)
    directories = [Cgroup(cgroup).directory for cgroup in cgroups]
    defer(Cgroup(GROUP).set, "cgroup.kill", 1)
    run("sh", "-c", 'exec readers "$@" >/dev/null 2>&1', "sh", disk.path, *directories)
    sleep(0.2)
    results = {"none": instructions(lun.ios, lun, 0.1, windows=3)}
    results["none"]["profile"] = cpu.profile(lun.ios, 0.3)

    select(disk, "srp")
    disk.set("nr_requests", 2048)
    disk.write_policy(f"cgroup {GROUP}/*")
    thread = control_thread()
    for name, latency in (("bound", "4ms"), ("free", "500ms")):
        disk.write_policy(f"lun latency={latency} period=100ms")
        sleep(0.4)
        disk.write_policy(f"lun period={period_s * 1000:.0f}ms")
        sleep(period_s * 0.3)       # for each cgroup to be matched against the new policy
        before_ns, before = int(read(thread).split()[0]), lun.ios()
        results[name] = instructions(lun.ios, lun, period_s, windows=1)
        results[name]["thread"] = (int(read(thread).split()[0]) - before_ns) / (lun.ios() - before)
        results[name]["profile"] = cpu.profile(lun.ios, min(period_s, 1))
        if (disk.depth < len(cgroups) / 2) != (name == "bound"):
            raise Unmet(f"the depth is {disk.depth}, so the readers are not {name}")

    Cgroup(GROUP).set("cgroup.freeze", 1)
    wait_for("the readers to stop", lambda: "frozen 1" in Cgroup(GROUP).get("cgroup.events"))
    held = kernel_bytes()
    select(disk, "mq-deadline")
    disk.set("nr_requests", 2048)
    sleep(1)
    return results, held - kernel_bytes()


@case("srp", needs=(*NEEDS, "readers"))
def cost_crowd(_, period_s=1):
    """1,000 workloads with a reader each, against one with 100; 10,000 IOPS, period=1s"""
    one, _ = crowd([f"{GROUP}/one"] * 100, 0.25)
    cleanup.undo()
    many, held = crowd([f"{GROUP}/{index}" for index in range(CROWD)], period_s)
    return {"one": one, "many": many, "bytes": held / CROWD}


@case("srp", needs=(*NEEDS, "readers"))
def cost_crowd_4s(name):
    """The same at the default period"""
    return cost_crowd.function(name, 4)


def crowd_figures(results):
    one, many = results["srp"]["one"], results["srp"]["many"]
    for name, label in (("free", "nothing held back"), ("bound", "the depth binding")):
        alone, crowded = added(one)[name], added(many)[name]
        yield Figure(f"{label}: instructions added", crowded)
        yield Figure(f"{label}: of those, in the control thread", many[name]["thread"])
        yield Figure(f"{label}: over one workload's", crowded / alone, high=1.3, digits=2)


cost_crowd_4s.judge(crowd_figures)


@cost_crowd.judge
def crowd_and_memory(results):
    yield from crowd_figures(results)
    yield Figure("bytes per workload", results["srp"]["bytes"], high=2047)
