# SPDX-License-Identifier: GPL-2.0-or-later
"""An array's LUN as an NVMe namespace with several paths, served by the guest's own target."""

import glob
import os
import re

from .cleanup import defer
from .disk import Disk
from .host import Host
from .system import read, run, wait_for, write

TARGET = "/sys/kernel/config/nvmet"
FIRST_TCP_PORT = 4420


def _mkdir(path):
    os.mkdir(path)
    defer(os.rmdir, path)


def _port(number, transport):
    """Returns the target's port, and the options that connect to it."""
    port = f"{TARGET}/ports/{number}"
    address = {"trtype": transport, "traddr": f"port{number}"}
    if transport == "tcp":
        address.update(adrfam="ipv4", traddr="127.0.0.1", trsvcid=FIRST_TCP_PORT + number)
    if not os.path.exists(port):
        _mkdir(port)
        for name, value in address.items():
            write(f"{port}/addr_{name}", value)
    # A second queue could fall to a CPU that is possible but absent, and fail to connect.
    options = f"transport={transport},traddr={address['traddr']},nr_io_queues=1"
    if transport == "tcp":
        options += f",trsvcid={address['trsvcid']},reconnect_delay=1"
    return port, options


class Path(Disk):
    """A path has no device file."""

    def __init__(self, sysfs):
        self.sysfs = sysfs


class NvmeHost(Host):
    """Each host has a subsystem of its own over the array's one disk."""

    def __init__(self, array, name, paths=2, transport=None):
        if not transport:       # Debian's 6.1 lacks nvme-loop
            transport = "tcp" if run("modprobe", "nvme-loop", status=None).returncode else "loop"
        run("modprobe", "-a", "nvmet", f"nvme-{transport}",
            *(["nvmet-tcp"] if transport == "tcp" else []))
        if transport == "tcp":
            run("ip", "link", "set", "lo", "up")
        self._nqn = f"nqn.2012-06.invalid.srp:{name}"
        self._ports, self._links, self._controllers = {}, {}, {}
        subsystem = f"{TARGET}/subsystems/{self._nqn}"
        _mkdir(subsystem)
        write(f"{subsystem}/attr_allow_any_host", 1)
        _mkdir(f"{subsystem}/namespaces/1")
        write(f"{subsystem}/namespaces/1/device_path", array.path)
        write(f"{subsystem}/namespaces/1/enable", 1)
        for number in range(1, paths + 1):
            port, self._ports[number] = _port(number, transport)
            self._links[number] = subsystem, f"{port}/subsystems/{self._nqn}"
            self.restore(number)
            defer(self.cut, number)
        defer(lambda: [self.disconnect(number) for number in list(self._controllers)])
        for number in self._ports:
            self.connect(number)
        head = re.sub(r"c\d+", "", os.path.basename(self.paths[0].sysfs))
        wait_for("the partitions", lambda: os.path.exists(f"/dev/{head}p2"))
        super().__init__(f"/dev/{head}", name)
        array.attached.append(self)

    def _path(self, number):
        return glob.glob(f"/sys/class/nvme/{self._controllers[number]}/nvme*c*n1/queue/scheduler")

    @property
    def paths(self):
        return [Path(file.removesuffix("/queue/scheduler"))
                for number in self._controllers for file in self._path(number)]

    def connect(self, number):
        """Returns the new path."""
        fabrics = os.open("/dev/nvme-fabrics", os.O_RDWR)
        try:
            os.write(fabrics, f"{self._ports[number]},nqn={self._nqn}".encode())
            instance = re.search(r"instance=(\d+)", os.read(fabrics, 256).decode())[1]
        finally:
            os.close(fabrics)
        self._controllers[number] = f"nvme{instance}"
        wait_for("the path", lambda: self._path(number))
        return self.paths[-1]

    def disconnect(self, number):
        write(f"/sys/class/nvme/{self._controllers.pop(number)}/delete_controller", 1)

    def reset(self, number):
        """The requests on that path fail over, and it comes back with its scheduler."""
        write(f"/sys/class/nvme/{self._controllers[number]}/reset_controller", 1)

    def cut(self, number):
        """The target closes that port. Over TCP the path stays, and tries to reconnect."""
        os.remove(self._links[number][1])

    def restore(self, number):
        os.symlink(*self._links[number])

    def set_iopolicy(self, policy):
        write(f"{self.sysfs}/device/iopolicy", policy)

    def get(self, file):
        return self.paths[0].get(file)

    def set(self, file, value):
        """The files of the scheduler are the same on all paths. The others are each path's."""
        for path in self.paths[:1] if file.startswith("iosched/") else self.paths:
            path.set(file, value)

    def read_srp(self, file):
        return read(f"{self.paths[0].sysfs}/srp/{file}")
