# SPDX-License-Identifier: GPL-2.0-or-later
"""Which QEMU runs a guest.

With CPUs in parallel, QEMU can miss a patch to the kernel's code, and Debian 13's does so less
often than Debian 12's. See Documentation/testing.md.
"""

from . import cache, chroot, packages
from .process import run

PACKAGE = "qemu-system-x86"
PROGRAM = "qemu-system-x86_64"


def _unpack(directory):
    packages.install("mmdebstrap", "debian-archive-keyring")
    cache.progress(f"fetching Debian {chroot.SUITE}'s QEMU")
    run("mmdebstrap", "--mode=chrootless", "--variant=extract", f"--include={PACKAGE}",
        '--aptopt=Acquire::Languages "none"', chroot.SUITE, directory / "root",
        f"deb {packages.mirror()} {chroot.SUITE} main")


def command(cpus):
    """Gets the QEMU for a guest with that many CPUs, and returns the words that start it."""
    if cpus == 1:
        packages.install(PACKAGE)
        return [PROGRAM]
    usr = cache.entry(f"qemu-{chroot.SUITE}", _unpack) / "root/usr"
    libraries = usr / "lib/x86_64-linux-gnu"
    return [libraries / "ld-linux-x86-64.so.2", "--library-path", libraries, usr / "bin" / PROGRAM,
            "-L", usr / "share/qemu", "-L", usr / "share/seabios"]
