# SPDX-License-Identifier: GPL-2.0-or-later
"""What srpctl does while one of a machine's LUNs holds every IO."""

import os
import shutil
import subprocess
import tempfile

from guest import Array, defer, expect, read, scenario, sleep, wait_for, write
from guest.region import await_state, small_cluster

CAUSE = "the LUN does not answer"


class Machine:
    """A host of two LUNs, the first of which stalls."""

    def __init__(self):
        self.lost, self.other = self._join(), self._join()
        self.directory = tempfile.mkdtemp()
        defer(shutil.rmtree, self.directory)
        self.metrics = f"{self.directory}/srp.prom"
        write(self.metrics, "")

    @staticmethod
    def _join():
        array = Array(service_ms=1, size_mib=64)
        host = array.host(link=True)
        small_cluster(array, [host], "lun period=250ms")
        return host

    def start(self, command, *arguments):
        """Runs srpctl in the background, where it may be stuck until the LUN is back."""
        with open(f"{self.directory}/{command}", "w") as log:
            process = subprocess.Popen(["srpctl", command, *arguments], stdout=log, stderr=log)
        defer(process.wait)
        defer(self.lost.link.restore)
        defer(process.kill)
        return process

    def await_text(self, command, text):
        wait_for(f"{command} to say '{text}'",
                 lambda: text in read(f"{self.directory}/{command}"), within=10)

    def expect_metrics(self):
        wait_for("the metrics", lambda: read(self.metrics), within=10)
        for line in (f'srp_up{{device="{self.lost.path}"}} 0',
                     f'srp_scheduler_state{{device="{self.lost.path}",state="isolated"}} 1',
                     f'srp_up{{device="{self.other.path}"}} 1'):
            expect.contains("the metrics", read(self.metrics), line)


def exit_status(process):
    wait_for(f"{process.args[1]} to end", lambda: process.poll() is not None, within=10)
    return process.returncode


@scenario(kernels=["6.12"])
def a_known_stall_is_not_waited_for():
    machine = Machine()
    lost = machine.lost
    lost.link.stall()
    await_state([lost], "isolated")
    for command, *arguments in (("status", lost.region), ("status", lost.data), ("doctor",),
                                ("place", machine.other.region, lost.region),
                                ("metrics", "--output", machine.metrics)):
        expect.equal(f"{command}'s exit status", exit_status(machine.start(command, *arguments)), 1)
        machine.await_text(command, CAUSE)
    machine.expect_metrics()


@scenario(kernels=["6.12"])
def a_read_that_is_caught_in_a_stall_is_given_up():
    machine = Machine()
    lost = machine.lost
    history = f"{machine.directory}/history.db"
    recorder = machine.start("record", lost.region, machine.other.region, "--output", history,
                             "--interval", "250ms")

    def last_sampled_ns():
        return os.stat(f"{history}-wal").st_mtime_ns

    wait_for("the recorder to begin", lambda: os.path.exists(f"{history}-wal"))
    lost.link.stall()
    scrape = machine.start("metrics", "--output", machine.metrics)
    machine.expect_metrics()
    machine.await_text("record", CAUSE)
    for _ in range(3):
        before = last_sampled_ns()
        sleep(1)
        expect.that("the other LUN is still recorded", last_sampled_ns() > before)
    # Its own, the one that is stuck, and one that may be reading the other LUN.
    expect.at_most("the recorder's threads", len(os.listdir(f"/proc/{recorder.pid}/task")), 3)

    lost.link.restore()
    expect.equal("metrics' exit status", exit_status(scrape), 1)
    machine.await_text("record", f"{lost.region} can be read again")
    recorder.terminate()
    expect.equal("the recorder's exit status", exit_status(recorder), 0)
