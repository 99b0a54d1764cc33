# SPDX-License-Identifier: GPL-2.0-or-later
"""The kernels of Debian's next release and its backports. They need that release's compiler."""

import functools
import re

from guest.scenario import KERNELS, STOCK

from . import cache, chroot

NEWEST, EACH = "newest", "backports"


@functools.cache
def offered():
    """Today's kernel packages. The lists are apart from the chroot's, which others copy."""
    lists = cache.entry(f"lists-{chroot.SUITE}", lambda into: (into / "partial").mkdir())
    option = f"-oDir::State::Lists={lists} -oDir::Cache::pkgcache= -oDir::Cache::srcpkgcache="
    with cache.lock(lists.name):
        found = chroot.enter(chroot.toolchain(), "sh", "-ec", f"apt-get {option} -qq update; "
                             f"apt-cache {option} search --names-only ^linux-", shared=lists)
    return {line.split()[0] for line in found.splitlines()}


def series(packages):
    """Those after the stock ones, oldest first."""
    def number(name):
        return [int(part) for part in name.split(".")]

    names = {match[1] for package in packages
             if (match := re.fullmatch(r"linux-headers-(\d+\.\d+)\.\d+\+deb\d+-amd64", package))}
    return sorted((name for name in names if number(name) > number(STOCK[-1])), key=number)


def expand(name):
    """The kernels that a name on the command line stands for."""
    if name == EACH:
        return series(offered())
    return series(offered())[-1:] if name == NEWEST else [name]


def has(name):
    """Whether that is a series, such as 7.2, or a release, such as 7.2.6, to look for here."""
    return name not in KERNELS and bool(re.fullmatch(r"\d+\.\d+(\.\d+)?", name))


def root(name, choose):
    """A chroot in which the packages that choose(name, offered) gives are installed."""
    def fetch(directory):
        cache.progress(f"fetching Debian {chroot.SUITE}'s {name} kernel")
        packages = choose(name, offered())
        system = chroot.copy(chroot.toolchain(), directory / "root")
        chroot.enter(system, *chroot.APT, "-t", chroot.BACKPORTS, "install", *packages,
                     "tiny-initramfs")

    return cache.entry(f"stock-{name}", fetch) / "root"


def added_to(kernels, wanted):
    """They can run whatever the newer stock kernel does."""
    return (*kernels, *filter(has, wanted)) if STOCK[-1] in kernels else kernels
