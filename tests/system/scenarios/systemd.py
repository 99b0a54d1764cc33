# SPDX-License-Identifier: GPL-2.0-or-later
"""What join sets holds under a real systemd, and the metrics timer runs there."""

import os
import shutil
import subprocess

from guest import Array, defer, expect, read, run, scenario, sleep, wait_for, write
from guest.cgroup import MOUNT

from .operate import create, directory

UNITS = "/etc/systemd/system"
METRICS = "/var/lib/prometheus/node-exporter/srp.prom"


class Systemd:
    """Is the first process of a PID namespace, and manages the guest's cgroups."""

    def __init__(self):
        self._outer = subprocess.Popen(
            ["unshare", "-p", "-f", "--mount-proc", "systemd", "--unit=sysinit.target"],
            env={**os.environ, "container": "other"}, stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        defer(self.stop)
        wait_for("systemd", lambda: os.path.exists("/run/systemd/private"))

    @property
    def _pid(self):
        return read(f"{MOUNT}/init.scope/cgroup.procs").split()[0]

    def command(self, *words):
        return ["nsenter", "-t", self._pid, "-p", "-m", *words]

    def run(self, *words):
        return run(*self.command(*words))

    def start_vm(self, number):
        """As Proxmox does: a scope in qemu.slice, with no IO settings."""
        process = subprocess.Popen(self.command(
            "systemd-run", "--quiet", "--scope", "--slice=qemu", f"--unit={number}", "sleep", "1d"))
        defer(process.wait)
        defer(self.stop)
        wait_for("the scope", lambda: os.path.exists(f"{MOUNT}/qemu.slice/{number}.scope"))

    def stop(self):
        if self._outer.poll() is not None:
            return
        write(f"{MOUNT}/init.scope/cgroup.kill", 1)
        self._outer.wait()
        for path, _, _ in os.walk(MOUNT, topdown=False):
            if path != MOUNT:
                os.rmdir(path)
        write(f"{MOUNT}/cgroup.subtree_control", "+io +memory")
        shutil.rmtree("/run/systemd")


def has_io(number):
    return "io" in read(f"{MOUNT}/qemu.slice/{number}.scope/cgroup.controllers").split()


@scenario(kernels=["6.12"], needs=("module", "srpctl", "systemd"), stress=True)
def the_io_controller_stays_on():
    # systemd would mount its own, out of the scenario's sight.
    run("mount", "-t", "tmpfs", "run", "/run")
    defer(run, "umount", "/run")
    create(f"{UNITS}/sysinit.target", "[Unit]\n")
    for name in "srp-metrics.service", "srp-metrics.timer":
        shutil.copy(f"/units/{name}", UNITS)
    directory(os.path.dirname(METRICS))
    host = Array().host()
    host.format()
    host.apply("lun period=500ms\ncgroup /qemu.slice/*.scope limit=100")

    systemd = Systemd()
    systemd.start_vm(100)
    expect.equal("io before joining", has_io(100), False)
    expect.equal("warnings", systemd.run("srpctl", "join", host.region).stderr, "")
    systemd.run("systemctl", "daemon-reload")
    systemd.start_vm(101)
    sleep(1)
    expect.equal("io after a reload, for an old VM and a new", (has_io(100), has_io(101)),
                 (True, True))

    systemd.run("systemctl", "start", "srp-metrics.timer")
    for _ in range(2):
        wait_for("the timer's metrics", lambda: os.path.exists(METRICS), step=0.5)
        expect.contains("metrics", read(METRICS), f'srp_up{{device="{host.path}"}} 1')
        os.remove(METRICS)

    systemd.stop()
    Systemd().start_vm(102)
    expect.equal("io after systemd has started afresh", has_io(102), True)
