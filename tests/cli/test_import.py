# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl import of libvirt's domains, whose own library says what their cgroups are."""

import json
import os
import subprocess
import sys
from xml.sax.saxutils import escape

from harness import SRPCTL, slow
from importing import ImportCase
from programs import output, userland

RULE = "vm db1"
SCOPE = r"cgroup /machine.slice/machine-qemu\x2d?\x2ddb1.scope"

ASK_LIBVIRT = """
import ctypes, json, sys
library = ctypes.CDLL("libvirt.so.0")
machine, scope = library.virDomainDriverGenerateMachineName, library.virSystemdMakeScopeName
machine.restype = scope.restype = ctypes.c_char_p
for number, name in json.loads(sys.argv[1]):
    print(scope(machine(b"qemu", None, number, name.encode(), True), b"qemu", False).decode())
"""


def libvirt_scopes(domains):
    """Takes a list of (ID, name)."""
    libraries = userland.library_path(userland.unpacked("libvirt", "libvirt0"))
    return output(sys.executable, "-c", ASK_LIBVIRT, json.dumps(domains),
                  env={**os.environ, "LD_LIBRARY_PATH": libraries}).split()


def elements(**settings):
    return "".join(f"<{name}>{value}</{name}>" for name, value in settings.items())


def disk(target, kind="disk", source="block", **iotune):
    tuning = elements(iotune=elements(**iotune)) if iotune else ""
    return f"<disk type='{source}' device='{kind}'><target dev='{target}'/>{tuning}</disk>\n"


def volume(target, path, more="", **iotune):
    return disk(target, **iotune).replace("<target", f"<source dev='{path}'/>{more}<target")


def filters(*groups):
    return elements(throttlefilters="".join(f"<throttlefilter group='{each}'/>" for each in groups))


def throttlegroups(**iops):
    return "".join(elements(throttlegroup=elements(group_name=name, total_iops_sec=cap))
                   for name, cap in iops.items())


def device(path, **settings):
    return elements(device=elements(path=path, **settings))


def domain(*disks, name="db1", kind="kvm", **parts):
    return (f"<domain type='{kind}'>\n<name>{escape(name)}</name>{elements(**parts)}\n"
            f"<devices>\n{''.join(disks)}</devices>\n</domain>\n")


class DomainCase(ImportCase):
    def imported(self, xml, *arguments):
        return self.srpctl("import", self.write("vm.xml", xml), *arguments)

    def assert_lines(self, xml, lines, *messages, options=()):
        self.assert_import([self.write("vm.xml", xml), *options], lines, *messages)

    def assert_keys(self, xml, keys, *messages, options=()):
        self.assert_lines(xml, f"{RULE} {keys}", *messages, options=options)


