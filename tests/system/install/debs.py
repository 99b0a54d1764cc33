# SPDX-License-Identifier: GPL-2.0-or-later
"""Builds the checkout's Debian packages in a chroot."""

from rig import CHECKOUT, cache, chroot
from rig.process import run

APT = " ".join(chroot.APT)


def builder():
    def fill(directory):
        root = chroot.copy(chroot.toolchain(), directory / "root")
        cache.progress("installing lintian, once")
        chroot.enter(root, *chroot.APT, "install", "lintian")

    return cache.entry(f"builder-{chroot.SUITE}", fill) / "root"


def build(directory):
    """Leaves the packages and their .changes file in the directory."""
    source = directory / "srp-iosched"
    run("rsync", "--archive", "--exclude=.git", f"--exclude-from={CHECKOUT}/.gitignore",
        f"{CHECKOUT}/", source)
    with cache.lock("build-dep"):
        chroot.enter(builder(), "sh", "-c",
                     f"dpkg-checkbuilddeps || {{ {APT} update && {APT} build-dep .; }}",
                     shared=directory, directory=source)
    return chroot.enter(builder(), "dpkg-buildpackage", "--no-sign",
                        shared=directory, directory=source)


def lintian(directory, log):
    """Returns the errors and warnings."""
    report = chroot.enter(builder(), "lintian", "--allow-root", "--display-info", "--fail-on=none",
                          *directory.glob("*.changes"), shared=directory)
    log(report)
    return [line for line in report.splitlines() if line.startswith(("E:", "W:"))]
