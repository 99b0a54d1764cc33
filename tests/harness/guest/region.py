# SPDX-License-Identifier: GPL-2.0-or-later
"""The region as it lies on the array, seen and damaged behind the hosts' backs."""

import collections
import mmap
import os

from .image import BLOCK, HOST, JOINING, LEFT, PART, Image
from .system import read, run, wait_for

REGION_START = 1 << 20
SECTOR = 512
CRC_OFFSET = 8

Slot = collections.namedtuple("Slot", "name boot_id sequence flags dead")


def read_direct(path, offset, size):
    first = offset - offset % BLOCK
    with mmap.mmap(-1, -(-(offset + size - first) // BLOCK) * BLOCK) as buffer:
        file = os.open(path, os.O_RDONLY | os.O_DIRECT)
        os.preadv(file, [buffer], first)
        os.close(file)
        return buffer[offset - first:offset - first + size]


def write_direct(path, offset, data):
    first = offset - offset % BLOCK
    with mmap.mmap(-1, -(-(offset + len(data) - first) // BLOCK) * BLOCK) as buffer:
        if len(buffer) > len(data):
            buffer[:] = read_direct(path, first, len(buffer))
        buffer[offset - first:offset - first + len(data)] = data
        file = os.open(path, os.O_WRONLY | os.O_DIRECT)
        os.pwrite(file, buffer, first)
        os.close(file)


def parse_slot(block):
    *fields, name, dead, _claimed = HOST.unpack_from(block, PART.size)
    dead = int.from_bytes(dead, "little")
    return Slot(name=name.rstrip(b"\0").decode(errors="replace"), boot_id=fields[3],
                sequence=fields[4], flags=fields[7],
                dead=[slot for slot in range(dead.bit_length()) if dead >> slot & 1])


class Region(Image):
    """Offsets count from the start of the region, which must have been formatted."""

    def __init__(self, array):
        super().__init__(array.path)
        self.size = self.names_offset(self.slots)

    def read(self, offset, size):
        return read_direct(self.path, REGION_START + offset, size)

    def write(self, offset, data):
        write_direct(self.path, REGION_START + offset, data)

    def slot(self, number):
        return parse_slot(self.read(self.slot_offset(number), BLOCK))

    def await_beat(self, number):
        """Returns just after the slot's next write."""
        seen = self.slot(number)
        wait_for(f"a write of slot {number}", lambda: self.slot(number) != seen, 5, step=0.02)

    def members(self):
        """Returns {slot: name} for the hosts that have joined and not left, dead or alive."""
        blocks = self.read(self.slot_offset(0), self.slots * self.slot_bytes)
        slots = {number: parse_slot(blocks[at:at + BLOCK]) for number in range(self.slots)
                 if blocks[(at := number * self.slot_bytes):at + 8] == b"SRPHSLOT"}
        return {number: slot.name for number, slot in slots.items()
                if not slot.flags & (LEFT | JOINING)}

    def tear(self, offset):
        """Spoils the checksum of the part there, and leaves its magic and UUID."""
        self.write(offset + CRC_OFFSET, b"torn")


def own_report(host):
    """What the host would now put in its slot."""
    with open(f"{host.sysfs}/srp/report", "rb") as file:
        return parse_slot(file.read(BLOCK))


def transfers(host):
    """The reads and the writes that the host has completed."""
    fields = read(f"{host.sysfs}/stat").split()
    return int(fields[0]), int(fields[4])


def begin_join(*hosts, sector=REGION_START // SECTOR):
    """Returns at once, unlike srpctl, and starts no process."""
    if not os.path.exists("/sys/module/srp_iosched"):
        run("modprobe", "srp-iosched")
    for host in hosts:
        # Even selecting it again freezes the queue, and so waits for a stalled LUN.
        if host.scheduler != "srp":
            host.set("scheduler", "srp")
        host.set("iosched/host", host.name)
    for host in hosts:
        host.set("iosched/region", sector)


def await_state(hosts, state, within=10):
    """Returns the seconds that it took."""
    return wait_for(f"{', '.join(host.name for host in hosts)} to be {state}",
                    lambda: all(host.state == state for host in hosts), within)


def join(*hosts):
    for host in hosts:
        begin_join(host)
        await_state([host], "joined")


def small_cluster(array, hosts, policy, slots=4, workloads=8):
    """Formats a region that is quick to read, stores the policy and joins the hosts in order."""
    array.attached[0].format("--force", "--hosts", slots, "--workloads", workloads)
    array.attached[0].apply(policy)
    join(*hosts)
    return Region(array)
