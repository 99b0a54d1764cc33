# SPDX-License-Identifier: GPL-2.0-or-later
"""What join sets holds under a real systemd, and the metrics timer runs there."""

import json
import os
import shutil
import subprocess

from guest import Array, defer, expect, read, run, scenario, sleep, wait_for, write
from guest.cgroup import MOUNT

from .operate import create, directory

NEEDS = ("module", "srpctl", "systemd")
UNITS = "/etc/systemd/system"
DROP_IN = "/etc/systemd/system.conf.d/50-srp.conf"
METRICS = "/var/lib/prometheus/node-exporter/srp.prom"


class Systemd:
    """Is the first process of a PID namespace, and manages the guest's cgroups."""

    def __init__(self):
        self._controllers = read(f"{MOUNT}/cgroup.subtree_control").split()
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

    def reload(self):
        self.run("systemctl", "daemon-reload")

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
        write(f"{MOUNT}/cgroup.subtree_control", " ".join(
            ("+" if name in self._controllers else "-") + name
            for name in read(f"{MOUNT}/cgroup.controllers").split()))
        shutil.rmtree("/run/systemd")


def has_io(number):
    return "io" in read(f"{MOUNT}/qemu.slice/{number}.scope/cgroup.controllers").split()


def prepare_host():
    # systemd would mount its own, out of the scenario's sight.
    run("mount", "-t", "tmpfs", "run", "/run")
    defer(run, "umount", "/run")
    create(f"{UNITS}/sysinit.target", "[Unit]\n")
    host = Array().host()
    host.format()
    host.apply("lun period=500ms\ncgroup /qemu.slice/*.scope limit=100")
    return host


@scenario(kernels=["6.12"], needs=NEEDS)
def join_asks_systemd_and_respects_a_choice():
    def join():
        done = systemd.run("srpctl", "join", host.region)
        return done.stdout + done.stderr

    def finding():
        report = json.loads(systemd.run("srpctl", "doctor", "--json").stdout)
        return next("{level}: {message} {cure}".format(**each) for each in report["findings"]
                    if each["check"] == "io_controller")

    host, systemd = prepare_host(), Systemd()
    for choice in "/etc/systemd/system.conf", "/run/systemd/system.conf.d/90-site.conf":
        create(choice, "[Manager]\nDefaultIOAccounting=no\n")
        systemd.reload()
        expect.contains("a choice", join(), f"{choice} turns DefaultIOAccounting off")
        expect.contains("doctor's cure", finding(), f"=yes in {choice},")
        expect.equal("a drop-in against it", os.path.exists(DROP_IN), False)
        os.remove(choice)

    create("/usr/lib/systemd/system.conf.d/10-vendor.conf", "[Manager]\nDefaultIOAccounting=no\n")
    systemd.reload()
    expect.contains("a vendor's default", finding(), "miss them. Run 'srpctl join' again")
    create(DROP_IN, "")
    expect.contains("an emptied drop-in", join(), "has not turned DefaultIOAccounting on")
    os.remove(DROP_IN)
    expect.contains("mending", join(), f"Set DefaultIOAccounting=yes in {DROP_IN}")
    expect.contains("mended", finding(), "ok: ")
    expect.equal("mended twice", "DefaultIOAccounting" in join(), False)

    # Which file wins is systemd's business.
    create("/etc/systemd/system.conf.d/10-site.conf", "[Manager]\nDefaultIOAccounting=no\n")
    systemd.reload()
    expect.contains("overruling", finding(), "ok: ")
    os.rename("/etc/systemd/system.conf.d/10-site.conf", "/etc/systemd/system.conf.d/90-site.conf")
    expect.contains("overruled, but not yet reloaded", finding(), "ok: ")
    systemd.reload()
    expect.contains("overruled", join(), "90-site.conf turns")


@scenario(kernels=["6.12"], needs=NEEDS, stress=True)
def the_io_controller_stays_on():
    host = prepare_host()
    for name in "srp-metrics.service", "srp-metrics.timer":
        shutil.copy(f"/units/{name}", UNITS)
    directory(os.path.dirname(METRICS))

    systemd = Systemd()
    systemd.start_vm(100)
    expect.equal("io before joining", has_io(100), False)
    expect.equal("warnings", systemd.run("srpctl", "join", host.region).stderr, "")
    systemd.reload()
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
