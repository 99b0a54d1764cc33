# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian systems in directories of the cache. Making or entering one takes root."""

import os

from . import Failure, cache, packages
from .process import run

SUITE = "trixie"
BACKPORTS = f"{SUITE}-backports"

APT = ("apt-get", "--yes", "--quiet", "--no-install-recommends")
ENVIRONMENT = ("PATH=/usr/sbin:/usr/bin", "LC_ALL=C.UTF-8", "HOME=/root",
               "DEBIAN_FRONTEND=noninteractive")

# Runs in namespaces of its own, so neither its mounts nor its processes outlast it.
ENTER = """
root=$1 shared=$2 directory=$3
shift 3
mount -t proc proc "$root/proc"
if [ -n "$shared" ]; then
    mkdir -p "$root$shared"
    mount --bind "$shared" "$root$shared"
fi
exec chroot "$root" env --ignore-environment --chdir="$directory" "$@"
"""


def enter(root, *command, shared="", directory="/"):
    """Runs a command inside. The directory shared is seen there under its own path."""
    return run("unshare", "--mount", "--pid", "--kill-child", "sh", "-ec", ENTER, "sh",
               root, shared, directory, *ENVIRONMENT, *command)


def bootstrap(root, *names):
    """Makes a minimal system with these packages. It starts no service when entered."""
    if os.geteuid():
        raise Failure(f"making a Debian {SUITE} chroot takes root: run this with sudo")
    packages.install("mmdebstrap", "debian-archive-keyring")
    cache.progress(f"making a Debian {SUITE} chroot, once")
    mirror = packages.mirror()
    run("nice", "mmdebstrap", "--mode=root", "--variant=apt", "--skip=cleanup/apt/lists",
        "--dpkgopt=force-unsafe-io", '--aptopt=Acquire::Languages "none"',
        f"--include={','.join(names)}", SUITE, root,
        *(f"deb {mirror} {suite} main" for suite in (SUITE, BACKPORTS)))
    veto = root / "usr/sbin/policy-rc.d"
    veto.write_text("#!/bin/sh\nexit 101\n")
    veto.chmod(0o755)


def system(*names):
    """The cached system with these packages. Change only a copy of it."""
    return cache.entry(f"{SUITE}-{cache.key(names)}",
                       lambda directory: bootstrap(directory / "root", *names)) / "root"


def copy(original, root):
    """Makes a system of one's own, with today's package lists."""
    run("cp", "--archive", "--reflink=auto", original, root)
    enter(root, *APT, "update")
    return root


def toolchain():
    return system("build-essential", "pahole", "xz-utils", "zstd", "kmod")
