# SPDX-License-Identifier: GPL-2.0-or-later
"""What an IO, a workload and a period cost. In virtual time an instruction takes 1 ns."""

import glob
import re

from guest import Cgroup, Job, cleanup, read, run, sleep, wait_for, write
from guest.array import null_blk
from guest.cgroup import MOUNT, io_stat
from guest.cleanup import defer
from guest.disk import Disk
from guest.expect import Unmet
from guest.labels import VOLUMES, supply, volume

from .. import cpu, probes
from ..case import Figure, case
from ..live import select
from ..lun import Lun

ELEVATORS = ("none", "srp", "mq-deadline", "kyber", "bfq")
GROUP = "/bench"
OUT_OF_REACH_IOPS = 100_000_000
CROWD = 1000
NEEDS = ("module", "bench_lun")

# How each one's functions are known in a trace.
WORKERS = r"^blk_|\[srp_iosched\]"
FUNCTIONS = {"srp": r"\[srp_iosched\]", "mq-deadline": r"^dd_|^deadline_", "kyber": "kyber",
             "bfq": "bfq", "io.max": "throtl"}


def instant_disk():
    return Disk(null_blk(size=4096, irqmode=0, submit_queues=1, hw_queue_depth=128))


def control(disk, name, policy=f"cgroup {GROUP}", iops=OUT_OF_REACH_IOPS):
    """Puts an elevator or a cgroup controller on the disk, by default to hold nothing back."""
    select(disk, name if name in ELEVATORS else "none")
    defer(disk.set, "scheduler", "none")
    if name == "srp":
        for line in policy.splitlines():
            disk.set("iosched/policy", line + "\n")
    elif name == "io.max":
        Cgroup(GROUP).set("io.max", f"{disk.number} riops={iops}")
    elif name == "io.cost":
        write(f"{MOUNT}/io.cost.model",
              f"{disk.number} rbps={iops * 4096} rseqiops={iops} rrandiops={iops}")
        write(f"{MOUNT}/io.cost.qos", f"{disk.number} enable=1")


def submitted(disk):
    return lambda: int(io_stat(GROUP)[disk.number]["rios"])


