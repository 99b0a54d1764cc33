# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl place and srpctl run, on the real scheduler."""

import fcntl
import os
import re
import signal
import subprocess
import termios
from time import monotonic

from guest import (Array, defer, expect, measure, read, reserved, scenario, share, sleep, srpctl,
                   wait_for, write)
from guest.cgroup import MOUNT
from guest.lone import mount
from guest.region import await_state
from guest.terminal import open_terminal

MIB = 1 << 20
PERIOD_S = 0.25
LUN = "lun period=250ms bandwidth=25M\n"
CLAIMS = "/srp-run"


class Run:
    """srpctl run in the background. Its command prints a line once it is under way."""

    def __init__(self, host, rate, script="echo $$; exec sleep 1000", *options, terminal=None):
        def take_terminal():
            os.setsid()
            fcntl.ioctl(terminal, termios.TIOCSCTTY, 0)

        self.process = subprocess.Popen(
            ["srpctl", "run", "--bandwidth", rate, host.region, *options, "--", "sh", "-c", script],
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True,
            preexec_fn=terminal and take_terminal)
        defer(self.stop)

    def line(self):
        return self.process.stdout.readline().strip()

    def stop(self, number=signal.SIGTERM):
        """Returns the exit status, once nothing is left that could print."""
        self.process.send_signal(number)
        if not self.process.stdout.closed:
            self.process.communicate()
        return self.process.returncode


def cluster(policy=LUN, count=2, **options):
    """Hosts on a LUN of 400 IOPS, which is 25 MiB/s in reads of 64 KiB."""
    array = Array(service_ms=10, parallel=4)
    hosts = array.hosts(count, **options)
    hosts[0].format("--hosts", count)
    hosts[0].apply(policy)
    for host in hosts:
        host.join()
    return array, *hosts


def taken_mib(host, *options):
    """What the policy counts against the peak: by default, what is promised."""
    message = srpctl("place", host.region, "--bandwidth=1G", *options, status=1).stderr
    return float(found[1]) if (found := re.search(r"([\d.]+) MiB/s of its peak", message)) else 0


def expect_cleared(host):
    expect.equal("a rule or a cgroup is left",
                 (CLAIMS in host.policy, os.path.exists(MOUNT + CLAIMS)), (False, False))


@scenario(kernels=["6.1"])
def the_floor_holds_against_another_host():
    array, first, second = cluster("lun bandwidth=25M\ncgroup /hog shares=100000")
    second.start("/hog", bs="64k", iodepth=32)
    transfer = Run(first, "15M", "cut -d: -f3 /proc/self/cgroup; exec fio --name=copy --direct=1 "
                   f"--filename={first.data} --rw=randread --bs=64k --ioengine=libaio --iodepth=32 "
                   "--thread --norandommap --time_based --runtime=1h >/dev/null")
    cgroup = transfer.line()
    window = measure(array, 1.5, after=1.5)
    expect.figure("the transfer, MiB/s", window.bytes_sec(cgroup) / MIB, reserved(15))
    # On so slow an array, the search for the knee has few IOs to go by.
    expect.throughput_kept(measure(array, 10, after=40), array.iops)
    transfer.stop()
    expect_cleared(first)


