# SPDX-License-Identifier: GPL-2.0-or-later
"""Cross-compiles the module and srpctl into build/arm64/, for Debian 12 and its kernel."""

import shutil

from rig import CHECKOUT, Failure, build, cache, packages, process
from rig.process import run

SUITE = "bookworm"
TRIPLET = "aarch64-linux-gnu"
PACKAGES = ("libc6-dev", "linux-image-arm64", "linux-headers-arm64",
            *(name for name in build.SRPCTL_PACKAGES if name.endswith("-dev")))
OUTPUT = CHECKOUT / "build/arm64"


def unpack(directory):
    """Nothing in it is run, but for the kernel's build tools, which are this machine's."""
    packages.install("mmdebstrap", "debian-archive-keyring")
    cache.progress("fetching Debian's arm64 kernel and libraries")
    root = directory / "root"
    run("mmdebstrap", "--mode=chrootless", "--variant=extract", "--architectures=arm64",
        f"--include={','.join(PACKAGES)}", '--aptopt=Acquire::Languages "none"', SUITE, root,
        f"deb {packages.mirror()} {SUITE} main")
    tools, = root.glob("usr/lib/linux-kbuild-*")
    shutil.rmtree(tools)
    packages.unpack(root, tools.name)
    for link in root.glob(f"usr/lib/{TRIPLET}/*.so"):
        if link.is_symlink() and (target := link.readlink()).is_absolute():
            link.unlink()
            link.symlink_to(root / target.relative_to("/"))
    makefile, = root.glob("usr/src/linux-headers-*-arm64/Makefile")
    makefile.write_text(makefile.read_text().replace("/usr/src/", f"{root}/usr/src/"))


def main():
    packages.install(f"gcc-{TRIPLET}", "dwarves", "libelf-dev", "pkg-config")
    root = cache.entry(f"arm64-{cache.key(PACKAGES)}", unpack) / "root"
    kdir, = root.glob("usr/src/linux-headers-*-arm64")
    image, = root.glob("boot/vmlinuz-*")
    module, _ = build.make("module-arm64", "module", f"KDIR={kdir}", f"VMLINUX={image}",
                           "ARCH=arm64", f"CROSS_COMPILE={TRIPLET}-")
    libraries = f"{root}/usr/lib/{TRIPLET}"
    tool, _ = build.make("tools-arm64", "srpctl", f"CC={TRIPLET}-gcc --sysroot={root}",
                         f"CPPFLAGS=-isystem {root}/usr/include/{TRIPLET}",
                         f"LDFLAGS=-L{libraries} -Wl,-rpath-link={libraries}:{root}/lib/{TRIPLET}",
                         f"PKG_CONFIG=env PKG_CONFIG_SYSROOT_DIR={root} "
                         f"PKG_CONFIG_LIBDIR={libraries}/pkgconfig pkg-config")

    OUTPUT.mkdir(parents=True, exist_ok=True)
    for product in (module / "srp-iosched.ko", tool / "srpctl"):
        if "AArch64" not in run("readelf", "--file-header", product):
            raise Failure(f"{product} is not for arm64")
        print(shutil.copy(product, OUTPUT))


if __name__ == "__main__":
    process.supervise(main)
