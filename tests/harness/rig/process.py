# SPDX-License-Identifier: GPL-2.0-or-later
"""Child processes that never outlive the rig."""

import os
import shlex
import signal
import socket
import subprocess
import sys
import threading

from . import Failure

_lock = threading.Lock()
_children = set()
_closing = threading.Event()


def start(*command, **options):
    """Starts a command in a process group of its own. Pair it with stop()."""
    options.setdefault("stdin", subprocess.DEVNULL)
    with _lock:
        if _closing.is_set():
            raise SystemExit
        # The death signal covers a rig that is killed outright.
        child = subprocess.Popen(["setpriv", "--pdeathsig", "KILL", *map(str, command)],
                                 start_new_session=True, **options)
        _children.add(child)
    return child


def stop(child):
    if child.poll() is None:
        try:
            os.killpg(child.pid, signal.SIGKILL)
        except ProcessLookupError:
            pass
    child.wait()
    with _lock:
        _children.discard(child)


def run(*command, timeout=None, **options):
    """Returns what a command printed, or raises Failure with it."""
    child = start(*command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
                  text=True, errors="replace", **options)
    try:
        output, _ = child.communicate(timeout=timeout)
        outcome = child.returncode and f"exit status {child.returncode}"
    except subprocess.TimeoutExpired:
        stop(child)
        output, _ = child.communicate()
        outcome = f"still running after {timeout} s"
    finally:
        stop(child)
    if outcome:
        raise Failure(f"{output}{shlex.join(map(str, command))}: {outcome}")
    return output


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def supervise(main):
    """Exits with main()'s status, and ends every child however main() ends."""
    signals = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    for number in signals:
        signal.signal(number, lambda caught, _: sys.exit(128 + caught))
    try:
        sys.exit(main())
    except Failure as failure:
        sys.exit(str(failure))
    finally:
        for number in signals:
            signal.signal(number, signal.SIG_IGN)
        with _lock:
            _closing.set()
            children = list(_children)
        for child in children:
            stop(child)
