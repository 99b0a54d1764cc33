# SPDX-License-Identifier: GPL-2.0-or-later
"""An iSCSI target on loopback, with one LUN of about 750 IOPS."""

import contextlib
import os
import subprocess
import time

from . import HARNESS, Failure, cache, packages, process, userland

IQN = "iqn.2012-06.invalid.srp"
DISKS = 3               # with 6, the busier guest's emulated CPU is 96% used
LUN_BYTES = 4 << 30     # sparse
START_TIMEOUT_S = 30


def _slow_disk():
    source = HARNESS / "rig/slow_disk.c"

    def fill(directory):
        packages.install("build-essential")
        process.run("gcc", "-shared", "-fPIC", "-O2", "-o", directory / "slow_disk.so", source)

    return cache.entry(f"slow-disk-{cache.key(source.read_text())}", fill) / "slow_disk.so"


def install():
    _slow_disk()
    return userland.unpacked("tgt", "tgt")


def _wait_until_up(daemon, administer, log_file):
    deadline = time.monotonic() + START_TIMEOUT_S
    while daemon.poll() is None and time.monotonic() < deadline:
        with contextlib.suppress(Failure):
            return administer("--mode system --op show")
        time.sleep(0.1)
    raise Failure(f"{log_file.read_text()}tgtd did not start")


@contextlib.contextmanager
def serve():
    """Runs the target for the length of a with block, and gives the LUN's URL."""
    root = install()
    portal = f"127.0.0.1:{process.free_port()}"
    with cache.scratch() as directory, open(directory / "log", "w") as log:
        environment = {**os.environ, "LD_LIBRARY_PATH": userland.library_path(root),
                       "TGT_IPC_SOCKET": str(directory / "control")}

        def administer(words, *more):
            process.run(root / "usr/sbin/tgtadm", "--lld", "iscsi", *words.split(), *more,
                        env=environment)

        with open(directory / "lun", "wb") as lun:
            lun.truncate(LUN_BYTES)
        daemon = process.start(
            root / "usr/sbin/tgtd", "--foreground", "--nr_iothreads", DISKS,
            "--iscsi", f"portal={portal}", stdout=log, stderr=subprocess.STDOUT,
            env={**environment, "LD_PRELOAD": str(_slow_disk())})
        try:
            _wait_until_up(daemon, administer, directory / "log")
            administer(f"--mode target --op new --tid 1 --targetname {IQN}:array")
            administer("--mode logicalunit --op new --tid 1 --lun 1 --backing-store", lun.name)
            administer("--mode target --op bind --tid 1 --initiator-address 127.0.0.1")
            yield f"iscsi://{portal}/{IQN}:array/1"
        finally:
            process.stop(daemon)
