# SPDX-License-Identifier: GPL-2.0-or-later
"""The cache outside the checkout, which several checkouts may use at once."""

import contextlib
import fcntl
import hashlib
import os
import shutil
import sys
import tempfile
from pathlib import Path

ROOT = Path(os.environ.get("SRP_CACHE") or Path.home() / ".cache/srp").resolve()


def progress(message):
    print(f"... {message}", file=sys.stderr)


def key(*inputs):
    return hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]


@contextlib.contextmanager
def lock(name):
    (ROOT / "locks").mkdir(parents=True, exist_ok=True)
    with open(ROOT / "locks" / name, "w") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            progress(f"waiting for another run to finish with {name}")
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


def entry(name, fill):
    """Returns the directory of that name, made by fill(directory) if it is not complete."""
    directory = ROOT / name
    complete = directory / ".complete"
    if not complete.exists():
        with lock(name):
            if not complete.exists():
                shutil.rmtree(directory, ignore_errors=True)
                directory.mkdir()
                fill(directory)
                complete.touch()
    return directory


@contextlib.contextmanager
def scratch():
    with tempfile.TemporaryDirectory(prefix="srp-", ignore_cleanup_errors=True) as directory:
        yield Path(directory)
