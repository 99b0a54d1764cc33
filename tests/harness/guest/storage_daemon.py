# SPDX-License-Identifier: GPL-2.0-or-later
"""QEMU's block layer, as a VM has it: several disks with aio=native in one event loop."""

import json
import os
import random
import select
import shutil
import signal
import socket
import struct
import tempfile

from .cleanup import defer
from .lone import start_in
from .system import wait_for

BLOCK = 4096
PER_CONNECTION = 16     # the most requests that the server works on


class StorageDaemon:
    """Exports each of the disks, by its name, over NBD on a Unix socket.

    `throttle` has the limits of a throttle group of QEMU's own, which all of them then pass.
    """

    def __init__(self, cgroup, throttle=None, **disks):
        self._directory = tempfile.mkdtemp()
        defer(shutil.rmtree, self._directory)
        words = ["--nbd-server", f"addr.type=unix,addr.path={self._directory}/nbd"]
        if throttle:
            words += ["--object", json.dumps({"qom-type": "throttle-group", "id": "group",
                                              "limits": throttle})]
        for name, path in disks.items():
            node = {"driver": "host_device", "filename": path, "aio": "native",
                    "cache": {"direct": True}, "locking": "off"}
            if throttle:
                node = {"driver": "throttle", "throttle-group": "group", "file": node}
            words += ["--blockdev", json.dumps({**node, "node-name": name}),
                      "--export", f"type=nbd,id={name},node-name={name}"]
        start_in(cgroup, "qemu-storage-daemon", *words, "--chardev",
                 f"socket,id=qmp,path={self._directory}/qmp,server=on,wait=off",
                 "--monitor", "chardev=qmp")
        wait_for("the monitor", lambda: os.path.exists(f"{self._directory}/qmp"))
        self._monitor = self.connect("qmp").makefile("rw")
        defer(self._monitor.close)
        self._monitor.readline()
        self.command("qmp_capabilities")

    def connect(self, name):
        connection = socket.socket(socket.AF_UNIX)
        defer(connection.close)
        connection.connect(f"{self._directory}/{name}")
        return connection

    def command(self, name):
        print(json.dumps({"execute": name}), file=self._monitor, flush=True)
        return json.loads(self._monitor.readline())["return"]


class Readers:
    """A process that keeps `depth` random reads outstanding on an export."""

    def __init__(self, daemon, export, depth, size=BLOCK):
        self._size = size
        self._connections = [daemon.connect("nbd") for _ in range(0, depth, PER_CONNECTION)]
        for connection in self._connections:
            self._blocks = self._negotiate(connection, export.encode()) // size
        if pid := os.fork():
            defer(os.waitpid, pid, 0)
            defer(os.kill, pid, signal.SIGKILL)
            return
        try:
            self._read(min(depth, PER_CONNECTION))
        finally:
            os._exit(1)

    @staticmethod
    def _negotiate(connection, export):
        """Asks for the export by its name, and returns its size."""
        connection.recv(18, socket.MSG_WAITALL)
        connection.sendall(struct.pack(">I8sII", 3, b"IHAVEOPT", 1, len(export)) + export)
        return struct.unpack(">QH", connection.recv(10, socket.MSG_WAITALL))[0]

    def _ask(self, connection):
        offset = random.randrange(self._blocks) * self._size
        connection.sendall(struct.pack(">IHHQQI", 0x25609513, 0, 0, 0, offset, self._size))

    def _read(self, each):
        for connection in self._connections * each:
            self._ask(connection)
        while True:
            for connection in select.select(self._connections, [], [])[0]:
                if connection.recv(16 + self._size, socket.MSG_WAITALL)[4:8] != bytes(4):
                    return
                self._ask(connection)
