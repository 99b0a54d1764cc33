# SPDX-License-Identifier: GPL-2.0-or-later
"""A pseudo-terminal, for what srpctl does only on one."""

import os

from .cleanup import defer
from .system import run

END_MARK = b"\0"


def open_terminal():
    """Returns the descriptors of the user's end and of the program's."""
    os.mkdir("/dev/pts")
    defer(os.rmdir, "/dev/pts")
    run("mount", "-t", "devpts", "pts", "/dev/pts")
    defer(run, "umount", "/dev/pts")
    ends = os.openpty()
    for end in ends:
        defer(os.close, end)
    return ends


def read_terminal(ours, theirs):
    """Returns all that was written to the program's end so far.

    The kernel passes it on in the background, so one read may get only a part.
    """
    os.write(theirs, END_MARK)
    shown = b""
    while not shown.endswith(END_MARK):
        shown += os.read(ours, 4096)
    return shown[:-len(END_MARK)].decode()
