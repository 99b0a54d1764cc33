# SPDX-License-Identifier: GPL-2.0-or-later
"""vm and pod rules: the kernel's part, with labels written by hand."""

import errno

from guest import Array, KernelLog, expect, limited, measure, read, scenario, write
from guest.labels import NAMES, machine_scope, supply

MODULE = ("module",)


@scenario(needs=MODULE)
def a_libvirt_domain_needs_no_agent():
    array = Array()
    host = array.host()
    host.standalone("""
        vm *db* limit=100
        vm My_Sales-db limit=200
        vm * limit=300
        cgroup / limit=400
    """)
    dues = {machine_scope(1, "web-db"): limited(100),
            machine_scope(22, "MySales-db") + "/libvirt/emulator": limited(200),
            machine_scope(3, "backup"): limited(300),
            "/tenant" + machine_scope(4, "db"): limited(400)}
    for cgroup in dues:
        host.start(cgroup, iodepth=8)
    expect.rates(measure(array, 2, after=0.1), dues)


@scenario(needs=MODULE)
def new_labels_reach_running_workloads():
    array = Array()
    host = array.host()
    host.standalone("""
        vm tag:gold limit=500
        cgroup /qemu.slice/102.scope limit=50
        vm pool:acme limit=300
        vm 103 limit=150
        pod billing/* limit=200
        cgroup /qemu.slice/*.scope limit=100
        cgroup /pods/* limit=100
    """)
    gold, exact, by_id, pod = cgroups = (
        "/qemu.slice/101.scope", "/qemu.slice/102.scope", "/qemu.slice/103.scope", "/pods/a")
    for cgroup in cgroups:
        host.start(cgroup, iodepth=8)
    expect.rates(measure(array, 1), {gold: limited(100), by_id: limited(100), pod: limited(100)})

    crowd = [f"vm other{n} {n} cgroup=/qemu.slice/{n}.scope" for n in range(1000, 3000)]
    supply(NAMES, [*crowd, f"vm db 101 tag:gold pool:acme cgroup={gold}",
                   f"vm web 102 pool:acme cgroup={exact}",
                   f"vm mail 103 tag:gold cgroup={by_id}", f"pod billing/api cgroup={pod}"])
    expect.rates(measure(array, 2, after=0.2), {gold: limited(500), exact: limited(50),
                                                by_id: limited(150), pod: limited(200)})

    supply(NAMES, [f"vm db 101 pool:acme cgroup={gold}"])
    expect.rates(measure(array, 2, after=0.2), {gold: limited(300), by_id: limited(100),
                                                pod: limited(100)})


@scenario(needs=MODULE)
def a_bad_or_unfinished_table_changes_nothing():
    Array().host().standalone()
    good = "vm db cgroup=/a"
    supply(NAMES, [good])
    for lines, cause in ((["vm db"], "line 1: write the kind"),
                         ([good, "volume a/b sectors=1"], "line 2: this file has no lines"),
                         ([good, "vm web cgroup=/a"], "/a has two lines")):
        with KernelLog() as log, expect.refused(lines, errno.EINVAL):
            supply(NAMES, lines)
        expect.contains("the log", "\n".join(log.lines), cause)
    write(NAMES, "vm web cgroup=/b\n")
    expect.equal("the table", read(NAMES), f"{good}\nend")
