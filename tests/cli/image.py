# SPDX-License-Identifier: GPL-2.0-or-later
"""A region in a file, read and written without srp's own code."""

import os
import struct
from dataclasses import dataclass, field

BLOCK = 4096
MAX_IOPS = 16_000_000
BACKLOGGED, AT_LIMIT, MERGED, UNTIMED, CONGESTED, QUICK, GIVEN_UP = 1, 2, 4, 8, 16, 32, 64
LEFT, JOINING, SATURATED, AT_CEILING = 1, 2, 4, 8
KNOWS_ALL = 15
LIMIT_METER = 6

PART = struct.Struct("<8sII16s")
SUPER = struct.Struct("<6I")
HEAD = struct.Struct("<QQII")
HOST = struct.Struct("<HHI4Q6I64s32sQ")
LOAD = struct.Struct("<6I3Q5I3H2B2xH")
# What follows each of those, except on a host of the first release.
HOST_REST = struct.Struct("<IIQIHH4I2H2B2x72x2QII")
LOAD_REST = struct.Struct("<4IHBx")
ACCOUNT = struct.Struct("<IIQii")
DRAW = struct.Struct("<IB3xQi4x")


def crc32c(data):
    crc = 0xffffffff
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82f63b78 if crc & 1 else 0)
    return crc ^ 0xffffffff


@dataclass
class Load:
    name: bytes
    iops: int
    pool: str = "/"
    demand: int = MAX_IOPS
    cost: int = 1
    reservation: int = 0
    limit: int = 0
    shares: int = 1000
    device_ms: int = 30
    queued_ms: int = 30
    flags: int = 0
    size: int = 4096
    reads: float = 1
    random: float = 1
    hits: float = None
    priority: int = None
    tuned_bytes_sec: int = 0
    histograms: bytes = b""
    median_us: int = 0
    p99_us: int = 0
    tail_us: int = 0
    target_us: int = 0
    percentile: float = 99
    label: bytes = b""
    credit: float = None    # of a limit that allows bursts

    def encode(self, number, old):
        rest = LOAD_REST.pack(self.median_us, self.p99_us, self.tail_us, self.target_us,
                              round((self.credit or 0) * 10000),
                              (self.credit is not None) << LIMIT_METER)
        units = self.iops * self.size / self.cost / 256
        return LOAD.pack(number, crc32c(self.pool.encode()), self.flags, self.shares,
                         self.reservation, self.limit, self.demand * 1000, self.iops * 1000,
                         self.iops * 1000 // self.cost, round(self.device_ms * 10**6),
                         round(self.queued_ms * 1000), round(units * self.reads),
                         round(units * (1 - self.reads)), self.tuned_bytes_sec // 256,
                         round(self.reads * 10000), round(self.random * 10000),
                         0 if self.hits is None else round(self.hits * 10000) + 1,
                         0 if self.priority is None else self.priority + 1, 0,
                         0 if old else round(self.percentile * 100)) + (b"" if old else rest)

    def encode_name(self, number):
        room = len(self.name) // 8 * 8 + 8
        rest = self.histograms
        if self.label:
            rest = rest.ljust(64, b"\0") + self.label + bytes(8 - len(self.label) % 8)
        return struct.pack(f"<HHI{room}s", 8 + room + len(rest), len(self.name) + 1,
                           number, self.name) + rest


