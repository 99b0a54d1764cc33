# SPDX-License-Identifier: GPL-2.0-or-later
"""Reads what srpctl prints, and tells what a later build has lost of it."""

import json
import re

TYPES = {dict: "object", list: "list", str: "string", bool: "boolean", int: "integer",
         float: "fraction"}
SERIES_ORDER = ("device", "slot", "pool", "cgroup")

# By release and command: what a value was, and what it has been corrected to.
#
# In "torn", the slot that is damaged had part of Q and 313 of the array's 1032 IOPS. The first
# release took what the other host was delivered for the whole capacity, though a sixth of Q lay
# unused. Now it is seven eighths of what Q would yield, and two workloads share the difference.
#
# The pattern that "import" printed for db1 also took in any domain such as sales-db1.
#
# The predictions of "balance" took no account of the limits, caps and pools in the target's policy.
BALANCE = "balance plain tiered --from=history --journal="
DB1_KEYS = "shares=5000 total_bytes_sec=10M read_iops_sec=400"
CORRECTED = {
    ("f576949", "status torn --json"): {719: 765, 88: 112},
    ("f576949", "metrics torn"): {"719.079": "765.473", "88.341": "111.538", "88.34": "111.537"},
    ("f576949", "import domain.xml"): {
        rf"cgroup /machine.slice/machine-qemu\x2d*\x2ddb1.scope {DB1_KEYS}": f"vm db1 {DB1_KEYS}"},
    ("f576949", f"{BALANCE}missing --json --rules=rules --prefer=data"): {
        32797: 34180, 33136: 34690, 39921: 41224},
    ("f576949", f"{BALANCE}journal --json --cooldown=36500d"): {32276: 32275},
    ("f576949", f"{BALANCE}journal --json --cooldown=0 --max-moves=1 --now --mover=false"): {
        36541: 35974, 37026: 36594},
}
CORRECTED_FIELDS = re.compile(r"(capacity|entitlement)_iops|latency_us$|^\.output\[0\]$")

# What a release refused as wrong usage, and has since been given a meaning: its exit status now.
SINCE_ACCEPTED = {("f576949", "status plain tiered"): {"exit status": 0}}


def metrics(text):
    """Returns {name: {"type", "series"}}. The order of the series is no part of the format."""
    found = {name: {"type": kind, "series": []}
             for name, kind in re.findall(r"^# TYPE (\S+) (\S+)$", text, re.M)}
    for name, labels, value in re.findall(r"^(\w+)\{(.*)\} (\S+)$", text, re.M):
        found[name]["series"].append(
            {"labels": dict(re.findall(r'(\w+)="((?:\\.|[^"\\])*)"', labels)),
             "value": repr(float(value))})
    for metric in found.values():
        metric["series"].sort(key=lambda one: [one["labels"].get(key, "") for key in SERIES_ORDER])
    return found


def document(text):
    """Returns the JSON, less the wording of its sentences for people, which may change."""
    found = json.loads(text)
    if "warnings" in found:
        found["warnings"] = list(map(type_of, found["warnings"][:1]))
    for objects, key in ("moves", "reason"), ("workloads", "stays"):
        for each in found.get(objects, ()):
            if each.get(key):
                each[key] = type_of(each[key])
    return found


def type_of(value):
    return TYPES[type(value)]


def fields(value, path=""):
    """Yields the path of each field, and once more with its type unless it is null."""
    if path:
        yield path
        if value is not None:
            yield f"{path}: {type_of(value)}"
    if isinstance(value, dict):
        for key, each in value.items():
            yield from fields(each, f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from fields(each, f"{path}[]")


def _due(then, path, corrected):
    return corrected.get(then, then) if corrected and CORRECTED_FIELDS.search(path) else then


def losses(then, now, path="", corrected=None):
    """Yields a sentence for each value that is gone or has changed. Objects may gain fields."""
    if isinstance(then, dict) and isinstance(now, dict):
        for key, value in then.items():
            if key in now:
                yield from losses(value, now[key], f"{path}.{key}", corrected)
            else:
                yield f"{path}.{key} is gone"
    elif isinstance(then, list) and isinstance(now, list):
        if len(then) != len(now):
            yield f"{path} had {len(then)} entries, and has {len(now)}"
        for index, pair in enumerate(zip(then, now)):
            yield from losses(*pair, f"{path}[{index}]", corrected)
    elif type(then) is not type(now) or now != _due(then, path, corrected):
        yield f"{path} was {json.dumps(then):.200}, and is {json.dumps(now):.200}"