class Settings(DomainCase):
    def test_the_six_caps_and_the_weight(self):
        self.assert_keys(domain(disk("vda", total_bytes_sec=10 << 20, read_iops_sec=400,
                                     write_iops_sec=" 100\n", total_iops_sec=0),
                                disk("sda", "cdrom"), blkiotune=elements(weight=500)),
                         "total_bytes_sec=10M read_iops_sec=400 write_iops_sec=100 shares=5000")
        self.assert_keys(domain(disk("vda", total_iops_sec=500, read_bytes_sec=1000001,
                                     write_bytes_sec=2048)),
                         "total_iops_sec=500 read_bytes_sec=1000001 write_bytes_sec=2K")

    def test_what_has_no_key_is_named_with_its_line(self):
        self.assert_keys(domain(disk("vda", total_iops_sec=500, read_bytes_sec_max=0, novelty=1,
                                     total_iops_sec_max=400, total_bytes_sec=1 << 50,
                                     read_iops_sec_max_length=1, write_iops_sec_max_length=9)),
                         "total_iops_sec=500",
                         "vm.xml:4: not carried over: <novelty> of vda: srp has nothing like it",
                         "total_iops_sec_max: it needs a total_iops_sec that is no higher",
                         "there is no write_iops_sec_max", "total_bytes_sec: a cap is at most")

    def test_bursts_add_up_to_no_less_credit(self):
        self.assert_keys(domain(disk("vda", total_iops_sec=100, total_iops_sec_max=900,
                                     total_iops_sec_max_length=10, size_iops_sec=4096),
                                disk("vdb", read_iops_sec=20, write_iops_sec=5, size_iops_sec=8192,
                                     read_iops_sec_max=50, read_iops_sec_max_length=30)),
                         "total_iops_sec=125 total_iops_sec_max=955 total_iops_sec_max_length=30 "
                         "size_iops_sec=8K", "added up", "counted in total", "counted in total",
                         "size_iops_sec of vda")

    def test_a_burst_that_is_too_long_is_cut(self):
        self.assert_keys(domain(disk("vda", total_iops_sec=1, total_iops_sec_max=2,
                                     total_iops_sec_max_length=10 ** 6)),
                         "total_iops_sec=1 total_iops_sec_max=2 total_iops_sec_max_length=86400",
                         "is lowered to 86400")

    def test_cgroup_rules_have_only_the_keys_of_the_first_release(self):
        self.assert_lines(domain(volume("vda", "/dev/san/a", total_iops_sec=100,
                                        total_iops_sec_max=900, read_bytes_sec=2048),
                                 blkiotune=device("/dev/sdb", read_iops_sec=50,
                                                  read_bytes_sec=1024)),
                          "cgroup /vm read_bytes_sec=1K total_iops_sec=100",
                          "<total_iops_sec_max> of vda: --cgroup and --exact take only",
                          "read_iops_sec of <blkiotune>: it cannot be combined",
                          options=["--cgroup=/vm"])

    def test_disks_add_up_and_a_group_counts_once(self):
        self.assert_keys(domain(disk("vda", total_iops_sec=100),
                                disk("vdb", total_iops_sec=30, group_name="data"),
                                disk("vdc", total_iops_sec=30, group_name="data"),
                                disk("vdd", group_name="data")),
                         "total_iops_sec=130", "their caps are added up")

    def test_a_sum_is_never_tighter_than_its_parts(self):
        total = disk("vda", total_iops_sec=100)
        self.assert_keys(domain(total, disk("vdb", read_iops_sec=20, write_iops_sec=5)),
                         "total_iops_sec=125", "added up", "read_iops_sec: it is counted in total",
                         "write_iops_sec: it is counted in total")
        self.assert_keys(domain(total, disk("vdb", read_iops_sec=20)), "read_iops_sec=120",
                         "total_iops_sec: vdb has no such cap", "added up")

    def test_a_disk_with_no_cap_leaves_none_unless_it_is_elsewhere(self):
        xml = domain(disk("vda", total_iops_sec=100), disk("vdb"))
        self.assert_keys(xml, "", "vm.xml:5: not carried over: total_iops_sec: vdb has no such cap",
                         "only makes the VM a workload")
        self.assert_keys(xml, "total_iops_sec=100", options=["--disks=vda,vda"])

    def test_a_devices_caps_hold_beside_the_disks(self):
        tuning = elements(weight=100) + device("/dev/sdb", weight=300, read_iops_sec=50)
        self.assert_lines(domain(disk("vda", total_iops_sec=100), blkiotune=tuning), """
            pool /db1 shares=3000 read_iops_sec=50
            vm db1 pool=/db1 total_iops_sec=100""")

    def test_of_several_devices_one_must_be_chosen(self):
        xml = domain(disk("vda"), blkiotune=elements(weight=200)
                     + device("/dev/sdb", read_iops_sec=50) + device("/dev/sdc", read_iops_sec=70))
        self.assert_keys(xml, "shares=2000", "the settings for /dev/sdb", "with --device")
        self.assert_keys(xml, "shares=2000 read_iops_sec=70", options=["--device=/dev/sdc"])

    def test_a_disk_on_the_network_keeps_its_caps_in_the_domain(self):
        ceph = disk("vda", source="network", total_iops_sec=5000)
        self.assert_keys(domain(ceph), "", "the caps of vda: srp never sees", "no setting")
        self.assert_keys(domain(ceph, disk("vdb", total_iops_sec=300)), "total_iops_sec=300",
                         "keep them in the domain")
        self.assert_keys(domain(disk("vda", source="network"), disk("vdb", total_iops_sec=300)),
                         "total_iops_sec=300")

    def test_several_domains_and_files(self):
        def capped(name, iops):
            return domain(disk("vda", total_iops_sec=iops), name=name)

        for head in "", "<?xml version='1.0'?>\n":
            done = self.imported(head + capped("db1", 10) + head + capped("web", 20),
                                 self.write("third.xml", capped("mail", 30)))
            self.assertEqual(done.stdout.splitlines(), [
                f"{RULE.replace('db1', name)} total_iops_sec={iops}"
                for name, iops in (("db1", 10), ("web", 20), ("mail", 30))])
        for rest, options, cause in (
                (capped("web", "many"), (), "vm.xml:10: <total_iops_sec> must be"),
                ("error: no such domain\n", (), "text outside the elements"),
                (capped("web", 20), ("--disks", "vda"), "for one domain")):
            done = self.srpctl("import", self.write("vm.xml", capped("db1", 10) + rest), *options,
                               status=1)
            self.assertIn(cause, done.stderr)
            self.assertEqual(done.stdout, "")

    def test_a_directory_of_domains(self):
        (self.directory / "a[1]").mkdir()
        for name in "db1", "web":
            self.write(f"a[1]/{name}.xml", domain(disk("vda", total_iops_sec=7), name=name))
        self.assert_import(["a[1]/"], "vm db1 total_iops_sec=7\nvm web total_iops_sec=7")

    def test_a_name_loses_what_a_rule_cannot_hold(self):
        self.assert_lines(domain(name=" #a b*?:/=_#1"), "vm ab_#1", "no setting")

    def test_standard_input_and_utf_16(self):
        xml = domain(disk("vda", total_iops_sec=7))
        self.assertEqual(self.srpctl("import", "-", input=xml).stdout, f"{RULE} total_iops_sec=7\n")
        self.assert_keys(f"<?xml version='1.0' encoding='UTF-16'?>{xml}".encode("utf-16"),
                         "total_iops_sec=7")