@dataclass
class Host:
    name: bytes
    loads: list = field(default_factory=list)
    flags: int = SATURATED
    depth: int = 45
    array_depth: int = 90
    generation: int = 1
    period_ms: int = 100
    claims: tuple = ()
    old: bool = False       # of the first release
    knee: int = None        # if not at array_depth
    calm_ms: float = 0
    accounts: dict = field(default_factory=dict)    # IOPS by pool
    draws: dict = field(default_factory=dict)       # seconds at its limit, by pool

    def recent(self):
        """Lately it has done as in the whole period, its quick workloads aside."""
        loads = [load for load in self.loads if not load.flags & QUICK]
        raw_iops = sum(load.iops / load.cost for load in loads)
        busy_ms = sum(load.iops / load.cost * load.device_ms for load in loads)
        return (sum(load.iops for load in loads) * 1000, round(raw_iops * 1000),
                round(busy_ms / raw_iops * 10**6) if raw_iops else 0)

    def encode_rest(self):
        return HOST_REST.pack(KNOWS_ALL, 0, 0, len(self.accounts), ACCOUNT.size, DRAW.size, 1,
                              (self.knee or self.array_depth) * 1000, 0,
                              round(self.calm_ms * 10**6), 0, 0, 0, 0, *self.recent(),
                              len(self.draws))

    def encode(self, boot_id, sequence):
        rest = b"" if self.old else self.encode_rest()
        records = [load.encode(number, self.old) for number, load in enumerate(self.loads, 1)]
        records += [ACCOUNT.pack(crc32c(pool.encode()), 0, iops * 1000, 0, 0)
                    for pool, iops in self.accounts.items()]
        records += [DRAW.pack(crc32c(pool.encode()), LIMIT_METER, seconds * 10**9, 0)
                    for pool, seconds in self.draws.items()]
        return HOST.pack(PART.size + HOST.size + len(rest),
                         LOAD.size + (0 if self.old else LOAD_REST.size),
                         len(self.loads), boot_id, sequence,
                         self.generation, 0, self.flags, self.period_ms, self.array_depth * 1000,
                         self.depth * 1000, 1000, len(self.claims), self.name, b"",
                         sum(self.claims)) + rest + b"".join(records)

    def encode_names(self):
        return b"".join(load.encode_name(number)
                        for number, load in enumerate(self.loads, 1) if load.name)


class Image:
    def __init__(self, path):
        self.path = path
        block = self.read(0, BLOCK)
        self.uuid = PART.unpack_from(block)[3]
        self.geometry = SUPER.unpack_from(block, PART.size)[1:]
        (self.slots, self.workloads, self.slot_bytes, self.names_bytes,
         self.policy_bytes) = self.geometry

    def read(self, offset, size):
        with open(self.path, "rb") as file:
            return os.pread(file.fileno(), size, offset)

    def write(self, offset, data):
        with open(self.path, "r+b") as file:
            os.pwrite(file.fileno(), data, offset)

    def corrupt(self, offset):
        self.write(offset, bytes([self.read(offset, 1)[0] ^ 0xff]))

    def head_offset(self, copy):
        return (1 + copy) * BLOCK

    def slot_offset(self, slot):
        return 3 * BLOCK + slot * self.slot_bytes

    def text_offset(self, copy):
        return self.slot_offset(self.slots) + copy * self.policy_bytes

    def names_offset(self, slot):
        return self.text_offset(2) + slot * self.names_bytes

    def write_part(self, offset, magic, body):
        covered = struct.pack("<I", PART.size + len(body)) + self.uuid + body
        self.write(offset, magic + struct.pack("<I", crc32c(covered)) + covered)

    def write_version(self, version):
        self.write_part(0, b"SRPSUPER", SUPER.pack(version, *self.geometry))

    def generation(self, copy):
        return HEAD.unpack(self.read(self.head_offset(copy) + PART.size, HEAD.size))[0]

    def write_policy(self, copy, generation, text):
        self.write(self.text_offset(copy), text)
        self.write_part(self.head_offset(copy), b"SRPPOLCY",
                        HEAD.pack(generation, 1, len(text), crc32c(text)))

    def mark_offset(self, copy):
        return self.text_offset(copy + 1) - 2 * BLOCK

    def write_log(self, copy, text):
        self.write(self.mark_offset(copy) - -(-len(text) // BLOCK) * BLOCK, text)
        self.write_part(self.mark_offset(copy), b"SRPPOLOG",
                        HEAD.pack(1, 1, len(text), crc32c(text)))

    def write_host(self, slot, host, sequence=1):
        self.write_part(self.slot_offset(slot), b"SRPHSLOT", host.encode(slot + 1, sequence))

    def write_names(self, slot, host):
        self.write_part(self.names_offset(slot), b"SRPNAMES", host.encode_names())
