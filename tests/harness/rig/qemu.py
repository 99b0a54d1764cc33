# SPDX-License-Identifier: GPL-2.0-or-later
"""A running guest. Its first serial port is the kernel's log, its second guest/agent.py."""

import json
import os
import re
import select
import socket
import subprocess
import time

from . import Failure, emulator, process

MOST_CPUS = 8
BOOT_TIMEOUT_S = 180
REPORT_TIME_S = 2       # for the rest of a kernel report to arrive after its first line

KERNEL_REPORT = re.compile(
    r"WARNING:|\bBUG\b|Oops|Kernel panic|general protection fault|KASAN:|UBSAN:|ODEBUG:"
    r"|kmemleak: .*(leak|disabled)|blocked for more than|detected (expedited )?stall"
    r"|INFO: (possible|inconsistent|trying to register)|cut here|Out of memory")

# The last two keep housekeeping out of counts of instructions: khugepaged would copy pages every
# 10 s, and vmstat would shrink the CPU's list of free pages every second after a large free.
KERNEL_ARGUMENTS = ("console=ttyS0 loglevel=5 printk.devkmsg=on panic=-1 nokaslr "
                    "mitigations=off cryptomgr.notests no_timer_check tsc=reliable "
                    "random.trust_cpu=on initcall_blacklist=jent_mod_init "
                    "loop.max_loop=0 null_blk.nr_devices=0 "
                    "transparent_hugepage=never sysctl.vm.percpu_pagelist_high_fraction=256")


def _accelerator(virtual_time):
    if virtual_time:
        return ["-accel", "tcg", "-icount", "shift=0,sleep=off", "-rtc", "clock=vm"]
    # Some virtual machines have a /dev/kvm that cannot boot a guest, so it must be asked for.
    return ["-accel", "kvm" if os.environ.get("SRP_KVM") == "1" else "tcg"]


def _processors(cpus):
    """null_blk takes a hardware queue for each possible CPU, and offline ones cost nothing."""
    return MOST_CPUS if cpus > 1 else 1


def overload():
    """How many times slower than usual the machine is. Timeouts stretch by this."""
    return max(os.getloadavg()[0] / os.cpu_count(), 1)


class Guest:
    """Boots at once. log(line) is given all that the guest prints."""

    def __init__(self, kernel, initramfs, log, virtual_time=True, cpus=1, devices=()):
        self.log = log
        self._report = None
        self._reply = None
        self._calls = 0
        self._logged_calls = 0
        self._agent, agent = socket.socketpair()
        with agent:
            # The log needs a pipe. A socket holds only a few hundred one-byte writes,
            # and the guest's kernel spins while its console is blocked.
            self._qemu = process.start(
                *emulator.command(cpus), "-nodefaults", "-no-user-config", "-no-reboot",
                "-display", "none", "-m", "1536", "-smp", _processors(cpus),
                "-cpu", "qemu64,+rdrand", *_accelerator(virtual_time),
                "-kernel", kernel.image, "-initrd", initramfs,
                "-append", f"{KERNEL_ARGUMENTS} maxcpus={cpus}",
                "-serial", "file:/dev/stdout",
                "-chardev", f"socket,id=agent,fd={agent.fileno()}", "-serial", "chardev:agent",
                *devices, pass_fds=[agent.fileno()],
                stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        self._console = self._qemu.stdout
        self._unread = {self._console: b"", self._agent: b""}
        self._booted = False

    def close(self):
        process.stop(self._qemu)
        self._console.close()
        self._agent.close()

    def call(self, function, *arguments, timeout=120):
        """Runs "module.function" in the guest and returns its result.

        Raises Failure if it raises, if time runs out, or if the kernel reports a bug.
        """
        self.send(function, *arguments)
        return self.receive(timeout)

    def send(self, function, *arguments):
        if not self._booted:
            self.receive(BOOT_TIMEOUT_S)
            self._booted = True
        self._agent.sendall(json.dumps([function, arguments]).encode() + b"\n")

    def receive(self, timeout=120):
        self._calls += 1
        remaining = timeout
        while self._reply is None or self._logged_calls < self._calls:
            if remaining <= 0:
                raise Failure(self._report or f"no answer from the guest in {timeout} s")
            began = time.monotonic()
            self._read()
            remaining -= (time.monotonic() - began) / overload()
            if self._report:
                remaining = min(remaining, REPORT_TIME_S)
        reply, self._reply = self._reply, None
        if self._report or "error" in reply:
            raise Failure(self._report or reply["error"])
        return reply["result"]

    def _read(self):
        for port in select.select(self._unread, [], [], 1)[0]:
            data = os.read(port.fileno(), 65536)
            if not data and port is self._console:
                raise Failure(self._report or "the guest stopped")
            *lines, self._unread[port] = (self._unread[port] + data).split(b"\n")
            handle = self._kernel_line if port is self._console else self._agent_line
            for line in lines:
                handle(line.decode(errors="replace").rstrip())

    def _kernel_line(self, line):
        if line.endswith("agent: replied"):
            self._logged_calls += 1
            return
        self.log(line)
        if not self._report and KERNEL_REPORT.search(line):
            self._report = f"the kernel reported: {line}"

    def _agent_line(self, line):
        text, _, reply = line.partition("\0")
        if text:
            self.log(text)
        if reply:
            self._reply = json.loads(reply)
