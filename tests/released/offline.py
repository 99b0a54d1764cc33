# SPDX-License-Identifier: GPL-2.0-or-later
"""What srpctl is asked with no guest, in a directory with copies of a release's files.

A release's answers.json holds the commands that it was asked, and only those are asked again.
So the lists may grow, but the INPUTS that a release has answered must stay as they are.
"""

import contextlib
import os
import re
import subprocess
import threading

from guest.image import BLOCK, HOST, PART, Image

from . import REGIONS, output, text, unpacked

BEAT_S = 0.02
SEQUENCE = 4        # its place among the fields of HOST
STORED = "plain tiered --from=history --journal=journal"
FOR_EVER = "--cooldown=36500d"

INPUTS = {
    "demands.csv": "host,cgroup,demand,hit_ratio\nkvm1,/db,max,0.9\nkvm1,/batch-1,max,0.1\n"
                   "kvm2,/batch-2,20,0.5\nkvm2,/web,max,0.5\nkvm2,/other,40,0.7\n",
    "rules": "lun tiered free=1T store=/dev/pv2 pattern=random\nlun plain free=10G\n"
             "cgroup /db size=400G disk=vg/db host=kvm1 lun=plain\ncgroup /* size=60G\n"
             "together /web /mail\napart /batch-*\npin /bulk host=kvm2 lun=plain\n"
             "model k1=1 k2=64 k3=-2 k4=3\n",
    "domain.xml": "<domain type='kvm'><name>db1</name><blkiotune><weight>500</weight></blkiotune>"
                  "<devices><disk type='block' device='disk'><target dev='vda'/><iotune>"
                  "<total_bytes_sec>10485760</total_bytes_sec><read_iops_sec>400</read_iops_sec>"
                  "</iotune></disk></devices></domain>\n",
    "misspelt.conf": "pool /a limt=500\n",
    "overdrawn.conf": "pool /a reservation=500 limit=100\n",
    "notes": "neither a region, a history nor a journal\n" * 200,
}

# The output of these is compared too. "torn" is "plain" with its newer policy and a slot damaged.
QUESTIONS = {
    "regions": [
        *(f"{command} {region}{flags}" for region in (*REGIONS, "torn")
          for command, flags in (("policy", ""), ("status", " --json"))),
        "metrics tiered", "metrics torn", "metrics missing",
        "place plain tiered", "place plain tiered --json --replica=plain",
    ],
    "policies": [
        "plan plain.conf demands.csv --capacity=1000 --json",
        "plan tiered.conf demands.csv --json",
        "import domain.xml", "import domain.xml --exact --disks=vda",
    ],
    "history": [
        "balance plain tiered --from=history --journal=missing --json",
        "balance plain tiered --from=history --journal=missing --json --rules=rules --prefer=data",
    ],
    "journal": [
        f"balance {STORED} --json {FOR_EVER}",
        f"balance {STORED} --json --cooldown=0 --max-moves=1 --now --mover=false",
    ],
}

# Of these only the exit status is: what they print is for people.
EXITS = [
    "--help", "--version", "help status", "", "no-such-command", "status",
    "status plain --no-such-flag --help", "status plain tiered", "status missing", "status blank",
    "status plain --histograms", "policy blank", "policy notes", "format plain", "format notes",
    "format blank --hosts=0", "format missing", "apply plain tiered.conf --dry-run",
    "apply plain misspelt.conf", "apply plain overdrawn.conf", "apply plain missing",
    "apply blank plain.conf", "apply plain", "plan misspelt.conf demands.csv",
    "plan plain.conf notes", "join plain", "leave plain", "calibrate plain",
    "calibrate plain --overwrite", "top plain --sort=queued", "top plain --sort=colour",
    "metrics plain --local --output=metrics.prom", "record missing --output=history",
    "record plain --output=notes --duration=1ms", "record plain --interval=30", "import notes",
    "balance plain tiered --from=notes --journal=journal", f"balance {STORED} --journal=notes",
    f"balance {STORED} --now", f"balance {STORED} --segregate --html=report.html",
    *(f"balance {STORED} --prefer={what}" for what in ("effect", "quiet", "speed")),
    *(f"place tiered --bandwidth=1K --turns=turns --policy={name}"
      for name in ("round-robin", "static", "sm-r1", "sm-r2", "sm-r3", "no-such-policy")),
    "place plain --bandwidth=100G", "run plain -- true", "run plain --bandwidth=1M",
]