class Volumes(DomainCase):
    def test_each_disk_has_its_own_caps_in_the_domains_pool(self):
        self.assert_lines(domain(
            volume("vda", "/dev/san/root", total_iops_sec=100, total_iops_sec_max=900,
                   total_iops_sec_max_length=10, size_iops_sec=4096),
            volume("vdb", "/dev/san/log", write_bytes_sec=1 << 20, write_bytes_sec_max=1 << 22),
            volume("vdc", "/dev/san/free"), volume("vdd", "/dev/sdb", total_iops_sec=30),
            blkiotune=elements(weight=200) + device("/dev/sda", read_bytes_sec=1 << 30)), """
            pool /db1 shares=2000 read_bytes_sec=1G
            volume san/root pool=/db1 total_iops_sec=100 total_iops_sec_max=900 \
                total_iops_sec_max_length=10 size_iops_sec=4K
            volume san/log pool=/db1 write_bytes_sec=1M write_bytes_sec_max=4M
            volume san/free pool=/db1
            vm db1 pool=/db1 total_iops_sec=30""")

    def test_a_domain_with_no_caps_on_its_volumes_stays_one_rule(self):
        self.assert_keys(domain(volume("vda", "/dev/san/a"), blkiotune=elements(weight=200)),
                         "shares=2000")

    def assert_volume(self, done, name):
        self.assertEqual(done.stdout.splitlines()[bool(name)].split()[:2],
                         ["volume", name] if name else ["vm", "db1"])

    def test_the_name_follows_from_the_path(self):
        for path, name in {
            "/dev/my-vg/a-b": "my-vg/a-b", "/dev/mapper/my--vg-a--b": "my-vg/a-b",
            "/dev/mapper/mpatha": "mpatha", "/dev/mapper/pure-db-1": "pure-db-1",
            "/dev/disk/by-id/dm-name-san-a": "san/a", "/dev/disk/by-id/wwn-0x600a": "3600a",
            "/dev/disk/by-id/dm-uuid-mpath-3600a": "3600a", "/dev/disk/by-id/scsi-3600a": "3600a",
            "/dev/disk/by-id/nvme-eui.00ff": "eui.00ff",
            "/rhev/data-center/mnt/blockSD/sd/images/img/vol": "sd/vol",
            "/rhev/data-center/pool/sd/images/img/vol": "sd/vol",
            **dict.fromkeys([
                "/dev/sdb", "/dev/md/data", "/dev/zvol/tank/a", "/dev/mapper/mpatha-part1",
                "/dev/disk/by-id/wwn-0x600a-part2", "/dev/disk/by-id/nvme-Model_1",
                "/dev/disk/by-id/scsi-SVendor_1", "/dev/disk/by-path/ip-1", "/dev/san/a limit=1",
                "/dev/san/*", "/dev/./sdb", "/dev/mapper/", "/srv/a.img",
                "/rhev/data-center/mnt/nfs:_export/sd/images/img/vol"]),
        }.items():
            with self.subTest(path):
                self.assert_volume(self.imported(domain(volume("vda", path, total_iops_sec=9))),
                                   name)

    def test_an_active_device_is_taken_for_what_it_is(self):
        sandbox = ["unshare", "--map-root-user", "--mount"]
        if subprocess.run([*sandbox, "true"]).returncode:
            self.skipTest("this machine allows no user namespaces")
        script = """mount -t tmpfs none /dev; mount -t tmpfs none /sys/block
            mkdir -p /dev/mapper /sys/block/dm-1/dm /sys/block/dm-1/slaves/dm-0/dm
            touch /dev/dm-1; ln -s ../dm-1 /dev/mapper/a-b
            echo $1 >/sys/block/dm-1/dm/uuid; echo $2 >/sys/block/dm-1/slaves/dm-0/dm/uuid
            exec "$0" import -"""
        for uuid, below, name in (("LVM-x", "mpath-36", "a/b"), ("LVM-x", "LVM-y-tpool", None),
                                  ("mpath-36", "", "a-b"), ("CRYPT-x", "LVM-y", None)):
            done = subprocess.run([*sandbox, "sh", "-ec", script, SRPCTL, uuid, below], text=True,
                                  input=domain(volume("vda", "/dev/mapper/a-b", total_iops_sec=9)),
                                  capture_output=True, check=True)
            self.assert_volume(done, name)
            self.assertEqual("vda is a thin LV" in done.stderr, "tpool" in below)

    def test_a_volume_of_two_domains_is_neither_ones(self):
        shared = volume("vda", "/dev/san/a", total_iops_sec=9)
        self.assert_lines(domain(shared) + domain(shared, name="web"),
                          "vm db1 total_iops_sec=9\nvm web total_iops_sec=9",
                          *["vda has the volume of another disk"] * 2)
        self.assert_keys(domain(volume("vda", "/dev/san/a", "<shareable/>", total_iops_sec=9)),
                         "total_iops_sec=9", "vda is shared with other VMs")

    def test_backing_images_are_named(self):
        backing = "<backingStore><source dev='/dev/san/base'/></backingStore>"
        self.assertIn("the caps of vda on its backing images", self.imported(
            domain(volume("vda", "/dev/san/a", backing, total_iops_sec=9))).stderr)

    def test_a_device_that_is_one_of_the_disks_holds_only_that(self):
        self.assert_lines(domain(volume("vda", "/dev/san/a", total_iops_sec=9, size_iops_sec=512),
                                 volume("vdb", "/dev/san/b"),
                                 blkiotune=device("/dev/mapper/san-a", read_iops_sec=5)), """
            pool /db1
            pool /db1/vda read_iops_sec=5
            volume san/a pool=/db1/vda total_iops_sec=9
            vm db1 pool=/db1""", "size_iops_sec=512: another IOPS cap")


