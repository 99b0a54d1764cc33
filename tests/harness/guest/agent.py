# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs the calls that rig/qemu.py sends, one JSON line each."""

import importlib
import json
import sys
import traceback

from .expect import Unmet
from .system import write


def reply(**message):
    # NUL sets the reply apart from what the call printed.
    print("\0" + json.dumps(message))
    # This tells the host that it has the whole kernel log of the call.
    write("/dev/kmsg", "<2>agent: replied\n")


def main():
    reply(result=None)
    for line in sys.stdin:
        path, arguments = json.loads(line)
        module, function = path.rsplit(".", 1)
        try:
            reply(result=getattr(importlib.import_module(module), function)(*arguments))
        except Unmet as unmet:
            reply(error=str(unmet))
        except Exception:
            reply(error=traceback.format_exc())


if __name__ == "__main__":
    main()
