# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl names, on made-up trees."""

import os
import select
import shutil
import subprocess
import time

from harness import SRPCTL, Case, slow

COMMAND = ("names", "--dry-run", "--pve", "pve", "--pods", "pods", "--cgroups", "cgroup")
NODE = os.uname().nodename.split(".")[0]
DB = """
    # name: not-this
    name: db
    tags: gold;eu
    scsi0: san:vm-101-disk-0,size=32G

    [PENDING]
    name: pending

    [before-upgrade]
    tags: old
"""
DB_LINE = "vm db 101 tag:gold tag:eu cgroup=/qemu.slice/101.scope"
UID = "0a1b2c3d-1111-2222-3333-444455556666"


class Trees(Case):
    def setUp(self):
        super().setUp()
        self.folders("pve/nodes/far/lxc", "pods", "cgroup")

    def folders(self, *paths):
        for path in paths:
            (self.directory / path).mkdir(parents=True, exist_ok=True)

    def file(self, path, content):
        self.folders(os.path.dirname(path))
        self.write(path, content)

    def table(self, warnings=0):
        done = self.srpctl(*COMMAND)
        self.warnings = done.stderr
        self.assertEqual(len(done.stderr.splitlines()), warnings, done.stderr)
        *lines, last = done.stdout.splitlines()
        self.assertEqual(last, "end")
        return lines


class Guests(Trees):
    def test_names_tags_and_nested_pools(self):
        self.file("pve/qemu-server/101.conf", DB)
        self.file("pve/qemu-server/99.conf", "memory: 512\n")
        self.file("pve/qemu-server/101.conf.tmp.77", "name: half\n")
        self.file("pve/lxc/200.conf", "hostname: web\ntags: a,b c\nlxc.cap.drop = mknod\n")
        self.file("pve/user.cfg", "user:root@pam:1:0:::::\npool:acme/eu:Their 101:200,99:san:\n")
        self.assertEqual(self.table(), [
            "vm web 200 tag:a tag:b tag:c pool:acme/eu pool:acme cgroup=/lxc/200",
            "vm 99 pool:acme/eu pool:acme cgroup=/qemu.slice/99.scope", DB_LINE])

    def test_another_nodes_guest_counts_once_it_runs_here(self):
        self.file(f"pve/nodes/{NODE}/qemu-server/101.conf", DB)
        self.file("pve/nodes/far/qemu-server/102.conf", "name: far\n")
        self.assertEqual(self.table(), [DB_LINE])
        (self.directory / "pve/qemu-server").symlink_to(f"nodes/{NODE}/qemu-server")
        self.folders("cgroup/qemu.slice/101.scope", "cgroup/qemu.slice/102.scope")
        self.assertEqual(self.table(), [DB_LINE, "vm far 102 cgroup=/qemu.slice/102.scope"])

    def test_if_no_node_is_this_one_all_count(self):
        self.file("pve/nodes/far/qemu-server/101.conf", DB)
        self.assertEqual(self.table(), [DB_LINE])

    def test_files_as_people_save_them(self):
        text = "Name :\tdb \n\ntags: gold; eu"
        for content in (text.replace("\n", "\r\n").encode("utf-8-sig"), text.encode("utf-16"),
                        b"# M\xfcller\n" + text.encode()):
            with self.subTest(content):
                self.file("pve/qemu-server/101.conf", content)
                self.assertEqual(self.table(), [DB_LINE])

    def test_a_bad_file_or_name_costs_only_itself(self):
        self.file("pve/qemu-server/101.conf", DB)
        self.file("pve/qemu-server/102.conf", b"name: a\0\0\0")
        self.file("pve/qemu-server/103.conf", "name: tag:gold\ntags: a=b;fine;'q'\n")
        self.file("pve/qemu-server/104.conf", "name: mail\nmemory 512\n")
        os.mkfifo(self.directory / "pve/qemu-server/105.conf")
        self.assertEqual([line.split(" cgroup=")[0] for line in self.table(warnings=6)[1:]],
                         ["vm 102", "vm 103 tag:fine", "vm mail 104", "vm 105"])
        for part in "102.conf: a zero byte", "'tag:a=b' is left out", "104.conf:2: not a line":
            self.assertIn(part, self.warnings)

    def test_a_place_that_is_not_there_is_refused(self):
        self.assertIn("cannot find pev", self.refusal("names", "--dry-run", "--pve", "pev"))


