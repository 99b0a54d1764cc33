# SPDX-License-Identifier: GPL-2.0-or-later
"""Builds the checkout incrementally in the cache, in one directory for each kernel."""

import os
import shutil
from pathlib import Path

from . import CHECKOUT, Failure, cache, chroot, manager, packages
from .process import run

SRPCTL_PACKAGES = ("libblkid-dev", "libsmartcols-dev", "libjson-c-dev", "libncurses-dev",
                   "libaio-dev", "libsqlite3-dev", "libsystemd-dev", "libxml2-dev", "pkg-config",
                   "uuid-dev", "libdevmapper-dev")


def _forget_deleted_checkouts():
    for link in cache.ROOT.glob("build/*/checkout"):
        if not link.exists():
            shutil.rmtree(link.parent, ignore_errors=True)


def make(flavour, *arguments, fresh=False, root=None, source=CHECKOUT):
    """Runs make in the source tree's copy for that flavour. Returns the copy and the output."""
    packages.install("build-essential", "rsync")
    checkout = cache.key(str(source))
    home = cache.ROOT / "build" / checkout
    with cache.lock("build"):
        if not home.exists():
            _forget_deleted_checkouts()
            home.mkdir(parents=True)
            (home / "checkout").symlink_to(source)

    copy = home / flavour
    # The flags of a make that started the rig, such as KDIR, are not meant for this one.
    environment = {name: value for name, value in os.environ.items()
                   if name not in ("MAKEFLAGS", "MFLAGS", "MAKELEVEL", "KDIR", "VMLINUX")}
    with cache.lock(f"build-{checkout}-{flavour}"):
        if fresh:
            shutil.rmtree(copy, ignore_errors=True)
        run("rsync", "--recursive", "--links", "--perms", "--checksum", "--delete",
            "--exclude=.git", f"--exclude-from={source}/.gitignore", f"{source}/", copy)
        command = ("make", f"-j{os.cpu_count()}", *arguments)
        if root:
            return copy, chroot.enter(root, *command, shared=copy, directory=copy)
        return copy, run(*command, cwd=copy, env=environment)


def make_module(kernel, *arguments, target="module", flavour="module", **options):
    packages.install("dwarves", "libelf-dev", "xz-utils")
    return make(f"{flavour}-{kernel.release}", target, *kernel.make_arguments, *arguments,
                root=kernel.root, **options)


def make_tools(target, **options):
    packages.install(*SRPCTL_PACKAGES)
    return make("tools", target, **options)[0]


def module(kernel, source=CHECKOUT):
    return make_module(kernel, source=source)[0] / "srp-iosched.ko"


def kunit(kernel):
    return make_module(kernel, "KUNIT=1")[0] / "tests/unit/kunit/srp-kunit.ko"


def srpctl(source=CHECKOUT):
    return make_tools("srpctl", source=source) / "srpctl"


def release_source(commit):
    """That commit's tree, in the cache. Only its Makefile knows where its sources lie."""
    def fill(directory):
        with cache.scratch() as scratch:
            run("git", "archive", f"--output={scratch}/tar", name, cwd=CHECKOUT)
            run("tar", "-xf", scratch / "tar", "-C", directory)

    packages.install("git")
    try:
        name = run("git", "rev-parse", "--verify", f"{commit}^{{commit}}", cwd=CHECKOUT).strip()
    except Failure:
        raise Failure(f"the release {commit} is built from git's history, and this tree lacks that "
                      "commit: use a full clone, or run 'git fetch --unshallow'") from None
    return cache.entry(f"release-{name}", fill)


def systemd(kernel):
    return manager.tree()


def storage_daemon(_kernel):
    packages.install("qemu-system-common")
    return Path("/usr/bin/qemu-storage-daemon")


def check_programs():
    return make_tools("check-programs") / "build/tests"


def fuzzers():
    packages.install("clang", "libclang-rt-dev")
    return make_tools("fuzzers") / "build/fuzz"


def bench_lun(kernel):
    return make_module(kernel, target="bench-lun")[0] / "tests/bench/lun/bench_lun.ko"


def readers(_kernel=None):
    return make_tools("build/bench/readers") / "build/bench/readers"


def period_timer():
    return make_tools("build/bench/period") / "build/bench/period"


def period_loop():
    return make_tools("build/bench/period_loop") / "build/bench/period_loop"


def period_slots(_kernel=None):
    return make_tools("build/bench/period_slots") / "build/bench/period_slots"
