# SPDX-License-Identifier: GPL-2.0-or-later
"""What each release wrote and offered, in a folder named after its commit.

tests/released/add writes a folder, and nothing in it is edited afterwards:

    plain.gz, tiered.gz   two regions, each with two hosts and two generations of policy
    plain.conf, tiered.conf   their policies, as the module printed them
    history.gz, journal   the files of srpctl record and srpctl balance, on those two LUNs
    answers.json          what srpctl made of all these: see offline.py
    interface.txt         what the module and srpctl offered in a guest: see live.py
"""

import gzip
from pathlib import Path

HERE = Path(__file__).resolve().parent
REGIONS = ("plain", "tiered")
HEADING = "# SPDX-License-Identifier: GPL-2.0-or-later\n"


def releases():
    found = sorted(path for path in HERE.iterdir() if path.is_dir() and path.name[0] not in "_.")
    if not found:
        raise FileNotFoundError(f"{HERE} holds no release")
    return found


def unpacked(release, name):
    return gzip.decompress((release / f"{name}.gz").read_bytes())


def text(release, name):
    return (release / name).read_text().removeprefix(HEADING)
