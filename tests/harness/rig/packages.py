# SPDX-License-Identifier: GPL-2.0-or-later
"""Debian packages: installed if they are harmless, else only unpacked into the cache."""

import contextlib
import functools
import os
import re
import subprocess

from . import Failure, cache
from .process import run

APT = ("env", "LC_ALL=C", "DEBIAN_FRONTEND=noninteractive", "apt-get",
       "-o", "DPkg::Lock::Timeout=600", "--no-install-recommends")


def _apt_as_root(*arguments):
    # This stays on the terminal: sudo may ask for a password, and dpkg must not be killed.
    sudo = ["sudo"] if os.geteuid() else []
    if subprocess.run([*sudo, *APT, "-qq", *arguments], stdout=subprocess.DEVNULL).returncode:
        raise Failure(f"apt-get {' '.join(arguments)} failed")


@functools.cache
def _update():
    _apt_as_root("update")


@contextlib.contextmanager
def _apt():
    """Takes turns with the other tests: apt does not wait for the lock on its lists."""
    with cache.lock("apt"):
        _update()
        yield


@functools.cache
def _installed():
    listing = run("dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n")
    return set(re.findall(r"^(\S+) installed$", listing, re.M))


def install(*names):
    missing = sorted(set(names) - _installed())
    if missing:
        cache.progress(f"installing {' '.join(missing)}")
        with _apt():
            _apt_as_root("install", *missing)
        _installed.cache_clear()


def mirror():
    """Where this machine gets Debian from."""
    with _apt():
        found = run("apt-get", "indextargets", "--format", "$(REPO_URI)",
                    "Origin: Debian", "Label: Debian").split()
    if not found:
        raise Failure("this machine's apt sources name no Debian mirror")
    return found[0]


def offered(prefix):
    """The packages whose names begin so, less those that others only refer to."""
    with _apt():
        found = run("apt-cache", "search", "--names-only", f"^{prefix}")
    return {line.split()[0] for line in found.splitlines()}


def dependencies(name):
    with _apt():
        return re.findall(r"Depends: (\S+)", run("env", "LC_ALL=C", "apt-cache", "depends", name))


def missing_libraries(*names):
    """The library packages that these need and this machine lacks."""
    with _apt():
        return re.findall(r"^Inst (lib\S+)", run(*APT, "--simulate", "install", *names), re.M)


def unpack(directory, *names):
    """Extracts packages without running their scripts."""
    with cache.scratch() as downloads:
        with _apt():
            run(*APT, "download", *names, cwd=downloads)
        for package in downloads.glob("*.deb"):
            run("dpkg", "-x", package, directory)
