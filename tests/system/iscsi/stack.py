# SPDX-License-Identifier: GPL-2.0-or-later
"""The stack that users run: SCSI paths, dm-multipath, LVM and a file system."""

from guest import expect, limited
from rig.san import HOSTS

POLICY = "lun period=1s latency=100ms\npool /vms limit=200\ncgroup /vm-* pool=/vms\n"


def test_a_path_fails_under_load(san, log):
    def pool_iops():
        return sum(san.call_all("stack.iops", 10).values())

    san.call_all("stack.assemble")
    san.call(HOSTS[0], "stack.create", POLICY)
    for host, volume in zip(HOSTS, ("files", "raw")):
        expect.equal(f"{host}: the map's scheduler", san.call(host, "stack.join", host), "srp")
        san.call(host, "stack.verify", volume)
    san.call_all("stack.iops", 4)

    expect.figure("the pool on two paths", pool_iops(), limited(200))
    san.call_all("stack.fail_a_path")
    expect.figure("the pool on one", pool_iops(), limited(200))
    for host, (verified, states) in san.call_all("stack.finish").items():
        expect.at_least(f"{host}: reads verified", verified, 500)
        expect.equal(f"{host}: the hosts", states, ["joined", "joined"])


test_a_path_fails_under_load.paths = 2
