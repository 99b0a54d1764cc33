# SPDX-License-Identifier: GPL-2.0-or-later
"""balance with programs too heavy for every run: its report in Chromium, and a real libvirt.

    make srpctl && python3 tests/cli/slow_balance.py
"""

import json
import os
import re
import shutil
import subprocess
import time
import unittest

from harness import SRPCTL
from luns import Lun, LunCase, Vm, vms
from programs import CHECKOUT, installed, output

NOBODY = 65534

# Run in a page around the report, which has no script of its own.
INSPECTOR = """<iframe src="report.html" width="%d" height="900"></iframe><script>
onload = () => {
    const page = frames[0].document, all = selector => [...page.querySelectorAll(selector)];
    const box = element => element.getBoundingClientRect();
    const sticksOut = (part, plot) => box(part).left < box(plot).left - 1
        || box(part).right > box(plot).right + 1 || box(part).top < box(plot).top - 4
        || box(part).bottom > box(plot).bottom + 4;
    document.body.textContent = "FOUND" + JSON.stringify({
        moves: all("li b:first-child").map(name => name.innerText),
        plots: all("svg").filter(plot => box(plot).width > 200 && box(plot).height > 80).length,
        clipped: all("svg *").filter(part => sticksOut(part, part.ownerSVGElement)).length,
        sideways: page.documentElement.scrollWidth > frames[0].innerWidth,
        fetched: frames[0].performance.getEntriesByType("resource").length,
    });
};
</script>"""

DOMAIN = """<domain type="qemu"><name>db 1</name><memory unit="MiB">32</memory>
<os><type>hvm</type></os><devices>
<disk type="file"><driver type="qcow2"/><source file="{0}/old/db.qcow2"/><target dev="vda"/></disk>
<disk type="file"><driver type="raw"/><source file="{0}/other.raw"/><target dev="vdb"/></disk>
</devices></domain>"""


class Browser(LunCase):
    def chromium(self, *arguments):
        return output(installed("chromium"), "--headless", "--no-sandbox", "--disable-gpu",
                      "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
                      f"--user-data-dir={self.directory}/profile", *arguments)

    def test_the_report_renders(self):
        self.record(bronze=Lun(500, vms("web", 2, 4, 8) + [Vm("/<i>db", 12)], service_ms=8),
                    silver=Lun(1500, vms("mail", 6, 16, reads=0.5)),
                    gold=Lun(4000, [Vm("/wiki", 1)], service_ms=2))
        moves = self.balance("--html=report.html")["moves"]
        for width in 1200, 400:
            self.write("inspector.html", INSPECTOR % width)
            page = self.chromium("--allow-file-access-from-files", "--dump-dom",
                                 (self.directory / "inspector.html").as_uri())
            found = re.search("FOUND({.*})", page)[1].replace("&lt;", "<").replace("&gt;", ">")
            self.assertEqual(json.loads(found), dict(moves=[move["cgroup"] for move in moves],
                                                     plots=5, clipped=0, sideways=False, fetched=0))
        (CHECKOUT / "build").mkdir(exist_ok=True)
        self.chromium(f"--screenshot={CHECKOUT}/build/balance.png", "--window-size=1200,2000",
                      (self.directory / "report.html").as_uri())


class Libvirt(LunCase):
    """A daemon of the test's own, whose sockets and files are all in the scratch directory."""

    def setUp(self):
        super().setUp()
        for package in "libvirt-daemon", "libvirt-clients", "qemu-system-x86", "qemu-utils":
            installed(package)
        homes = "HOME", "XDG_RUNTIME_DIR", "XDG_CONFIG_HOME", "XDG_CACHE_HOME"
        # Root has no session of its own, only the system's daemon.
        self.session = dict(user=os.geteuid() or NOBODY,
                            env=dict.fromkeys(homes, str(self.directory))
                            | {"PATH": os.environ["PATH"], "LIBVIRT_AUTOSTART": "0"})
        self.addCleanup(os.umask, os.umask(0))
        os.chown(self.directory, self.session["user"], -1)
        shutil.copytree(CHECKOUT / "tools/movers", self.directory / "movers")
        (self.directory / "libvirt").mkdir()
        self.write("libvirt/qemu.conf", 'stdio_handler = "file"\n')
        daemon = subprocess.Popen(["/usr/sbin/libvirtd"], stderr=subprocess.DEVNULL, **self.session)
        self.addCleanup(lambda: (daemon.terminate(), daemon.wait()))
        while not (self.directory / "libvirt/libvirt-sock").exists():
            self.assertIsNone(daemon.poll())
            time.sleep(0.1)

        for pool in "old", "new":
            (self.directory / pool).mkdir()
            self.virsh("pool-create-as", pool, "dir", "--target", self.directory / pool)
        self.write("data", os.urandom(4 << 20))
        self.blank("other.raw")
        output("qemu-img", "convert", "-O", "qcow2", "data", "old/db.qcow2", cwd=self.directory,
               **self.session)
        self.virsh("define", self.write("domain.xml", DOMAIN.format(self.directory)))
        self.virsh("start", "db 1", "--paused")
        self.addCleanup(self.virsh, "destroy", "db 1")

    def virsh(self, *arguments):
        return output("virsh", "--quiet", "--connect=qemu:///session", *arguments,
                      cwd=self.directory, **self.session)

    def move(self, name="1\\x2ddb1", host=os.uname().nodename, status=1):
        self.record(a=Lun(1000, [Vm(f"/machine-qemu\\x2d{name}.scope", 20, host), Vm("/", 20)]),
                    b=Lun(1000, vms("b", 1)))
        done = self.srpctl(*self.arguments(
            "--mover", "movers/move-blockcopy", "--mover-arg=--connect",
            "--mover-arg=qemu:///session", "--now", rules="lun a store=old\nlun b store=new"),
            status=status, executable=shutil.copy(SRPCTL, self.directory), **self.session)
        for name in "a", "b", "history":
            (self.directory / name).unlink()
        return done.stderr

    def assert_disks(self, first):
        for definition in [], ["--inactive"]:
            self.assertEqual(self.virsh("domblklist", "db 1", *definition).split()[1::2],
                             [f"{self.directory}/{first}", f"{self.directory}/other.raw"])

    def test_blockcopy(self):
        self.assertIn("runs no domain 1-web", self.move("1\\x2dweb"))
        self.assertIn("runs on kvm9", self.move(host="kvm9"))
        self.write("new/db.qcow2", "someone's data")
        self.assertIn("new already has a volume db.qcow2", self.move())
        self.assertEqual((self.directory / "new/db.qcow2").read_text(), "someone's data")
        shutil.rmtree(self.directory / "new")
        (self.directory / "new").mkdir(0o555)
        self.assertIn("vda stays on", self.move())
        self.assert_disks("old/db.qcow2")

        (self.directory / "new").chmod(0o777)
        self.assertIn("old/db.qcow2 can be deleted", self.move(status=0))
        self.assert_disks("new/db.qcow2")
        output("qemu-img", "compare", "--force-share", "data", "new/db.qcow2", cwd=self.directory)


if __name__ == "__main__":
    unittest.main()
