# SPDX-License-Identifier: GPL-2.0-or-later
"""Installs kernels that srp cannot serve, and one that it can, under each Debian's DKMS.

It works in a chroot, on Debian 13's kernel, whose headers it alters. Installing a kernel
is reconfiguring its header package, which runs DKMS as the first installation does.
"""

import argparse
import re
import tempfile
import time
from pathlib import Path

from guest import expect
from rig import CHECKOUT, Failure, cache, chroot, packages, process
from rig.process import run
from rig.runner import Scoreboard

PACKAGES = ("dkms", "build-essential", "pahole", "xz-utils", "zstd", "linux-headers-amd64",
            "tiny-initramfs")
HOOK = "/etc/kernel/postinst.d/dkms"


class System:
    def __init__(self, root, log):
        self.root, self.log = root, log
        run("cp", "--archive", "--reflink=auto", chroot.system(*PACKAGES), root)
        # The headers have the BTF too, and there it is easier to spoil.
        for image in root.glob("boot/vmlinuz-*"):
            image.unlink()
        self.kdir, = root.glob("usr/src/linux-headers-*-amd64")
        self.release = self.kdir.name.removeprefix("linux-headers-")
        run("make", "install-dkms", f"DESTDIR={root}", cwd=CHECKOUT)
        source, = root.glob("usr/src/srp-iosched-*")
        self.module = "/".join(source.name.rsplit("-", 1))

    def run(self, script):
        """Raises Failure unless the script succeeds."""
        output = chroot.enter(self.root, "sh", "-ec", script)
        self.log(output)
        return output

    def use_this_machines_dkms(self):
        packages.unpack(self.root / "tmp/dkms", "dkms")
        self.run("cp -a /tmp/dkms/usr /tmp/dkms/etc /")

    def install_kernel(self):
        return self.run(f"dpkg-reconfigure linux-headers-{self.release}")

    def expect_passed_over(self, output, release, cause):
        messages = re.findall(r"srp: .*", output)
        expect.equal("srp's messages", len(messages), 1)
        expect.contains("the kernel", "".join(messages), f"cannot build for kernel {release}: ")
        expect.contains("the cause", "".join(messages), cause)
        expect.equal("modules", [*self.root.glob("usr/lib/modules/*/updates/*/srp*")], [])

    def expect_refused_with(self, file, old, new, cause):
        original = file.read_bytes()
        file.write_bytes(original.replace(old, new))
        try:
            self.expect_passed_over(self.install_kernel(), self.release, cause)
        finally:
            file.write_bytes(original)

    def old_kernel(self):
        release = "5.14.0-362.8.1.el9_3.x86_64"
        self.expect_passed_over(
            self.run(f"cp -a /usr/lib/modules/{self.release} /usr/lib/modules/{release}; "
                     f"{HOOK} {release}; rm -r /usr/lib/modules/{release}"), release, "too old")

    def no_block_cgroups(self):
        self.expect_refused_with(self.kdir / "include/config/auto.conf", b"CONFIG_BLK_CGROUP=y\n",
                                 b"", "CONFIG_BLK_CGROUP")

    def no_btf(self):
        self.expect_refused_with(self.kdir / "vmlinux", b"elevator_type", b"elevator_gone", "BTF")

    def changed_interface(self):
        header, = self.root.glob("usr/src/linux-headers-*-common/include/linux/blk-mq.h")
        self.expect_refused_with(header, b"blk_steal_bios", b"blk_take_bios", "blk_steal_bios")

    def lost_export(self):
        self.expect_refused_with(self.kdir / "Module.symvers", b"\tblk_steal_bios\t",
                                 b"\tblk_take_bios\t", "does not compile or link")

    def good_kernel(self):
        expect.equal("srp's messages", re.findall(r"srp: .*", self.install_kernel()), [])
        expect.contains("the module's kernel",
                        self.run(f"modinfo -k {self.release} -F built_for srp-iosched"),
                        f"{self.release} #")
        self.run(f"dkms remove {self.module} --all")
        expect.equal("files left", [*self.root.glob("var/lib/dkms/srp*")], [])

    STEPS = (old_kernel, no_block_cgroups, no_btf, changed_interface, lost_export, good_kernel)


def main():
    parser = argparse.ArgumentParser(prog="make test-dkms", description=__doc__)
    parser.add_argument("pattern", nargs="?", default="", help="part of a test's name")
    pattern = parser.parse_args().pattern
    scoreboard, output = Scoreboard(False), []
    cache.ROOT.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache.ROOT) as directory:
        system = System(Path(directory) / "root", output.append)
        for prepare in (lambda: None, system.use_this_machines_dkms):
            prepare()
            version = system.run("dkms --version").split()[-1]
            for step in System.STEPS:
                name, began = f"{version}/{step.__name__}", time.monotonic()
                if pattern not in name:
                    continue
                output.clear()
                try:
                    system.run("rm -rf /var/lib/dkms/srp* /usr/lib/modules/*/updates; "
                               f"dkms add {system.module}")
                    with expect.collect(output.append):
                        step(system)
                    scoreboard.record("ok", name, time.monotonic() - began)
                except (expect.Unmet, Failure) as error:
                    scoreboard.record("FAIL", name, details=[*output, str(error)])
    return scoreboard.close()


if __name__ == "__main__":
    process.supervise(main)
