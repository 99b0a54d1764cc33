# SPDX-License-Identifier: GPL-2.0-or-later
"""Builds the RPMs into build/rpm/, and checks what they hold."""

import re
import shutil

from rig import CHECKOUT, Failure, build, cache, packages, process
from rig.process import run

SPEC = CHECKOUT / "rpm/srp-iosched.spec"
OUTPUT = CHECKOUT / "build/rpm"


def version():
    found = re.search(r'SRP_VERSION "(.*)"', (CHECKOUT / "core/base/limits.h").read_text())[1]
    if not re.search(rf"^Version: +{re.escape(found)}$", SPEC.read_text(), re.M):
        raise Failure(f"{SPEC}: set Version to {found}, as in core/base/limits.h")
    return found


def check(package, *wanted):
    files = run("rpm", "--query", "--list", "--package", package).splitlines()
    if missing := [name for name in wanted if name not in files]:
        raise Failure(f"{package} lacks {' '.join(missing)}")


def main():
    packages.install("rpm", "build-essential", "rsync", *build.SRPCTL_PACKAGES)
    name = f"srp-iosched-{version()}"
    shutil.rmtree(OUTPUT, ignore_errors=True)
    OUTPUT.mkdir(parents=True)
    with cache.scratch() as top:
        run("rsync", "--archive", "--exclude=.git", f"--exclude-from={CHECKOUT}/.gitignore",
            f"{CHECKOUT}/", top / name)
        run("tar", "-czf", top / f"{name}.tar.gz", "--owner=0", "--group=0", "-C", top, name)
        # rpm does not know what dpkg has installed.
        run("rpmbuild", "-ba", "--nodeps", f"--define=_topdir {top}", f"--define=_sourcedir {top}",
            SPEC)
        for package in top.glob("*RPMS/**/*.rpm"):
            print(shutil.copy(package, OUTPUT))
    check(*OUTPUT.glob("srp-iosched-dkms-*"), f"/usr/src/{name}/dkms.conf",
          f"/usr/src/{name}/compat/types.sh", f"/usr/src/{name}/srp_sched.c")
    check(*OUTPUT.glob("srpctl-[0-9]*"), "/usr/bin/srpctl", "/usr/libexec/srpctl/srp-region",
          "/usr/lib/systemd/system/srp@.service", "/usr/lib/udev/rules.d/99-srp.rules",
          "/usr/lib/systemd/system/srp-names.service", "/usr/lib/udev/rules.d/90-srp-labels.rules")


if __name__ == "__main__":
    process.supervise(main)
