# SPDX-License-Identifier: GPL-2.0-or-later
"""Counts kernel events by the function they came from, with histogram triggers."""

import collections
import contextlib
import os
import re

from guest import read, sleep

from .cpu import undisturbed

TRACING = "/sys/kernel/tracing"
LOCKS = ("_raw_spin_lock", "_raw_spin_lock_irq", "_raw_spin_lock_irqsave")

# What is counted: the events, and the field of theirs that names a function.
EVENTS = {
    "locks": ([f"bench/{lock}" for lock in LOCKS], "caller"),
    "timers": (["timer/hrtimer_expire_entry", "timer/timer_expire_entry"], "function"),
    "workers": (["workqueue/workqueue_execute_start"], "function"),
    "allocations": (["kmem/kmalloc", "kmem/kmem_cache_alloc"], "call_site"),
}


def _append(file, line):
    descriptor = os.open(f"{TRACING}/{file}", os.O_WRONLY | os.O_APPEND)
    os.write(descriptor, line.encode())
    os.close(descriptor)


def _triggers(prefix=""):
    for events, field in EVENTS.values():
        for event in events:
            _append(f"events/{event}/trigger", f"{prefix}hist:keys={field}.sym")


@contextlib.contextmanager
def _frozen(cgroup):
    """A change of probes waits for grace periods, which a busy job makes slow to emulate."""
    cgroup.set("cgroup.freeze", 1)
    yield
    cgroup.set("cgroup.freeze", 0)


def _hits():
    """Returns {kind: the histograms' text}."""
    return {kind: "".join(read(f"{TRACING}/events/{event}/hist") for event in events)
            for kind, (events, _) in EVENTS.items()}


def _by_function(text):
    hits = collections.Counter()
    for function, count in re.findall(r"\] (.*?) *} hitcount: *(\d+)", text):
        hits[function] += int(count)
    return hits


def count(cgroup, ios, seconds):
    """Returns {kind: {function: events per IO}} of the cgroup's job. ios() is the IOs so far."""
    with _frozen(cgroup):
        if "bench/" not in read(f"{TRACING}/kprobe_events"):
            for lock in LOCKS:
                _append("kprobe_events", f"p:bench/{lock} {lock} caller=$stack0")
        _triggers()
    sleep(seconds / 2)
    with undisturbed():
        first, before = _hits(), ios()
        sleep(seconds)
        last, done = _hits(), ios() - before
    with _frozen(cgroup):
        _triggers("!")
    return {kind: {function: hits / done for function, hits in
                   (_by_function(last[kind]) - _by_function(first[kind])).items()}
            for kind in EVENTS}


def calls(cgroup, function, ios, seconds):
    """Returns the calls of a module's function for each IO."""
    def hits():
        return int(re.search(r"called +(\d+)", read(f"{TRACING}/kprobe_profile"))[1])

    with _frozen(cgroup):
        _append("kprobe_events", f"p:once/called {function}")
        _append("events/once/enable", "1")
    with undisturbed():
        first, before = hits(), ios()
        sleep(seconds)
        each = (hits() - first) / (ios() - before)
    with _frozen(cgroup):
        _append("events/once/enable", "0")
        _append("kprobe_events", "-:once/called")
    return each
