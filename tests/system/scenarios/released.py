# SPDX-License-Identifier: GPL-2.0-or-later
"""The module against what each release wrote and offered: see tests/released."""

from guest import expect, limited, measure, reserved, scenario
from guest.region import write_direct
from released import live, releases, text, unpacked


def join_released(release, name, *host_names):
    """The release's two hosts have lost power, and these come up in their place."""
    array = live.plain_array()
    hosts = [array.host(host) for host in host_names]
    write_direct(hosts[0].region, 0, unpacked(release, name))
    for host in hosts:
        host.join()
        expect.equal(f"{release.name}/{name}: the lines that differ in {host.name}'s policy",
                     set(host.get("../srp/policy").splitlines())
                     ^ set(text(release, f"{name}.conf").splitlines()), set())
    return array, hosts


@scenario()
def joins_their_regions_and_enforces_their_policies():
    for release in releases():
        join_released(release, "tiered", "kvm3")
        array, (known, new) = join_released(release, "plain", "kvm1", "kvm3")
        jobs = [host.start(cgroup) for host, cgroups in ((known, ("/batch-1", "/db", "/mail")),
                                                         (new, ("/batch-2", "/web")))
                for cgroup in cgroups]
        expect.rates(measure(array, 3, after=6),
                     {("/batch-1", "/batch-2"): limited(100), "/db": reserved(450),
                      "/web": 300, "/mail": 150})
        expect.equal("the slots", [(host["slot"], host["host"], host["state"])
                                   for host in new.status()["hosts"]],
                     [(0, "kvm1", "joined"), (1, "kvm2", "dead"), (2, "kvm3", "joined")])
        for job in jobs:
            job.stop()


@scenario()
def offers_their_interface():
    offered = set(live.interface())
    for release in releases():
        facts = text(release, "interface.txt").splitlines()
        lost = [fact for fact in facts if fact not in offered]
        expect.that("\n    lost: ".join([f"{release.name} offered {len(facts)} things", *lost]),
                    facts and not lost)
