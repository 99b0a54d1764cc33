# SPDX-License-Identifier: GPL-2.0-or-later
"""Commands, kernel files, the kernel's log and time."""

import os
import subprocess
from time import monotonic, sleep

from .expect import Unmet


def run(*command, input="", status=0):
    """Returns the finished process. It must exit with `status`, unless that is None."""
    words = [str(word) for word in command]
    done = subprocess.run(words, input=input, capture_output=True, text=True, errors="replace")
    if status is not None and done.returncode != status:
        raise Unmet(f"{done.stdout}{done.stderr}"
                    f"{' '.join(words)}: exit status {done.returncode}, wanted {status}")
    return done


def read(path):
    with open(path) as file:
        return file.read().strip()


def write(path, value):
    """Makes exactly one write, so a refusal is an OSError with the kernel's errno."""
    with open(path, "wb", buffering=0) as file:
        file.write(str(value).encode())


def wait_for(what, condition, within=30, step=0.05):
    """Returns the seconds that it took for condition() to hold."""
    began = monotonic()
    while not condition():
        if monotonic() - began > within:
            raise Unmet(f"waited {within} s for {what}")
        sleep(step)
    return monotonic() - began


class KernelLog:
    """What the kernel logs during a with block, afterwards in `lines`."""

    def __enter__(self):
        self.lines = []
        self._kmsg = os.open("/dev/kmsg", os.O_RDONLY | os.O_NONBLOCK)
        os.lseek(self._kmsg, 0, os.SEEK_END)
        return self

    def __exit__(self, *_):
        try:
            while True:
                record = os.read(self._kmsg, 8192).decode()
                self.lines.append(record.split(";", 1)[1].split("\n")[0])
        except BlockingIOError:
            pass
        finally:
            os.close(self._kmsg)