class Groups(DomainCase):
    DATA = {"group_name": "my data", "total_iops_sec": 30, "total_iops_sec_max": 90}

    def test_a_group_is_a_pool(self):
        self.assert_lines(domain(volume("vda", "/dev/san/a", **self.DATA),
                                 volume("vdb", "/dev/san/b", group_name="my data"),
                                 volume("vdc", "/dev/san/c", group_name="mydata", read_iops_sec=5)),
                          """
            pool /db1
            pool /db1/mydata total_iops_sec=30 total_iops_sec_max=90
            pool /db1/mydata-2 read_iops_sec=5
            volume san/a pool=/db1/mydata
            volume san/b pool=/db1/mydata
            volume san/c pool=/db1/mydata-2
            vm db1 pool=/db1""")

    def test_the_domains_rule_joins_a_group_that_has_all_its_disks(self):
        disks = volume("vda", "/dev/san/a", **self.DATA), disk("vdb", **self.DATA)
        lines = """
            pool /db1
            pool /db1/mydata total_iops_sec=30 total_iops_sec_max=90
            volume san/a pool=/db1/mydata
            vm db1 pool=/db1"""
        self.assert_lines(domain(*disks), f"{lines}/mydata")
        self.assert_lines(domain(*disks, disk("vdc", total_iops_sec=1)),
                          f"{lines} total_iops_sec=31 total_iops_sec_max=91",
                          "vdb is no volume, and gets the group's caps once more", "added up")

    def test_chains_of_filters_are_nested_pools_unless_they_cross(self):
        self.assert_lines(domain(volume("vda", "/dev/san/a", filters("pair", "all")),
                                 volume("vdb", "/dev/san/b", filters("all", "pair", "across")),
                                 volume("vdc", "/dev/san/c", filters("across", "all", "lost")),
                                 throttlegroups=throttlegroups(all=90, pair=50, across=40, idle=1)),
                          """
            pool /db1
            pool /db1/all total_iops_sec=90
            pool /db1/all/pair total_iops_sec=50
            volume san/a pool=/db1/all/pair
            volume san/b pool=/db1/all/pair
            volume san/c pool=/db1/all
            vm db1 pool=/db1""", "<throttlegroups> lacks its group", "the group across: it has")


