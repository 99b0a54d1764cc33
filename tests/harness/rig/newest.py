# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian's newest kernel. It is in backports, and needs that release's compiler."""

from guest.scenario import STOCK

from . import cache, chroot

NAME = "newest"


def _fetch(directory):
    root = chroot.copy(chroot.toolchain(), directory / "root")
    cache.progress(f"fetching the kernel of {chroot.BACKPORTS}")
    chroot.enter(root, *chroot.APT, "-t", chroot.BACKPORTS, "install", "linux-headers-amd64",
                 "linux-image-amd64", "tiny-initramfs")


def root():
    """A chroot in which the kernel and its headers are installed."""
    return cache.entry(f"stock-{NAME}", _fetch) / "root"


def added_to(kernels):
    """It can run whatever the newer stock kernel does."""
    return (*kernels, NAME) if STOCK[-1] in kernels else kernels
