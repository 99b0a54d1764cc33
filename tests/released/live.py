# SPDX-License-Identifier: GPL-2.0-or-later
"""The guest's part: a release writes its files here, and any build shows its interface."""

import base64
import errno
import glob
import gzip
import json
import os
import re
import stat

from guest import Array, Cgroup, cleanup, read, run, sleep, srpctl
from guest.cgroup import io_stat
from guest.region import read_direct

from . import output

HISTOGRAM_PERIODS = 16
TRACEPOINTS = "/sys/kernel/tracing/events/srp/*/format"

FIRST_POLICY = "lun period=1s\npool /batch limit=300\ncgroup /batch-* pool=/batch\n"

# tests/system/scenarios/released.py measures these rates in the region of every release.
PLAIN_POLICY = """
    lun period=1s latency=40ms bandwidth=100M
    pool /batch limit=100 shares=4000
    cgroup /batch-* pool=/batch
    cgroup /db reservation=450 priority=0
    cgroup /web shares=2000
    cgroup /mail
    cgroup /bulk priority=5 reserved_bytes_sec=512K
    cgroup /shallow reservation=100
"""

# Every key, on every kind of line that takes it. Add a new key here before its release is added.
TIERED_POLICY = r"""
    lun latency=25ms period=1s bandwidth=2G fast_iops=20000 slow_iops=3000 hit_latency=5500us
    pool / reservation=2800
    pool /sales reservation=0:600,1:900 limit=0:2000,0.75:2500 shares=3000 priority=1
    pool /sales/web reservation=100 limit=150 total_bytes_sec=50M total_iops_sec=900
    pool /test read_bytes_sec=200M write_bytes_sec=1000001 read_iops_sec=700 write_iops_sec=300
    pool /spare min_bytes_sec=1M
    profile gold pool=/sales reservation=20 limit=120 shares=1500 burst=64 priority=0
    profile silver total_bytes_sec=100M total_iops_sec=800 min_bytes_sec=6M reserved_bytes_sec=2M
    profile bronze read_bytes_sec=30M write_bytes_sec=10M read_iops_sec=90 write_iops_sec=40
    cgroup / shares=500 burst=0
    cgroup /wiki profile=gold
    cgroup /shop pool=/sales/web reservation=0:10,0.8:40,1:50 limit=0:200,1:400 priority=7
    cgroup /machine.slice/machine-qemu\x2d*\x2ddb?.scope profile=silver limit=max priority=none
    cgroup /backup total_bytes_sec=1G total_iops_sec=500 min_bytes_sec=512K reserved_bytes_sec=1M
    cgroup /test-* pool=/test profile=bronze read_bytes_sec=20M write_bytes_sec=5M
    cgroup /büro read_iops_sec=60 write_iops_sec=30 profile=none
"""

# For each region: its policy, and fio's options for the cgroups of each host.
CLUSTERS = {
    "plain": (PLAIN_POLICY, {
        "kvm1": {"/db": {}, "/batch-1": dict(iodepth=8), "/mail": dict(rw="randrw", bs="16k"),
                 "/shallow": dict(iodepth=2)},
        "kvm2": {"/web": dict(iodepth=32), "/batch-2": dict(iodepth=8),
                 "/bulk": dict(rw="read", bs="64k", iodepth=8)}}),
    "tiered": (TIERED_POLICY, {
        "kvm1": {"/wiki": dict(iodepth=1)},
        "kvm2": {"/shop": dict(rw="randwrite", iodepth=1, size="16m"),
                 "/unruled": dict(iodepth=1, rate_iops=20)}}),
}


def plain_array():
    """Of 1000 IOPS."""
    return Array(service_ms=8, parallel=8)


def _start_cluster(name, array, *geometry):
    policy, jobs = CLUSTERS[name]
    hosts = [array.host(host) for host in jobs]
    hosts[0].format(*geometry)
    for generation in FIRST_POLICY, policy:
        hosts[0].apply(generation)
    for host in hosts:
        host.join()
        for cgroup, options in jobs[host.name].items():
            host.start(cgroup, **options)
    # The history keeps this name, which leads to no device of the machine that reads it.
    os.symlink(hosts[0].region, name)
    return hosts[0]


def _packed(data):
    return base64.b64encode(gzip.compress(data, mtime=0)).decode()


def _move(*mover, status):
    srpctl("balance", *CLUSTERS, "--from=history", "--journal=journal", "--max-moves=1", "--now",
           *mover, status=status)


def write_files():
    """Returns {name: content}, with the content of a .gz in base64."""
    os.chdir("/tmp")
    # Virtual time runs ahead, and the files must lie in the past on any machine.
    run("date", "-s", "2024-01-01 00:00:00")
    hosts = {"plain": _start_cluster("plain", plain_array()),
             "tiered": _start_cluster("tiered", Array(), "--hosts=4", "--workloads=16")}
    sleep(4)
    srpctl("record", *hosts, "--output=history", "--interval=1s",
           f"--duration={HISTOGRAM_PERIODS}s")

    files = {}
    for name, host in hosts.items():
        size = int(run("blockdev", "--getsize64", host.region).stdout)
        files[f"{name}.gz"] = _packed(read_direct(host.region, 0, size))
        files[f"{name}.conf"] = host.get("../srp/policy") + "\n"
    with open("history", "rb") as history:
        files["history.gz"] = _packed(history.read())

    # A move that fails, one that is done, and one whose outcome is never noted.
    _move("--mover=false", status=1)
    _move("--mover=true", status=0)
    _move("--mover=sh", "--mover-arg=-c", "--mover-arg=kill -9 $PPID", status=-9)
    files["journal"] = read("journal") + "\n"
    cleanup.undo()
    return files