def instructions(ios, lun, seconds, windows=5):
    """The median window, and how far apart the windows lie. Any Lun tells the idle time."""
    figures = sorted(cpu.instructions_per_io(ios, lun.idle_ns, seconds, windows))
    return {"instructions": figures[windows // 2], "spread": figures[-1] - figures[0]}


def added(results):
    """Returns {variant: instructions over none's}."""
    return {name: result["instructions"] - results["none"]["instructions"]
            for name, result in results.items() if name != "none" and "none" in results}


def instruction_figures(results):
    for name, extra in added(results).items():
        yield Figure("instructions added", extra).of(name)
    for name, result in results.items():
        if name == "none" or "none" not in results:
            yield Figure("instructions in all", result["instructions"]).of(name)
    yield Figure("widest spread of any variant's windows",
                 max(result["spread"] for result in results.values()))


def against_deadline(results):
    yield from instruction_figures(results)
    over = added(results)
    if {"srp", "mq-deadline"} <= set(over):
        ratio = over["srp"] / over["mq-deadline"]
        yield Figure("over mq-deadline's", ratio, high=1, digits=2)
        yield Figure("the same, against the further aim", ratio, high=0.75, digits=2)


def unhindered(name, **options):
    disk = instant_disk()
    control(disk, name)
    Job(disk, GROUP, filename=disk.path, iodepth=32, **options)
    return disk


@case(*ELEVATORS, "io.max", "io.cost", needs=NEEDS)
def cost(name):
    """A 4 KiB read, submitted alone"""
    return instructions(submitted(unhindered(name)), Lun(0), 0.03)


@case(*ELEVATORS, needs=NEEDS)
def cost_batched(name):
    """A 4 KiB read, submitted 16 at a time"""
    disk = unhindered(name, iodepth_batch_submit=16, iodepth_batch_complete_min=16)
    return instructions(submitted(disk), Lun(0), 0.03)


# The MiB of each volume's extents, and how many MiB are read.
PIECES = [(2 * n, 2) for n in range(2000)]
LAYOUTS = {"srp": ([[(0, 4000)]], 4000),
           "1 of 2000": ([[piece] for piece in PIECES], 2),
           "2000 extents": ([PIECES], 4000),
           "all of 2000": ([[piece] for piece in PIECES], 4000)}


@case("none", *LAYOUTS, needs=NEEDS)
def cost_volumes(name):
    """A 4 KiB read of the only volume; the others by how many there are, and are busy"""
    if name == "none":
        return instructions(submitted(unhindered(name)), Lun(0), 0.03)
    volumes, busy_mib = LAYOUTS[name]
    disk = instant_disk()
    control(disk, "srp", "volume san/*")
    supply(VOLUMES, [volume(f"san/{n}", disk, *extents) for n, extents in enumerate(volumes)])
    Job(disk, GROUP, filename=disk.path, iodepth=32, size=f"{busy_mib}m")
    return instructions(submitted(disk), Lun(0), 0.25, windows=3)


@cost_volumes.judge
def volume_figures(results):
    yield from instruction_figures(results)
    for name in (name for name in results if "2000" in name and "srp" in results):
        yield Figure(f"more than with 1 volume: {name}",
                     results[name]["instructions"] - results["srp"]["instructions"], high=100)


@case("none", "srp", "mq-deadline", needs=NEEDS)
def cost_profile(name):
    """Where the instructions of `cost` go"""
    ios = submitted(unhindered(name))
    each = instructions(ios, Lun(0), 0.03, windows=1)["instructions"]
    return {function: each * part for function, part in cpu.profile(0.3).items()}


@cost_profile.judge
def profile_figures(results):
    for name in (name for name in results if name != "none" and "none" in results):
        own = sum(count for function, count in results[name].items()
                  if re.search(FUNCTIONS[name], function))
        extra = sum(results[name].values()) - sum(results["none"].values())
        yield Figure("in its own functions", round(own, -1)).of(name)
        yield Figure("added in the kernel's", round(extra - own, -1)).of(name)


def events(disk, seconds):
    return probes.count(Cgroup(GROUP), submitted(disk), seconds)


def event_figures(results):
    for name in (name for name in results if name in FUNCTIONS):
        def own(kind, pattern=FUNCTIONS[name]):
            return sum(count for function, count in results[name][kind].items()
                       if re.search(pattern, function))

        yield Figure("its own locks taken", own("locks"), digits=2).of(name)
        yield Figure("its own timers fired", own("timers"), digits=2).of(name)
        yield Figure("workers woken", own("workers", WORKERS), digits=2).of(name)
        yield Figure("its own allocations", own("allocations"), high=0, digits=2).of(name)


@case("srp", "mq-deadline")
def cost_events(name):
    """Events per 4 KiB read, submitted alone"""
    return events(unhindered(name), 0.05)


@case("none", "srp", needs=NEEDS)
def cost_at_depth(name):
    """A read while the depth binds: 64 outstanding, a depth of 16, and 16,000 IOPS"""
    lun = Lun(1, servers=8, service_us=500)
    disk, = lun.hosts
    control(disk, name, f"lun latency=1ms period=100ms\ncgroup {GROUP}")
    Job(disk, GROUP, filename=disk.path, offset="1g", size="1g")     # the zone that ios() counts
    sleep(0.3 if name == "srp" else 0.02)
    result = instructions(lun.ios, lun, 0.1, windows=3)
    return {**result, **events(disk, 0.1)} if name in FUNCTIONS else result


@case("srp", "io.max", needs=NEEDS)
def cost_at_limit(name):
    """A read while a limit of 10,000 binds"""
    disk = instant_disk()
    control(disk, name, f"cgroup {GROUP} limit=10000", 10000)
    Job(disk, GROUP, filename=disk.path, iodepth=32)
    return {**instructions(submitted(disk), Lun(0), 0.1, windows=3), **events(disk, 0.1)}


def while_bound(results):
    yield from instruction_figures(results)
    yield from event_figures(results)


cost.judge(against_deadline)
cost_batched.judge(against_deadline)
cost_events.judge(event_figures)
cost_at_depth.judge(while_bound)
cost_at_limit.judge(while_bound)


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
    directories = [Cgroup(cgroup).directory for cgroup in cgroups]
    defer(Cgroup(GROUP).set, "cgroup.kill", 1)
    run("sh", "-c", 'exec readers "$@" >/dev/null 2>&1', "sh", disk.path, *directories)
    sleep(0.2)
    results = {"none": instructions(lun.ios, lun, 0.1, windows=3)}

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
def cost_crowd(_):
    """1,000 workloads with a reader each, against one with 100; 10,000 IOPS"""
    one, _ = crowd([f"{GROUP}/one"] * 100, 0.25)
    cleanup.undo()
    many, held = crowd([f"{GROUP}/{index}" for index in range(CROWD)], 1)
    return {"one": one, "many": many, "bytes": held / CROWD}


@cost_crowd.judge
def crowd_figures(results):
    one, many = results["srp"]["one"], results["srp"]["many"]
    for name, label in (("free", "nothing held back"), ("bound", "the depth binding")):
        alone, crowded = added(one)[name], added(many)[name]
        yield Figure(f"{label}: instructions added", crowded)
        yield Figure(f"{label}: of those, in the control thread", many[name]["thread"])
        yield Figure(f"{label}: over one workload's", crowded / alone, high=1.3, digits=2)
    yield Figure("bytes per workload", results["srp"]["bytes"], high=2047)


@case("srp", on_host=["srp"])
def period(_):
    """One period's computation, in user space on the real CPU"""
    from rig import build       # which guests lack
    program = build.period_timer()
    rounds = [[int(run(program, workloads).stdout) / 1e6 for workloads in (10_000, 100_000)]
              for _ in range(10)]
    return [min(times) for times in zip(*rounds)]


@period.judge
def period_figures(results):
    small_ms, large_ms = results["srp"]
    yield Figure("10,000 workloads", small_ms, " ms", high=10, digits=1)
    yield Figure("100,000 workloads, times as long", large_ms / small_ms, high=15, digits=1)
