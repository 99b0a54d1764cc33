# SPDX-License-Identifier: GPL-2.0-or-later
"""What the demo shows and the iSCSI test checks: six VMs on two hosts, in three phases."""

import time
from dataclasses import dataclass

from guest import expect
from guest.yardstick import Portion, divide
from rig.qemu import overload
from rig.san import HOSTS, rates

POOLS = ("sales", "web", "backup")
VMS = {f"/{pool}-{number}": (pool, host)
       for pool in POOLS for number, host in enumerate(HOSTS, 1)}
IDLER = "/sales-1"
WEB_SHARES = 2000
BUSY_MACHINE = 3        # runnable tasks per CPU


@dataclass
class Phase:
    title: str
    start: float
    end: float
    delivered: dict     # by VM, once settled
    wanted: dict = None

    @property
    def total(self):
        return sum(self.delivered.values())

    def pool_total(self, pool, figures):
        return sum(figures[vm] for vm in VMS if VMS[vm][0] == pool)


class Showcase:
    """With deep queues, a short period and a threshold, on which every release settles fast."""

    LUN_LINE = "lun period=1s latency=30ms\n"
    IODEPTH = dict.fromkeys(POOLS, 64)

    def __init__(self, san, say):
        self._san = san
        self._say = say
        self.phases = []
        self.timeline = []      # (seconds, {VM: IOPS})
        self.reservation = self.limit = None

    @property
    def policy(self):
        return "".join([
            self.LUN_LINE,
            f"pool /sales reservation={self.reservation}\n",
            f"pool /web shares={WEB_SHARES}\n",
            f"pool /backup limit={self.limit}\n",
            *(f"cgroup /{pool}-* pool=/{pool}\n" for pool in POOLS)])

    def play(self, settle_s, measure_s):
        """Yields each Phase as it ends."""
        if overload() > BUSY_MACHINE:
            self._say("this machine is busy: if fio gets too little CPU time to keep its "
                      "queues full, it will not get the rates wanted")
        self._say("formatting the region, and starting fio in six cgroups")
        self._san.format()
        for vm, (_, host) in VMS.items():
            self._san.call(host, "start", vm, {"iodepth": self.IODEPTH[VMS[vm][0]]})
        self._began = time.monotonic()
        self._sample = self._san.sample()

        unscheduled = self._watch("No scheduler", 1, measure_s)
        # The emulated array's speed depends on the machine, so the policy is sized to it.
        self.reservation = 50 * round(unscheduled.total / 100)
        self.limit = int(round(unscheduled.total / 10, -1))
        yield self._judged(unscheduled, VMS)

        self._say("applying the policy and joining both hosts")
        self._san.form_cluster(self.policy)
        yield self._judged(self._watch("With srp", settle_s, measure_s), VMS)

        self._san.call(VMS[IDLER][1], "stop", IDLER)
        phase = self._watch(f"With srp, {IDLER[1:]} idle", settle_s, measure_s)
        yield self._judged(phase, VMS.keys() - {IDLER})

    def check(self, phase):
        for vm in VMS:
            expect.figure(vm, phase.delivered[vm], expect.share(phase.wanted[vm]))
        for pool, due in (("sales", expect.reserved), ("backup", expect.limited)):
            expect.figure(f"pool /{pool}", phase.pool_total(pool, phase.delivered),
                          due(phase.pool_total(pool, phase.wanted)))

    def _advance(self, seconds):
        for _ in range(seconds):
            time.sleep(1)
            earlier, self._sample = self._sample, self._san.sample()
            self.timeline.append((time.monotonic() - self._began, rates(earlier, self._sample)))
        return self._sample

    def _watch(self, title, settle_s, measure_s):
        self._say(f"{title}: running for {settle_s + measure_s} s")
        first = self._advance(settle_s)
        last = self._advance(measure_s)
        start = self.phases[-1].end if self.phases else 0
        self.phases.append(Phase(title, start, self.timeline[-1][0], rates(first, last)))
        return self.phases[-1]

    def _judged(self, phase, busy):
        """Adds what the policy gives each VM out of the throughput that the phase had."""
        pools = divide(phase.total, {"sales": Portion(reservation=self.reservation),
                                     "web": Portion(shares=WEB_SHARES),
                                     "backup": Portion(limit=self.limit)})
        members = [VMS[vm][0] for vm in busy]
        phase.wanted = {vm: pools[pool] / members.count(pool) if vm in busy else 0
                        for vm, (pool, _) in VMS.items()}
        return phase


class Untuned(Showcase):
    """With no `lun` line. The 20 IOs that the VMs keep outstanding take 27 ms at 750 IOPS."""

    LUN_LINE = ""
    IODEPTH = {"sales": 4, "web": 3, "backup": 3}
    SETTLE_S = 24
