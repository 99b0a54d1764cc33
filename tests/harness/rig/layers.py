# SPDX-License-Identifier: GPL-2.0-or-later
"""Checks that the C files use only what lies below them: Documentation/architecture.md."""

import collections
import graphlib
import os
import re

SRPCTL = "tools/srpctl/"
CORE = ["compat", "core/base", "core/policy", "core/region", "core/alloc", "core/measure",
        "core/sched", "core/control"]
MODULE = CORE + ["kernel", "kernel/io", "kernel/cluster", "kernel/control", "srp_sysfs.c",
                 "srp_sched.c"]
TOOL = CORE + [SRPCTL + name for name in ("util", "sys", "labels", "region", "policy", "revise",
                                          "calibrate", "show", "doctor", "place", "import",
                                          "balance", "why", "cmd", "main.c")]
# At the top level, but ranked with these folders.
STRAYS = {"divvy.c": "core/alloc", "divvy.h": "core/alloc", "shared_block.c": "kernel/cluster"}


def layer(name):
    return name if name in MODULE + TOOL else STRAYS.get(name, os.path.dirname(name))


def may_use(user, used):
    return any(layer(user) in order and layer(used) in order[:order.index(layer(user)) + 1]
               for order in (MODULE, TOOL))


def includes(sources):
    """Yields (user, used, how) for {file: text}. A path that names no file is left as written."""
    for name, text in sources.items():
        for path in re.findall(r'^#include "(?!compat/generated/)(.*)"', text, re.M):
            yield name, SRPCTL + path if SRPCTL + path in sources else path, f"includes {path}"


def references(symbols):
    """Yields (user, used, how) for one program's {file: what nm prints of its object}."""
    homes = {symbol: name for name, listing in symbols.items()
             for symbol in re.findall(r" [A-TV-Z] (\S+)", listing)}
    for name, listing in symbols.items():
        for symbol in re.findall(r" U (\S+)", listing):
            if symbol in homes:
                yield name, homes[symbol], f"uses {symbol} of {homes[symbol]}"


def _cycles(uses):
    """A file and its header count as one."""
    graph = collections.defaultdict(dict)
    for user, used, how in uses:
        if user[:-2] != used[:-2]:
            graph[user[:-2]].setdefault(used[:-2], f"{user} {how}")
    while True:
        try:
            return graphlib.TopologicalSorter(graph).prepare()
        except graphlib.CycleError as error:
            ring = error.args[1][::-1]
            yield "a cycle: " + "; ".join(graph[a].pop(b) for a, b in zip(ring, ring[1:]))


def faults(sources, programs):
    """The sources are {file: text}, and each program is as for references()."""
    found = [f"{name}: no layer has this file's folder" for name in sources
             if layer(name) not in MODULE + TOOL]
    uses = [*includes(sources), *(use for symbols in programs for use in references(symbols))]
    for user, used, how in uses:
        if used not in sources:
            found.append(f"{user} {how}, but not by a path that names its folder")
        elif not may_use(user, used):
            found.append(f"{user} {how}, which does not lie below it")
    return list(dict.fromkeys([*found, *_cycles(uses)]))
