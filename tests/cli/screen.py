# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs srpctl in a terminal of tmux's."""

import os
import re
import time

from harness import SRPCTL
from programs import installed, output
from test_status import StatusCase

PATIENCE_S = 30


class ScreenCase(StatusCase):
    def tmux(self, *arguments):
        return output(installed("tmux"), "-u", "-f", "/dev/null", "-S", self.directory / "tmux",
                      *arguments, env={**os.environ, "LC_ALL": "C.UTF-8", "SHELL": "/bin/sh"})

    def launch(self, words, columns, settings="NO_COLOR="):
        """It takes the place of any earlier one. The terminal has 24 lines."""
        if not (self.directory / "tmux").exists():
            self.addCleanup(self.tmux, "kill-server")
        self.session = f"s{time.monotonic_ns()}"
        self.tmux("new-session", "-d", "-s", self.session, "-x", columns, "-y", 24, "-c",
                  self.directory, f"{settings} '{SRPCTL}' {words}; echo status $?; read _")

    def screen(self, *options):
        return self.tmux("capture-pane", "-p", "-t", self.session, *options)

    def shows(self, pattern, *keys):
        if keys:
            self.tmux("send-keys", "-t", self.session, *keys)
        deadline = time.monotonic() + PATIENCE_S
        while not re.search(pattern, screen := self.screen(), re.S):
            self.assertLess(time.monotonic(), deadline, f"no {pattern!r} in\n{screen}")
            time.sleep(0.05)
        return screen
