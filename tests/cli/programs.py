# SPDX-License-Identifier: GPL-2.0-or-later
"""Other people's programs that judge srpctl's output, fetched by the rig."""

import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(CHECKOUT / "tests/harness"))

from rig import packages, userland      # noqa: E402


def output(*command, **options):
    """Returns all that the command printed. It must succeed."""
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, timeout=120,
                          stderr=subprocess.STDOUT, encoding="utf-8", **options)
    if done.returncode:
        raise AssertionError(f"{command[0]}: exit status {done.returncode}\n{done.stdout}")
    return done.stdout


def installed(name):
    packages.install(name)
    return name


def promtool(*arguments, **options):
    """Its package would start a server, so it is only unpacked."""
    return output(userland.unpacked("prometheus", "prometheus") / "usr/bin/promtool", *arguments,
                  **options)
