# SPDX-License-Identifier: GPL-2.0-or-later
"""Where the guest's CPU goes. In virtual time an instruction takes 1 ns."""

import bisect
import collections
import contextlib
import ctypes
import mmap
import os
import struct
from time import monotonic_ns

from guest import read, sleep

SYS_PERF_EVENT_OPEN = 298
PERF_TYPE_SOFTWARE, PERF_COUNT_SW_CPU_CLOCK, PERF_SAMPLE_IP, PERF_RECORD_SAMPLE = 1, 0, 1, 9
PERF_DATA_HEAD = 1024       # its offset in the ring's first page
RING_PAGES = 512
SAMPLE_NS = 20011           # a prime, so as not to keep step with the IO


@contextlib.contextmanager
def undisturbed():
    """Keeps a busy job from running between a reading of the clock and one of a counter."""
    os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    try:
        yield
    finally:
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def instructions_per_io(ios, idle_ns, seconds, windows):
    """Returns a figure for each window. ios() and idle_ns() are the totals so far.

    Leaves out idle time, and the cost of looking, which looking twice in a row gives.
    """
    def look():
        return monotonic_ns() - idle_ns(), ios()

    def window():
        look()
        earlier, first = look(), look()
        sleep(seconds)
        instructions, done = (c - 2 * b + a for a, b, c in zip(earlier, first, look()))
        return instructions / done

    with undisturbed():
        return [window() for _ in range(windows)]


def _sample(seconds):
    """Returns the addresses at which a timer found the CPU."""
    attributes = struct.pack("IIQQQ32x", PERF_TYPE_SOFTWARE, 64, PERF_COUNT_SW_CPU_CLOCK,
                             SAMPLE_NS, PERF_SAMPLE_IP)
    event = ctypes.CDLL(None, use_errno=True).syscall(SYS_PERF_EVENT_OPEN, attributes, -1, 0, -1, 0)
    if event < 0:
        raise OSError(ctypes.get_errno(), "perf_event_open failed")
    with mmap.mmap(event, (1 + RING_PAGES) * mmap.PAGESIZE) as ring:
        os.close(event)
        sleep(seconds)
        head, = struct.unpack_from("Q", ring, PERF_DATA_HEAD)
        records = ring[mmap.PAGESIZE:mmap.PAGESIZE + head]
    return [address for kind, _, _, address in struct.iter_unpack("IHHQ", records)
            if kind == PERF_RECORD_SAMPLE]


def profile(ios, seconds):
    """Returns {function: its instructions for each IO}. ios() is the IOs so far.

    What runs with interrupts off counts for the function that turns them on again, and so
    an idle CPU's interrupts are left out with its idle time.
    """
    with undisturbed():
        began, before = monotonic_ns(), ios()
        hits = collections.Counter(_sample(seconds))
        each = (monotonic_ns() - began) / (ios() - before) / hits.total()
        symbols = sorted(read("/proc/kallsyms").splitlines())
        functions = collections.Counter()
        for address, count in hits.items():
            line = symbols[bisect.bisect(symbols, f"{address:016x}~") - 1]
            functions[" ".join(line.split()[2:]) if address >> 63 else "user space"] += count * each
    return {function: count for function, count in functions.items() if "halt" not in function}
