# SPDX-License-Identifier: GPL-2.0-or-later
"""A guest that boots a whole Debian system from a disk, with two paths to each shared LUN."""

import shutil
import time
from types import SimpleNamespace

from rig import HARNESS, Failure, chroot, packages, qemu
from rig.process import run

PACKAGES = ("systemd-sysv", "dbus", "udev", "lvm2", "multipath-tools", "fio", "python3",
            "tiny-initramfs", "linux-image-amd64", "linux-headers-amd64")
ROOT_MODULES = "virtio_blk,crc32c,ext4"
WWNS = ("0x5000000000000001", "0x5000000000000002")
TIMEOUT_S = 300

AGENT = """
[Unit]
After=multi-user.target

[Service]
Environment=PYTHONPATH=/tests
ExecStartPre=stty -F /dev/ttyS1 raw -echo clocal 115200
ExecStart=sh -c 'exec python3 -BSu -m guest.agent 0<>/dev/ttyS1 1>&0 2>&0'

[Install]
WantedBy=graphical.target
"""

# These would only spend the emulator's time.
MASKED = ("getty.target", "timers.target", "e2scrub_reap.service", "ldconfig.service",
          "systemd-journal-catalog-update.service", "systemd-hwdb-update.service", "fio.service")


def make_disk(root, disk):
    """Adds the rig's agent to the system, and packs it."""
    packages.install("e2fsprogs", "qemu-utils")
    shutil.copytree(HARNESS / "guest", root / "tests/guest")
    (root / "etc/systemd/system/agent.service").write_text(AGENT)
    (root / "etc/multipath.conf").write_text("defaults {\n\tfind_multipaths on\n}\n")
    chroot.enter(root, "systemctl", "enable", "agent.service")
    chroot.enter(root, "systemctl", "mask", *MASKED)
    for modules in (root / "usr/lib/modules").iterdir():
        chroot.enter(root, "mktirfs", "--auto-modules=no", "--microcode=no",
                     f"--include-modules={ROOT_MODULES}", "-o", f"/boot/initrd.img-{modules.name}",
                     modules.name)
    for name in ("etc/hostname", "etc/resolv.conf", "usr/sbin/policy-rc.d"):
        (root / name).unlink(missing_ok=True)
    run("/sbin/mkfs.ext4", "-q", "-d", root, disk, "4G")


class Server:
    def __init__(self, name, root, disk, luns, log):
        self.name = name
        self._root, self._luns = root, luns
        self._log = lambda line: log(f"{name}: {line}")
        self._disk = disk.with_name(f"{name}.qcow2")
        self._guest = None
        run("qemu-img", "create", "-f", "qcow2", "-F", "raw", "-b", disk, self._disk)

    def boot(self, release):
        devices = ["-drive", f"file={self._disk},if=virtio,cache=unsafe",
                   "-device", "virtio-scsi-pci",
                   "-append", f"{qemu.KERNEL_ARGUMENTS} root=/dev/vda rw "
                              f"systemd.hostname={self.name} systemd.show_status=error"]
        for path, (lun, wwn) in enumerate(2 * list(zip(self._luns, WWNS))):
            devices += ["-drive", f"file={lun},file.locking=off,format=raw,if=none,"
                                  f"cache=unsafe,id=path{path}",
                        "-device", f"scsi-hd,drive=path{path},wwn={wwn}"]
        boot = self._root / "boot"
        self._guest = qemu.Guest(SimpleNamespace(image=boot / f"vmlinuz-{release}"),
                                 boot / f"initrd.img-{release}", self._log,
                                 virtual_time=False, devices=devices)

    def attempt(self, script):
        """Returns a shell script's exit status and output."""
        return self._guest.call("subprocess.getstatusoutput", f"set -e\n{script}",
                                timeout=TIMEOUT_S)

    def run(self, script):
        status, output = self.attempt(script)
        self._log(f"# {script.strip()}\n{output}")
        if status:
            raise Failure(f"{self.name}: exit status {status}")
        return output

    def comes_true(self, condition, within_s=TIMEOUT_S):
        deadline = time.monotonic() + within_s
        while self.attempt(condition)[0]:
            if time.monotonic() > deadline:
                self.run("journalctl --boot --no-pager --lines=30")
                return False
            time.sleep(2)
        return True

    def shut_down(self):
        """Has systemd reboot, which ends QEMU."""
        try:
            self._guest.send("os.system", "systemctl reboot; sleep infinity")
            while True:
                self._guest.receive(TIMEOUT_S)
        except Failure as failure:
            if str(failure) != "the guest stopped":
                raise
        finally:
            self.close()

    def close(self):
        if self._guest:
            self._guest.close()
        self._guest = None