class Interface:
    """`facts` are lines of text, each true of the build in the guest in every run."""

    def __init__(self):
        self.facts = set()
        self._host = Array(service_ms=8, parallel=2).host("kvm1")
        self._unused()
        self._standalone()
        self._joined()

    def _note(self, subject, facts):
        self.facts.update(f"{subject} {fact}" for fact in facts)

    def _srpctl(self, when, command):
        """Notes the exit status, and the form of what is printed for programs."""
        places = {"REGION": self._host.region, "DISK": self._host.path, "DATA": self._host.data}
        done = srpctl(*(places.get(word, word) for word in command.split()), status=None)
        subject = f"{when}: srpctl {command}:"
        self._note(subject, [f"exits with {done.returncode}"])
        if "--json" in command and done.stdout:
            document = json.loads(done.stdout)
            self._note(subject, output.fields(document))
            self._note(subject, (f"checks {each.get('check')}"
                                 for each in document.get("findings", ())))
        elif command.startswith("metrics"):
            for name, metric in output.metrics(done.stdout).items():
                self._note(f"{subject} {name}", [f"is a {metric['type']}"])
                self._note(f"{subject} {name} has the label", metric["series"][0]["labels"])
        elif command.startswith("run"):
            self._note(f"{subject} sets", re.findall(r"^SRP_\w+", done.stdout, re.M))

    def _write(self, when, file, value):
        try:
            self._host.set(f"iosched/{file}", value + "\n")
            outcome = "is taken"
        except OSError as error:
            outcome = f"gets {errno.errorcode[error.errno]}"
        self._note(f"{when}: writing '{value}' to {file}", [outcome])

    def _files(self, when):
        for directory in "queue/iosched", "srp":
            for path in glob.glob(f"{self._host.sysfs}/{directory}/*"):
                name, mode = f"{directory}/{os.path.basename(path)}", os.stat(path).st_mode
                self._note(f"{when}: {name}", [f"has the mode {stat.S_IMODE(mode):o}"])
        for file in "state", "region", "host", "error":
            self._note(f"{when}: {file} reads", [repr(self._host.get(f"iosched/{file}"))])
        self._note(f"{when}: depth reads", [re.sub(r"\d+", "N", self._host.get("iosched/depth"))])

    def _unused(self):
        for command in ("join REGION", "status DISK --json", "format DISK", "format REGION",
                        "doctor REGION --json", "metrics REGION",
                        "run REGION --bandwidth=4K -- true",
                        "calibrate DATA --json --step-ms=100 --max-depth=8 --model --overwrite"):
            self._srpctl("before srp", command)

    def _standalone(self):
        when, host = "standalone", self._host
        host.standalone("lun period=250ms\ncgroup /vm limit=100")
        host.set("iosched/host", host.name)
        self._files(when)
        for line in ("pool /a", "profile p burst=1", "cgroup /b pool=/a profile=p",
                     "cgroup /b remove", "profile p remove", "pool /a remove", "cgroup /c remove",
                     "cgroup /c limit=0"):
            self._write(when, "policy", line)
        self._write(when, "host", "two words")

        job = host.start("/vm", iodepth=8)
        sleep(1)
        self._tracepoints()
        self._note("io.stat of a workload has",
                   (key for key in io_stat("/vm")[host.number] if key.startswith("srp.")))
        for command in "status DISK --json", "metrics", "calibrate DATA":
            self._srpctl(when, command)
        job.stop()
        host.set("scheduler", "none")

    def _tracepoints(self):
        for path in glob.glob(TRACEPOINTS):
            event = f"tracepoint {path.split('/')[-2]}"
            for kind, name in re.findall(r"field:(.+) (\w+);", read(path)):
                if not name.startswith("common_"):
                    self._note(event, [f"has the field {name}: {kind}"])
            self._note(f"{event} prints", re.findall(r"(\w+=)%", read(path)))

    def _joined(self):
        when, host = "joined", self._host
        host.apply("lun period=250ms bandwidth=10M\npool /a limit=100\ncgroup /vm pool=/a\n"
                   "cgroup /absent\n")
        Cgroup("/vm").set("io.max", f"{host.number} riops=1000")
        self._srpctl(when, f"join REGION --host={host.name}")
        self._files(when)
        for file, value in (("policy", "cgroup /local"), ("policy", "pool /b"), ("host", "kvm2"),
                            ("region", "8")):
            self._write(when, file, value)

        for program in "env", "false", "no-such-program", "/tmp":
            self._srpctl(when, f"run REGION --bandwidth=4K --replica DATA -- {program}")
        job = host.start("/vm", iodepth=8)
        sleep(1)
        for command in ("status REGION --json", "metrics --local", "doctor --json",
                        "format REGION", "join REGION --host=kvm2",
                        "run REGION --bandwidth=1G --timeout=0s -- true"):
            self._srpctl(when, command)
        job.stop()
        for when in "joined", "after leaving":
            self._srpctl(when, "leave REGION")


def interface():
    return sorted(Interface().facts)