@slow
class Cgroups(DomainCase):
    def matched(self, xml, cgroups, *arguments):
        """Returns those that the rules make workloads of."""
        rows = "".join(f"h,{path}/libvirt,1\n" for path in cgroups)
        plan = self.plan(self.imported(xml, *arguments).stdout, f"host,cgroup,demand\n{rows}")
        return {workload["cgroup"] for workload in plan["workloads"]} - {"/"}

    def scopes(self, names, numbers=(1, 42, 999, 1000, 99999)):
        scopes = iter(libvirt_scopes([(number, name) for name in names for number in numbers]))
        return {name: {f"/machine.slice/{next(scopes)}" for _ in numbers} for name in names}

    def test_a_rule_matches_where_libvirt_puts_its_domain_and_no_other(self):
        scopes = self.scopes(["db1", "sales-db", "web.example.org", "My VM_(2) & co", "büro-é-pc",
                              "--a.-_.b--", "#x*?", "a" * 53, "b" * 54, "c" * 80,
                              "d" * 54 + "-tail", "e-" * 40])
        everyone = set().union(*scopes.values())
        for name, own in scopes.items():
            with self.subTest(name):
                self.assertEqual(self.matched(domain(name=name), everyone), own)
                self.assertEqual(self.matched(domain(name=name), everyone, "--exact"), own)

    def test_a_name_with_the_same_end_is_left_out(self):
        scopes = self.scopes(["db", "a-db"])
        everyone = scopes["db"] | scopes["a-db"]
        self.assertEqual(self.matched(domain(name="db"), everyone), scopes["db"])
        self.assertEqual(self.matched(domain(name="db"), everyone, "--exact"), scopes["db"])

    def test_a_partition_is_a_slice_in_its_parents(self):
        for partition, slices in {
            "/machine": "/machine.slice",
            "/machine/prod-eu/a b": r"/machine.slice/machine-prod\x2deu.slice"
                                    r"/machine-prod\x2deu-a\x20b.slice",
            "/io/vms": "/_io.slice/io-vms.slice",
        }.items():
            done = self.imported(domain(resource=elements(partition=partition)), "--exact")
            self.assertEqual(done.stdout.splitlines()[0], SCOPE.replace("/machine.slice", slices))

    def test_a_cgroup_can_be_given(self):
        self.assertEqual(self.imported(domain(kind="lxc", blkiotune=elements(weight=50)),
                                       "--cgroup=/machine/*-db1.libvirt-lxc").stdout,
                         "cgroup /machine/*-db1.libvirt-lxc shares=500\n")


class BadInput(DomainCase):
    def test_refusals(self):
        for xml, message in {
            "": "vm.xml: not XML",
            "<domain>\n<name>db1</domain>": "vm.xml:2: not XML",
            "<network/>": "this is a <network>",
            "<domain type='kvm'/>": "has no <name>",
            domain(kind="xen"): "neither kvm nor qemu",
            domain(name="数据库"): "give that with --cgroup",
            domain(disk("vda", read_iops_sec=-1)): "vm.xml:4: <read_iops_sec> must be a whole",
            domain(disk("vda", read_bytes_sec="10M")): "not '10M'",
            domain(disk("vda", read_bytes_sec=1 << 64)): "must be a whole number",
            domain(disk("vda", total_iops_sec=9, write_iops_sec=1)): "cannot be combined",
            domain(blkiotune=elements(weight=10001)): "at most 10000",
            domain(name="a" * 400): "makes no valid rule",
            domain() + domain(name="db_1"): "vm.xml:6: no rule can tell db_1 from db1",
        }.items():
            with self.subTest(message):
                self.assertIn(message, self.refusal("import", self.write("vm.xml", xml)))

    def test_options_that_name_nothing(self):
        self.write("vm.xml", domain(disk("vda")))
        self.assertIn("no disk 'vdz'", self.refusal("import", "vm.xml", "--disks=vda,vdz"))
        self.assertIn("no device '/dev/sdz'", self.refusal("import", "vm.xml", "--device=/dev/sdz"))
        self.assertIn("no spaces",
                      self.refusal("import", "vm.xml", "--cgroup=/a limit=1", status=2))
        self.assertIn("No such file", self.refusal("import", "lost.xml"))

    def test_an_external_entity_is_not_opened(self):
        os.mkfifo(self.directory / "entity")    # opening it would never return
        for doctype in ("SYSTEM 'entity'", "[<!ENTITY e SYSTEM 'entity'>]",
                        "[<!ENTITY % p SYSTEM 'entity'> %p;]"):
            self.write("vm.xml", f"<!DOCTYPE domain {doctype}>"
                                 "<domain type='kvm'><name>&e;</name></domain>")
            self.assertRegex(self.refusal("import", "vm.xml"), "has a DOCTYPE|not XML")