SAMPLE_VALUES = ("10", "1000", "10s", "10M")


def _write_sparse(path, data):
    with open(path, "wb") as file:
        file.write(data[:BLOCK])
        for offset in range(BLOCK, len(data), BLOCK):
            if (block := data[offset:offset + BLOCK]) != bytes(BLOCK):
                os.pwrite(file.fileno(), block, offset)
        file.truncate(len(data))


def lay_out(release, directory):
    for name in *REGIONS, "history":
        _write_sparse(directory / name, unpacked(release, name))
    for name in "journal", *(f"{region}.conf" for region in REGIONS):
        (directory / name).write_text(text(release, name))
    for name, content in INPUTS.items():
        (directory / name).write_text(content)
    _write_sparse(directory / "blank", bytes(1 << 20))

    _write_sparse(directory / "torn", unpacked(release, "plain"))
    torn = Image(directory / "torn")
    torn.corrupt(torn.text_offset(max(0, 1, key=torn.generation)))
    torn.corrupt(torn.slot_offset(1) + PART.size + HOST.size)


def _slots(image, count):
    for slot in range(count):
        part = image.read(image.slot_offset(slot), image.slot_bytes)
        body = part[PART.size:PART.unpack_from(part)[2]]
        yield image, slot, list(HOST.unpack_from(body)), body[HOST.size:]


@contextlib.contextmanager
def hosts_alive(directory):
    """Raises the sequence numbers in the hosts' slots, and leaves all else as it was written."""
    slots = [slot for name, count in (*((name, 2) for name in REGIONS), ("torn", 1))
             for slot in _slots(Image(directory / name), count)]
    stop = threading.Event()

    def beat():
        while not stop.wait(BEAT_S):
            for image, slot, host, loads in slots:
                host[SEQUENCE] += 1
                image.write_part(image.slot_offset(slot), b"SRPHSLOT", HOST.pack(*host) + loads)

    thread = threading.Thread(target=beat)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def _run(srpctl, directory, command):
    return subprocess.run([srpctl, *command.split()], cwd=directory, stdin=subprocess.DEVNULL,
                          capture_output=True, encoding="utf-8", timeout=60)


def exit_status(srpctl, directory, command):
    return {"exit status": _run(srpctl, directory, command).returncode}


def answer(srpctl, directory, command):
    done = _run(srpctl, directory, command)
    if command.startswith("metrics"):
        printed = output.metrics(done.stdout)
    elif "--json" in command and done.stdout:
        printed = output.document(done.stdout)
        if command.startswith("balance"):
            printed["warnings"].clear()     # one comes with the history's age
    else:
        printed = done.stdout.splitlines()
    return {"exit status": done.returncode, "output": printed}


def flag_trials(srpctl, directory):
    """Yields a command for each flag in srpctl's help. It exits with 0 if the flag is taken."""
    overview = _run(srpctl, directory, "--help").stdout
    for command in re.findall(r"^  (\w+) {2,}[A-Z]", overview, re.M):
        yield f"{command} --help"
        usage = _run(srpctl, directory, f"{command} --help").stdout.splitlines()[0]
        for flag, value in re.findall(r"\[(--[\w-]+) ?(\w*)\]", usage):
            trials = [f"{command} {flag}{value and '=' + each} --help" for each in SAMPLE_VALUES]
            yield min(trials, key=lambda trial: _run(srpctl, directory, trial).returncode)
