# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl import of Proxmox's files."""

from importing import ImportCase

STORAGES = """
dir: local
\tpath /var/lib/vz
\tcontent iso,images

lvm: san
\tvgname shared-vg
\tshared 1

lvmthin: local-lvm
\tthinpool data
\tvgname pve

iscsi: array
\tcontent images

rbd: ceph
\tpool vms

zfspool: tank
\tpool tank
"""

USERS = """
user:root@pam:1:0:::::
pool:acme:A tenant:101,200:san:
pool:acme/dev/ci::102::
pool:vm-103::104::
"""

GUEST = """
#The sales database
name: sales-db
ide2: local:iso/debian.iso,media=cdrom
efidisk0: san:vm-101-disk-2,size=4M
scsi0: san:vm-101-disk-0,iops=400,iops_max=4000,iops_max_length=30,size=32G
scsi1: san:vm-101-disk-1,size=8G

[PENDING]
scsi1: san:vm-101-disk-1,iops=1,size=8G

[before-upgrade]
scsi0: san:vm-101-disk-0,iops=2,size=32G
"""

VOLUME = ("volume shared-vg/vm-101-disk-0 pool={} total_iops_sec=400 total_iops_sec_max=4000 "
          "total_iops_sec_max_length=30")


def lines_of_guest(name, pool):
    return f"pool {pool}\n{VOLUME.format(pool)}\nvm {name} pool={pool}"


class Disks(ImportCase):
    def assert_guest(self, config, lines, *messages):
        self.assert_import([self.write("101.conf", config), self.write("storage.cfg", STORAGES)],
                           lines, *messages)

    def assert_volume(self, disk, rule):
        self.assert_guest(f"virtio0: {disk}",
                          f"pool /vm-101\nvolume {rule} pool=/vm-101\nvm 101 pool=/vm-101")

    def test_only_what_runs_now_counts(self):
        self.assert_guest(GUEST, lines_of_guest(101, "/vm-101"))

    def test_what_is_no_setting_is_named(self):
        self.assert_guest("scsi0 san", "", "101.conf: holds no settings",
                          "101.conf:1: not KEY: VALUE", "no IO limit")

    def test_every_limit_and_alias(self):
        for options, keys in {
            "mbps=1.5,mbps_max=10,bps_max_length=5":
                "total_bytes_sec=1536K total_bytes_sec_max=10M total_bytes_sec_max_length=5",
            "bps_rd=1000, mbps_rd_max=2,bps_rd_length=3,mbps_wr=4,mbps_wr_max=5,"
            "bps_wr_max_length=6,iops=0":
                "read_bytes_sec=1000 read_bytes_sec_max=2M read_bytes_sec_max_length=3 "
                "write_bytes_sec=4M write_bytes_sec_max=5M write_bytes_sec_max_length=6",
            "iops_rd=1,iops_rd_max=2,iops_rd_max_length=3,iops_wr=4,iops_wr_max=5,iops_wr_length=6":
                "read_iops_sec=1 read_iops_sec_max=2 read_iops_sec_max_length=3 "
                "write_iops_sec=4 write_iops_sec_max=5 write_iops_sec_max_length=6",
        }.items():
            self.assert_volume(f"{options},file=san:a", f"shared-vg/a {keys}")

    def test_a_whole_lun_goes_by_its_wwid(self):
        for source in "array:0.0.12.scsi-3600a", "/dev/disk/by-id/wwn-0x600a":
            self.assert_volume(f"{source},iops=9", "3600a total_iops_sec=9")

    def test_what_is_no_volume_is_summed(self):
        self.assert_guest("""
            scsi0: local-lvm:vm-101-disk-0,iops=100
            scsi1: local:101/vm-101-disk-1.qcow2,iops=20
            sata0: new:vm-101-disk-2,iops=3
            """, "vm 101 total_iops_sec=123", "101.conf:1: scsi0 is a thin LV",
                          "scsi1 is not known to be an LV", "no storage.cfg", "added up")

    def test_what_srp_cannot_hold_stays_in_proxmox(self):
        self.assert_guest("""
            scsi0: ceph:vm-101-disk-0,iops=100
            scsi1: tank:vm-101-disk-1,iops=20,iops_burst=1
            lxc.cgroup2.io.max: 8:0 riops=5
            """, "", "scsi0: srp never sees that disk's IO, so keep them in Proxmox",
                          "iops_burst of scsi1", "scsi1: ZFS", "lxc.cgroup2.io.max",
                          "no IO limit or resource pool")

    def test_refusals(self):
        for line, message in {
            "scsi0: san:a,iops=many": "101.conf:2: iops of scsi0 must be a whole number",
            "scsi0: san:a,iops=1.5": "not '1.5'",
            "scsi0: san:a,mbps=1,5": "'5' of scsi0 is not OPTION=VALUE",
            "scsi0: san:a,mbps=-1": "must be a number",
            "scsi0: san:a,bps=1,mbps=1": "mbps of scsi0 is a limit that it already has",
            "scsi0: san:a,iops=1,iops_rd=1": "cannot be combined",
            "scsi0: iops=1": "names no volume",
        }.items():
            with self.subTest(line):
                self.assertIn(message, self.refusal("import", self.write("user.cfg", USERS),
                                                    self.write("101.conf", f"name: a\n{line}")))


