# SPDX-License-Identifier: GPL-2.0-or-later
"""fio jobs."""

import json
import os
import signal
import subprocess
import tempfile

from .cgroup import Cgroup, io_stat
from .cleanup import defer
from .expect import Unmet
from .system import wait_for

DEFAULTS = {"rw": "randread", "bs": "4k", "direct": 1, "ioengine": "libaio", "iodepth": 64,
            "time_based": 1, "runtime": "24h", "norandommap": 1, "randrepeat": 0,
            "thread": 1, "disk_util": 0}


class Job:
    """Runs fio in a cgroup, and returns once its IO has reached the disk.

    The options are fio's own. They override DEFAULTS, and None takes a default away.
    With wait=False it returns at once, as a job whose writes stay in the page cache must.
    """

    def __init__(self, disk, cgroup, wait=True, **options):
        self.cgroup = Cgroup(cgroup)
        self._output = tempfile.TemporaryFile("w+")
        self._ended = False
        settings = [f"--{name}={value}" for name, value in {**DEFAULTS, **options}.items()
                    if value is not None]

        def ios():
            counters = io_stat(cgroup).get(disk.number, {})
            return [counters.get(name, "0") for name in ("rios", "wios", "dios")]

        before = ios()
        self._fio = subprocess.Popen(
            ["fio", "--output-format=json", "--eta=never", "--name=job", *settings],
            stdin=subprocess.DEVNULL, stdout=self._output, stderr=subprocess.STDOUT,
            preexec_fn=self.cgroup.enter, start_new_session=True)
        self.pid = self._fio.pid
        defer(self._finish)
        if wait:
            wait_for(f"fio's first IO in {cgroup}",
                     lambda: ios() != before or not self.running, within=60)
            if self._fio.poll():
                self.result()

    @property
    def running(self):
        return self._fio.poll() is None

    def stop(self):
        """Lets the outstanding IO finish, and returns fio's report."""
        self._fio.send_signal(signal.SIGINT)
        return self.result()

    def result(self):
        """Waits for the end, and returns fio's report. Any IO or verify error is a failure."""
        self._fio.wait()
        self._ended = True
        self._output.seek(0)
        text = self._output.read()
        if "{\n" in text:
            jobs = json.JSONDecoder().raw_decode(text, text.index("{\n"))[0]["jobs"]
            if jobs and not any(job["error"] for job in jobs):
                return jobs[0]
        messages = text.split("{\n")[0]
        raise Unmet(f"{messages}fio failed in {self.cgroup.path}")

    def kill(self):
        """Ends the job, whose errors no longer matter."""
        if self.running:
            os.killpg(self.pid, signal.SIGKILL)
        self._fio.wait()
        self._ended = True

    def _finish(self):
        if not self._ended and not self.running:
            self.result()
        self.kill()
        self._output.close()
