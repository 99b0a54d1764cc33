# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs srpctl in a scratch directory."""

import contextlib
import fcntl
import json
import os
import subprocess
import tempfile
import termios
import textwrap
import unittest
from pathlib import Path

SRPCTL = os.path.abspath(os.environ.get("SRPCTL", "srpctl"))
MIB = 1 << 20


def slow(test):
    """Keeps a test, or a class of them, out of make check: it waits, or fetches a program."""
    test.slow = True
    return test


class Case(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def write(self, name, content):
        """Returns the name, which srpctl finds in its working directory."""
        if isinstance(content, str):
            content = textwrap.dedent(content).lstrip("\n").encode()
        (self.directory / name).write_bytes(content)
        return name

    def blank(self, name="region", size=16 * MIB):
        with open(self.directory / name, "wb") as file:
            file.truncate(size)
        return self.directory / name

    def srpctl(self, *arguments, status=0, **options):
        options.setdefault("env", {**os.environ, "TMPDIR": str(self.directory)})
        done = subprocess.run([SRPCTL, *map(str, arguments)], cwd=self.directory, timeout=60,
                              capture_output=True, encoding="utf-8", **options)
        self.assertEqual(done.returncode, status, done.stderr)
        return done

    def refusal(self, *arguments, status=1):
        """Returns the message of a command that must fail and print no result."""
        done = self.srpctl(*arguments, status=status)
        self.assertEqual(done.stdout, "")
        return done.stderr

    def apply(self, policy, *arguments, **options):
        return self.srpctl("apply", "region", self.write("policy.conf", policy), *arguments,
                           **options)

    def stored_policy(self):
        return self.srpctl("policy", "region").stdout

    def on_terminal(self, *arguments, typed="", status=0, **options):
        """Returns all that the terminal shows."""
        ours, its = os.openpty()
        os.write(ours, typed.encode())
        done = subprocess.run([SRPCTL, *arguments], cwd=self.directory, timeout=60, stdout=its,
                              stderr=its, start_new_session=True, encoding="utf-8",
                              preexec_fn=lambda: fcntl.ioctl(1, termios.TIOCSCTTY, 0), **options)
        os.close(its)
        shown = b""
        with contextlib.suppress(OSError):      # the end of a terminal's output is an error
            while chunk := os.read(ours, 65536):
                shown += chunk
        os.close(ours)
        self.assertEqual(done.returncode, status, shown)
        return shown.decode().replace("\r\n", "\n")

    def plan(self, policy, demands, *arguments):
        return json.loads(self.srpctl("plan", self.write("policy.conf", policy),
                                      self.write("demands.csv", demands), "--json",
                                      *arguments).stdout)


def by(key, objects):
    return {each[key]: each for each in objects}