class Files(ImportCase):
    def lay_out_cluster(self):
        for path, text in {
            "storage.cfg": STORAGES, "user.cfg": USERS, "datacenter.cfg": "keyboard: de",
            "nodes/a/qemu-server/101.conf": GUEST,
            "nodes/b/qemu-server/102.conf": "scsi0: /dev/sdb,iops=7",
            "nodes/b/qemu-server/103.conf": "scsi0: san:vm-103-disk-0,iops=8",
            "nodes/b/qemu-server/104.conf": "scsi0: san:vm-104-disk-0",
            "nodes/b/qemu-server/900.conf": "template: 1\nscsi0: san:base-900-disk-0,iops=9",
            "nodes/b/lxc/200.conf": "hostname: ct\nrootfs: san:vm-200-disk-0,size=8G",
        }.items():
            (self.directory / "pve" / path).parent.mkdir(parents=True, exist_ok=True)
            self.write(f"pve/{path}", text)
        (self.directory / "pve/qemu-server").symlink_to("nodes/a/qemu-server")

    def test_a_whole_cluster(self):
        self.lay_out_cluster()
        self.assert_import(["pve"], f"""
            pool /acme
            pool /vm-103
            pool /vm-103-2
            pool /acme/dev
            pool /acme/vm-101
            pool /acme/dev/ci
            {VOLUME.format("/acme/vm-101")}
            vm 101 pool=/acme/vm-101
            vm 102 pool=/acme/dev/ci total_iops_sec=7
            volume shared-vg/vm-103-disk-0 pool=/vm-103-2 total_iops_sec=8
            vm 103 pool=/vm-103-2
            vm pool:vm-103 pool=/vm-103
            vm pool:acme/dev/ci pool=/acme/dev/ci
            vm pool:acme/dev pool=/acme/dev
            vm pool:acme pool=/acme""")

    def test_one_guest_finds_its_clusters_storages(self):
        self.lay_out_cluster()
        for path in "pve/qemu-server/101.conf", "pve/qemu-server":
            self.assert_import([path], lines_of_guest(101, "/vm-101"))

    def test_files_of_other_names_are_known_by_what_they_hold(self):
        files = ["-", self.write("one.txt", STORAGES), self.write("two.txt", "pool:acme::7::")]
        self.assert_import(files, f"pool /acme\n{lines_of_guest('sales-db', '/sales-db')}\n"
                                  "vm pool:acme pool=/acme", input=GUEST)

    def test_files_saved_on_windows(self):
        self.assert_import([self.write(name, text.replace("\n", "\r\n").encode("utf-16"))
                            for name, text in (("101.conf", GUEST), ("storage.cfg", STORAGES))],
                           lines_of_guest(101, "/vm-101"))

    def test_refusals(self):
        self.write("101.conf", GUEST)
        (self.directory / "empty").mkdir()
        for arguments, message in (
                (["empty"], "empty: holds no NAME.xml"),
                ([self.write("notes", "error: no such VM")], "not XML from libvirt, nor"),
                ([self.write("saved", "scsi0: san:a")], "the file is not named ID.conf"),
                ([self.write("storage.cfg", "vgname a")], "storage.cfg:1: storage.cfg begins"),
                ([self.write("user.cfg", "pool:a limit=1::7::")], "pool 'a limit=1': a name is"),
                ([self.write("users", USERS)] * 2, "a second user.cfg"),
                (["101.conf"], "no rule can tell 101 from 101"),
                (["--exact"], "are for libvirt")):
            with self.subTest(message):
                self.assertIn(message, self.refusal("import", "101.conf", *arguments))