@scenario(kernels=["6.12"])
def a_claim_lasts_as_long_as_its_command_and_its_host():
    _, first, second = cluster(link=True)
    holder = Run(first, "20M")
    command = int(holder.line())
    expect.equal("promised, as the other host sees it", taken_mib(second), 20)

    began = monotonic()
    late = srpctl("run", "--bandwidth=10M", "--timeout=1s", second.region, "--", "echo", "ran",
                  status=1)
    expect.figure("the timeout, s", monotonic() - began, expect.Due(1, 1, 1.5))
    expect.equal("its output", late.stdout, "")
    expect.contains("its message", late.stderr, "20.00 MiB/s of its peak of 25.00 are promised")

    waiter = Run(second, "10M", "sleep 1000 & echo $!; wait")
    sleep(4 * PERIOD_S)
    expect.equal("promised while one waits", taken_mib(first), 20)
    began = monotonic()
    os.kill(command, signal.SIGKILL)
    grandchild = waiter.line()
    expect.at_most("periods until the waiter starts", (monotonic() - began) / PERIOD_S, 4)
    expect.equal("the killed command's status", holder.process.wait(), 128 + signal.SIGKILL)

    waiter.stop(signal.SIGKILL)
    expect.equal("a process outlives srpctl", os.path.exists(f"/proc/{grandchild}/exe"), False)
    expect_cleared(second)
    sleep(PERIOD_S)
    expect.equal("promised after srpctl is killed", taken_mib(first), 0)

    Run(first, "20M").line()
    first.kill()
    began = monotonic()
    Run(second, "10M").line()
    # Up to 4 to find the host dead, 2 to look again, and 2 to bid.
    expect.figure("periods until a dead host's claim lapses", (monotonic() - began) / PERIOD_S,
                  expect.Due(3, 2, 8))


@scenario(kernels=["6.12"])
def two_hosts_do_not_take_room_for_one():
    _, *hosts = cluster(link=True)
    for host in hosts:
        host.link.delay(50)     # so that each looks before any claim has arrived
    now = "cut -d' ' -f1 /proc/uptime"
    runs = [Run(host, "15M", f"{now}; sleep 1; {now}", "--policy=sm-r1")
            for host in (*hosts, hosts[0])]
    wait_for("both hosts to bid", lambda: all(CLAIMS in host.policy for host in hosts), 5)
    spans = sorted((float(run.line()), float(run.line())) for run in runs)
    expect.equal("exit statuses", [run.process.wait() for run in runs], [0] * 3)
    expect.that(f"one at a time: {spans}",
                all(end <= start for (_, end), (start, _) in zip(spans, spans[1:])))


@scenario(kernels=["6.12"])
def the_command_learns_its_lun():
    (_, busy), (_, quiet) = cluster(count=1), cluster(count=1)
    stranger = Array().host()
    job = busy.start("/vm", bs="64k", iodepth=8)
    sleep(2 * PERIOD_S)
    regions = busy.region, quiet.region
    expect.equal("place", srpctl("place", *regions, "--samples=3").stdout, quiet.region + "\n")
    job.stop()
    sleep(3 * PERIOD_S)
    expect.figure("the mean of those three samples and an idle one, MiB/s",
                  taken_mib(busy, "--policy=sm-r2"), share(25 * 3 / 4))

    def told(*arguments, **options):
        return srpctl("run", "--bandwidth=1M", *arguments, "--", "sh", "-c",
                      "echo $SRP_LUN $SRP_DISK $SRP_REPLICA", **options)

    expect.equal("for a write", told(*regions).stdout.split(), [quiet.region, quiet.path])
    replicas = f"--replica={stranger.data}", f"--replica={busy.data}"
    expect.equal("for a read", told(*regions, *replicas).stdout.split(),
                 [busy.region, busy.path, busy.data])
    expect.contains("too much", told(*regions, "--bandwidth=26M", status=1).stderr,
                    "even when idle")
    stranger.format()
    stranger.standalone()
    expect.contains("a region that is not joined", told(stranger.region, status=1).stderr,
                    "has not joined")


@scenario(kernels=["6.12"])
def a_file_is_a_replica_on_its_file_systems_lun():
    (_, empty), (_, holder) = cluster(count=1), cluster(count=1)
    copy = mount(holder.data, "ext4") + "/copy"
    write(copy, "data")
    write("/tmp/stray", "data")
    done = srpctl("run", "--bandwidth=1M", empty.region, holder.region, "--replica=/tmp/stray",
                  f"--replica={copy}", "--", "sh", "-c", "echo $SRP_LUN $SRP_REPLICA")
    expect.equal("the LUN and the copy", done.stdout.split(), [holder.region, copy])
    expect.contains("a file elsewhere", done.stderr, "/tmp/stray is on none of these LUNs")


