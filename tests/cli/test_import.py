# SPDX-License-Identifier: GPL-2.0-or-later
"""srpctl import, with libvirt's own library to say what a domain's cgroup is."""

import json
import os
import sys
from xml.sax.saxutils import escape

from harness import Case, slow
from programs import output, userland

RULE = r"cgroup /machine.slice/machine-qemu\x2d*\x2ddb1.scope"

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


def device(path, **settings):
    return elements(device=elements(path=path, **settings))


def domain(*disks, name="db1", kind="kvm", **parts):
    return (f"<domain type='{kind}'>\n<name>{escape(name)}</name>{elements(**parts)}\n"
            f"<devices>\n{''.join(disks)}</devices>\n</domain>\n")


class ImportCase(Case):
    def imported(self, xml, *arguments):
        return self.srpctl("import", self.write("vm.xml", xml), *arguments)

    def assert_keys(self, xml, keys, *left_out, options=()):
        """The policy parser takes the rule, and each message has its part of `left_out`."""
        done = self.imported(xml, *options)
        self.assertCountEqual(done.stdout.removeprefix(RULE).split(), keys.split())
        self.plan(done.stdout, "host,cgroup,demand\nh,/,1\n")
        messages = done.stderr.splitlines()
        self.assertEqual(len(messages), len(left_out), done.stderr)
        for message, part in zip(messages, left_out):
            self.assertIn(part, message)


class Settings(ImportCase):
    def test_the_six_caps_and_the_weight(self):
        self.assert_keys(domain(disk("vda", total_bytes_sec=10 << 20, read_iops_sec=400,
                                     write_iops_sec=" 100\n", total_iops_sec=0),
                                disk("sda", "cdrom"), blkiotune=elements(weight=500)),
                         "total_bytes_sec=10M read_iops_sec=400 write_iops_sec=100 shares=5000")
        self.assert_keys(domain(disk("vda", total_iops_sec=500, read_bytes_sec=1000001,
                                     write_bytes_sec=2048)),
                         "total_iops_sec=500 read_bytes_sec=1000001 write_bytes_sec=2K")

    def test_what_has_no_key_is_named_with_its_line(self):
        self.assert_keys(domain(disk("vda", total_iops_sec=500, total_iops_sec_max=900,
                                     total_iops_sec_max_length=10, read_bytes_sec_max=0,
                                     size_iops_sec=4096, novelty=1, total_bytes_sec=1 << 50)),
                         "total_iops_sec=500",
                         "vm.xml:4: not carried over: <total_iops_sec_max> of vda: a cap allows no",
                         "<total_iops_sec_max_length>", "<size_iops_sec>", "<novelty>",
                         "total_bytes_sec: a cap is at most")

    def test_disks_add_up_and_a_group_counts_once(self):
        self.assert_keys(domain(disk("vda", total_iops_sec=100),
                                disk("vdb", total_iops_sec=30, group_name="data"),
                                disk("vdc", total_iops_sec=30, group_name="data"),
                                disk("vdd", group_name="data")),
                         "total_iops_sec=130", *["<group_name>"] * 3, "their caps are added up")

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
                         "only makes the domain a workload")
        self.assert_keys(xml, "total_iops_sec=100", options=["--disks=vda,vda"])

    def test_a_device_tightens_the_disks_caps(self):
        self.assert_keys(domain(disk("vda", read_iops_sec=100, write_iops_sec=100,
                                     total_bytes_sec=4096),
                                blkiotune=elements(weight=100) + device(
                                    "/dev/sdb", weight=300, read_iops_sec=50, write_iops_sec=200,
                                    read_bytes_sec=1024, write_bytes_sec=8192)),
                         "shares=3000 read_iops_sec=50 write_iops_sec=100 total_bytes_sec=4K",
                         "read_bytes_sec of <blkiotune>: it cannot be combined")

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

    def test_standard_input_and_utf_16(self):
        xml = domain(disk("vda", total_iops_sec=7))
        self.assertEqual(self.srpctl("import", "-", input=xml).stdout, f"{RULE} total_iops_sec=7\n")
        self.assert_keys(f"<?xml version='1.0' encoding='UTF-16'?>{xml}".encode("utf-16"),
                         "total_iops_sec=7")


@slow
class Cgroups(ImportCase):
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

    def test_exact_leaves_out_a_name_with_the_same_end(self):
        scopes = self.scopes(["db", "a-db"])
        everyone = scopes["db"] | scopes["a-db"]
        self.assertEqual(self.matched(domain(name="db"), everyone), everyone)
        self.assertEqual(self.matched(domain(name="db"), everyone, "--exact"), scopes["db"])

    def test_a_partition_is_a_slice_in_its_parents(self):
        for partition, slices in {
            "/machine": "/machine.slice",
            "/machine/prod-eu/a b": r"/machine.slice/machine-prod\x2deu.slice"
                                    r"/machine-prod\x2deu-a\x20b.slice",
            "/io/vms": "/_io.slice/io-vms.slice",
        }.items():
            self.assertEqual(self.imported(domain(resource=elements(partition=partition))).stdout,
                             RULE.replace("/machine.slice", slices) + "\n")

    def test_a_cgroup_can_be_given(self):
        self.assertEqual(self.imported(domain(kind="lxc", blkiotune=elements(weight=50)),
                                       "--cgroup=/machine/*-db1.libvirt-lxc").stdout,
                         "cgroup /machine/*-db1.libvirt-lxc shares=500\n")


class BadInput(ImportCase):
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
            domain(resource=elements(partition="/p" * 200)): "makes no valid rule",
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