class Pods(Trees):
    def test_each_driver_and_class(self):
        escaped = UID.replace("-", "_")
        self.folders(f"pods/shop_web-0_{UID}", "pods/shop_finished_77", "pods/lost+found")
        for cgroup in (
                f"/kubepods/pod{UID}", f"/kubepods/besteffort/pod{UID}",
                f"/kubepods.slice/kubepods-pod{escaped}.slice",
                f"/kubepods.slice/kubepods-burstable.slice/kubepods-burstable-pod{escaped}.slice",
                f"/kubelet.slice/kubelet-kubepods.slice/kubelet-kubepods-pod{escaped}.slice",
                f"/system.slice/docker-1.scope/kubelet/kubepods/burstable/pod{UID}"):
            with self.subTest(cgroup):
                shutil.rmtree(self.directory / "cgroup")
                self.folders(f"cgroup{cgroup}/container")
                self.assertEqual(self.table(), [f"pod shop/web-0 cgroup={cgroup}"])

    def test_a_tenant_cannot_borrow_a_name(self):
        self.folders(f"pods/shop_web_{UID}", f"cgroup/kubepods/pod99/pod{UID}",
                     f"cgroup/kubepods/pod{UID}0", f"cgroup/user.slice/kubepods/pod{UID}")
        self.assertEqual(self.table(), [])


@slow
class Watching(Trees):
    def setUp(self):
        super().setUp()
        self.file("pve/qemu-server/101.conf", "name: db\n")
        self.file("pve/qemu-server/102.conf", "name: idle\n")
        self.file("pve/user.cfg", "pool:acme::101::\n")
        self.folders("cgroup/qemu.slice/101.scope")
        self.watcher = subprocess.Popen([SRPCTL, *COMMAND, "--watch"], cwd=self.directory,
                                        stdout=subprocess.PIPE, stderr=subprocess.PIPE, bufsize=0)
        self.addCleanup(self.watcher.__exit__, None, None, None)
        self.addCleanup(self.watcher.kill)
        self.assertEqual(self.next_table(), ["vm db 101 pool:acme", "vm idle 102"])

    def next_table(self):
        self.assertTrue(select.select([self.watcher.stdout], [], [], 30)[0], "no new table")
        lines = self.watcher.stdout.read(4096).decode().splitlines()
        return [line.split(" cgroup=")[0] for line in lines[:-1]]

    def told(self):
        self.watcher.kill()
        return self.watcher.stderr.read().decode()

    def test_what_runs_outlives_its_source(self):
        os.rename(self.directory / "pve", self.directory / "gone")
        self.folders("pve")
        self.assertEqual(self.next_table(), ["vm db 101 pool:acme"])
        time.sleep(2.5)
        os.rmdir(self.directory / "cgroup/qemu.slice/101.scope")
        self.assertEqual(self.next_table(), [])
        self.assertEqual(self.told().count("is pve-cluster running?"), 1)

    def test_a_half_written_file_changes_nothing(self):
        self.file("pve/qemu-server/101.conf", "name: d")
        self.file("pve/qemu-server/102.conf", "")
        self.file("pve/qemu-server/103.conf", "name: new\n")
        self.assertEqual(self.next_table(), ["vm db 101 pool:acme", "vm idle 102", "vm new 103"])
        self.assertEqual(self.next_table(), ["vm d 101 pool:acme", "vm idle 102", "vm new 103"])

    def test_pools_stay_while_their_file_is_bad(self):
        self.file("pve/user.cfg", b"\0\0\0")
        self.file("pve/qemu-server/101.conf", "name: bd\n")
        self.assertEqual(self.next_table(), ["vm bd 101 pool:acme", "vm idle 102"])
        self.file("pve/user.cfg", "pool:other::102::\n")
        self.assertEqual(self.next_table(), ["vm bd 101", "vm idle 102 pool:other"])