@scenario(kernels=["6.12"])
def an_isolated_lun_is_passed_over():
    (_, lost), (_, other) = cluster(count=1, link=True), cluster(count=1)

    def chosen(*hosts, **options):
        return srpctl("run", "--bandwidth=1M", "--timeout=0s", *(host.region for host in hosts),
                      "--", "sh", "-c", "echo $SRP_LUN", **options)

    for fault in lost.link.cut, lost.link.stall:
        expect.equal("with both joined", chosen(lost, other).stdout.strip(), lost.region)
        fault()
        await_state([lost], "isolated")
        expect.equal(f"after a {fault.__name__}", chosen(lost, other).stdout.strip(), other.region)
        expect.contains("with no other", chosen(lost, status=1).stderr, "this host is isolated")
        lost.link.restore()
        await_state([lost], "joined")

    lost.link.cut()
    expect.contains("place", srpctl("place", other.region, lost.region, status=1).stderr,
                    lost.region)
    await_state([lost], "isolated")
    waiter = Run(lost, "1M", "echo started")
    sleep(4 * PERIOD_S)
    expect.equal("a waiter's status while the host is isolated", waiter.process.poll(), None)
    lost.link.restore()
    expect.equal("once it is back", waiter.line(), "started")


@scenario(kernels=["6.12"])
def ctrl_c_arrives_once():
    _, host = cluster(count=1)
    keyboard, terminal = open_terminal()
    traps = ("trap 'echo INT' INT; trap 'echo USR1' USR1; trap exit TERM; "
             "echo; while :; do sleep 0.1; done")

    # srpctl is stopped meanwhile, or a second signal could merge with the first.
    run = Run(host, "1M", traps, terminal=terminal)
    run.line()
    run.process.send_signal(signal.SIGSTOP)
    os.write(keyboard, b"\x03")
    expect.equal("from the terminal", run.line(), "INT")
    run.process.send_signal(signal.SIGCONT)
    run.process.send_signal(signal.SIGUSR1)
    expect.equal("the next from srpctl", run.line(), "USR1")
    run.stop()

    run = Run(host, "1M", f'exec setsid sh -c "{traps}"', terminal=terminal)
    run.line()
    os.write(keyboard, b"\x03")
    sleep(PERIOD_S)
    run.process.send_signal(signal.SIGUSR1)
    expect.equal("a command that has left the terminal", run.line(), "INT")
    run.stop()
    expect_cleared(host)


@scenario(kernels=["6.12"])
def signals_and_status_pass_through():
    host = Array().host()
    host.standalone(LUN)
    host.region = host.path

    def run(*command, **options):
        return srpctl("run", "--bandwidth=1M", host.path, "--", *command, **options)

    expect.equal("input and output",
                 run("sh", "-c", "cat; exit 42", input="x", status=42).stdout, "x")
    expect.contains("no such command", run("missing", status=127).stderr, "cannot run missing")

    trapper = Run(host, "20M", "trap 'echo USR1' USR1; trap 'echo HUP' HUP; trap 'exit 7' TERM; "
                  "echo; while :; do sleep 0.1; done")
    trapper.line()
    for number in signal.SIGUSR1, signal.SIGHUP:
        trapper.process.send_signal(number)
        expect.equal("the command got", "SIG" + trapper.line(), number.name)
    waiter = Run(host, "20M")
    sleep(PERIOD_S)
    expect.equal("a waiter's end", waiter.stop(), -signal.SIGTERM)
    expect.equal("the command's own status", trapper.stop(), 7)
    expect_cleared(host)

    # With its keeper gone too, srpctl leaves a rule, which the next run clears.
    orphan = Run(host, "20M")
    command = orphan.line()
    pid = orphan.process.pid
    keeper, = set(read(f"/proc/{pid}/task/{pid}/children").split()) - {command}
    os.kill(int(keeper), signal.SIGKILL)
    orphan.stop(signal.SIGKILL)
    sleep(2 * PERIOD_S)
    expect.equal("promised, with the rule left", (taken_mib(host), CLAIMS in host.policy),
                 (0, True))
    run("true")
    expect_cleared(host)
