# SPDX-License-Identifier: GPL-2.0-or-later
"""The kernel's tables of labels, written by hand."""

from .system import read

NAMES = "/sys/kernel/srp/names"
VOLUMES = "/sys/kernel/srp/volumes"
MIB = 2048      # sectors


def supply(file, lines):
    text = "".join(f"{line}\n" for line in (*lines, "end")).encode()
    with open(file, "wb", buffering=0) as table:
        while text:
            text = text[table.write(text):]


def machine_scope(number, name):
    name = name.replace("-", r"\x2d")
    return rf"/machine.slice/machine-qemu\x2d{number}\x2d{name}.scope"


def volume(name, disk, *ranges):
    """A line for a volume that has these (start, length), in MiB of the whole disk."""
    diskseq = read(f"{disk.sysfs}/diskseq")
    return " ".join([f"volume {name} sectors={sum(length for _, length in ranges) * MIB}",
                     *(f"extent={diskseq}:{start * MIB}+{length * MIB}"
                       for start, length in ranges)])


def within(disk, start, length):
    """The options that keep a job to so many MiB of the whole disk."""
    return {"filename": disk.path, "offset": f"{start}m", "size": f"{length}m"}
