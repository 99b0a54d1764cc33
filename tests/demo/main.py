# SPDX-License-Identifier: GPL-2.0-or-later
"""Shows srp on two QEMU guests that share an iSCSI LUN, and draws what it measured."""

import argparse
import collections
import textwrap
from pathlib import Path

from rig import CHECKOUT, Failure, cache, process, san
from rig.workshop import Workshop

from . import chart
from .showcase import VMS, Untuned

LOG_LINES_KEPT = 200


def print_phase(phase):
    print(f"\n{phase.title}\n  {'cgroup':12}{'host':8}{'wanted':>8}{'delivered':>11}")
    for vm, (_, host) in VMS.items():
        wanted, delivered = phase.wanted[vm], phase.delivered[vm]
        error = f"{delivered / wanted - 1:+8.1%}" if wanted else ""
        print(f"  {vm:12}{host:8}{wanted:8.0f}{delivered:11.0f}{error}")
    print(f"  {'all':28}{phase.total:11.0f}\n")


def play(rig):
    showcase = Untuned(rig, cache.progress)
    for number, phase in enumerate(showcase.play(Untuned.SETTLE_S, measure_s=16)):
        if number == 0:
            print(f"\nThe policy\n{textwrap.indent(showcase.policy, '  ')}", end="")
        print_phase(phase)
    print(f"srpctl status, on {san.HOSTS[0]}")
    print(textwrap.indent(rig.call(san.HOSTS[0], "status"), "  "))
    return showcase


def main():
    parser = argparse.ArgumentParser(prog="tests/demo/run", description=__doc__)
    parser.add_argument("picture", nargs="?", type=Path, default=CHECKOUT / "build/demo.svg",
                        help="the SVG file to write (default: build/demo.svg)")
    picture = parser.parse_args().picture

    log = collections.deque(maxlen=LOG_LINES_KEPT)
    with cache.scratch() as directory:
        cache.progress("building the module and srpctl")
        workshop = Workshop(directory)
        san.prepare(workshop)
        workshop.pack()
        cache.progress("starting the iSCSI target and two guests")
        try:
            with san.start(workshop, log.append) as rig:
                showcase = play(rig)
        except Failure as failure:
            raise Failure("\n".join([*log, str(failure)])) from None

    picture.parent.mkdir(parents=True, exist_ok=True)
    picture.write_text(chart.draw(showcase))
    print(f"Throughput over time is drawn in {picture}")


if __name__ == "__main__":
    process.supervise(main)
