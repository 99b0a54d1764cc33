# SPDX-License-Identifier: GPL-2.0-or-later
"""The programs that every guest has, taken from Debian's packages."""

import collections
import compileall
import os
import re
import shutil
import sysconfig
from pathlib import Path

from . import Failure, cache, packages
from .process import run

PROGRAMS = {
    "busybox": "busybox",
    "dmsetup": "dmsetup",
    "e2fsprogs": "mkfs.ext4 e2fsck",
    "fdisk": "sfdisk",
    "fio": "fio",
    "kmod": "kmod",
    "kpartx": "kpartx",
    "lvm2": "lvm",
    "mount": "losetup",
    "multipath-tools": "multipath multipathd",
    "util-linux": "blkdiscard blkid blockdev mkswap wipefs",
    "xfsprogs": "mkfs.xfs",
}
KMOD_NAMES = "insmod lsmod modinfo modprobe rmmod"
LIBRARIES = "usr/lib/x86_64-linux-gnu"

# fio links these for engines that no guest can use. With all that they pull in
# they would be 70 MB of the initramfs, and most of the time that fio takes to start.
FIO_SKIPS = """
    libgfapi.so.0 libibverbs.so.1 libnbd.so.0 libpmem.so.1 libpmemblk.so.1 librados.so.2
    librbd.so.1 librdmacm.so.1
"""

PYTHON_PACKAGES = "collections ctypes encodings importlib json re urllib"
PYTHON_EXTENSIONS = "_contextvars _ctypes _decimal _json _queue _typing mmap resource termios"


def unpacked(name, *names):
    """A cached directory with these packages, and the libraries that this machine lacks."""
    def fill(root):
        cache.progress(f"fetching {' '.join(names)}")
        packages.unpack(root, *names, *packages.missing_libraries(*names))

    return cache.entry(f"{name}-{cache.key(names)}", fill)


def library_path(root):
    directories = ("lib", "lib/x86_64-linux-gnu", "lib/x86_64-linux-gnu/ceph")
    return ":".join(f"{root}/{prefix}{directory}"
                    for prefix in ("", "usr/") for directory in directories)


def _libraries(program, search_path):
    listing = run("ldd", program, env={**os.environ, "LD_LIBRARY_PATH": search_path})
    if "not found" in listing:
        raise Failure(f"{program} lacks a library:\n{listing}")
    return dict(re.findall(r"(\S+) => (\S+)", listing))


def add_libraries(stage, program, search_path=""):
    (stage / LIBRARIES).mkdir(parents=True, exist_ok=True)
    for name, path in _libraries(program, search_path).items():
        if not (stage / LIBRARIES / name).exists():
            shutil.copy(path, stage / LIBRARIES / name)


def add_program(stage, program, search_path=""):
    (stage / "usr/bin").mkdir(parents=True, exist_ok=True)
    shutil.copy(program, stage / "usr/bin")
    add_libraries(stage, program, search_path)


def _add_skeleton(stage):
    for directory in f"dev etc mnt proc run sys tmp usr/bin lib64 {LIBRARIES}".split():
        (stage / directory).mkdir(parents=True)
    for link, target in {"bin": "usr/bin", "sbin": "usr/bin", "lib": "usr/lib",
                         "usr/sbin": "bin", "etc/mtab": "/proc/mounts"}.items():
        (stage / link).symlink_to(target)
    shutil.copy("/lib64/ld-linux-x86-64.so.2", stage / "lib64")
    (stage / "etc/lvm").mkdir()
    (stage / "etc/lvm/lvm.conf").write_text(
        "devices { obtain_device_list_from_udev = 0 }\n"
        "activation { udev_sync = 0 udev_rules = 0 monitoring = 0 }\n")


def _symbols(binary, which):
    listing = run("nm", "--dynamic", "--format=just-symbols", which, binary)
    return set(listing.replace("@@", "@").split())


def _shrink_library(stage, library, user):
    """Replaces the library by one with just the functions that `user` names, which trap."""
    source, versions = "", collections.defaultdict(str)
    for symbol in _symbols(user, "--undefined-only") & _symbols(library, "--defined-only"):
        name, _, version = symbol.partition("@")
        source += f"void {name}(void) {{ __builtin_trap(); }}\n"
        versions[version] += f"{name};"
    script = "".join(f"{version} {{ {names} }};" for version, names in versions.items() if version)
    with cache.scratch() as directory:
        (directory / "library.c").write_text(source)
        (directory / "versions").write_text(script or "{ global: *; };")
        run("gcc", "-shared", "-nostdlib", f"-Wl,--version-script=versions,-soname={library.name}",
            "-o", stage / LIBRARIES / library.name, "library.c", cwd=directory)


def _add_packages(stage):
    packages.install("build-essential")
    root = unpacked("packages", *PROGRAMS)
    fio = root / "usr/bin/fio"
    for name, path in _libraries(fio, library_path(root)).items():
        if name in FIO_SKIPS.split():
            _shrink_library(stage, Path(path), fio)

    search_path = f"{stage / LIBRARIES}:{library_path(root)}"
    for name in " ".join(PROGRAMS.values()).split():
        program, = (path for directory in ("bin", "sbin", "usr/bin", "usr/sbin")
                    if (path := root / directory / name).exists())
        add_program(stage, program, search_path)
    shutil.copy(root / "etc/mke2fs.conf", stage / "etc")
    shutil.copytree(next(root.glob("**/lib/multipath")), stage / "usr/lib/multipath")

    for name in KMOD_NAMES.split():
        (stage / "usr/bin" / name).symlink_to("kmod")
    for name in run(stage / "usr/bin/busybox", "--list").split():
        if not (stage / "usr/bin" / name).exists():
            (stage / "usr/bin" / name).symlink_to("busybox")


def _add_python(stage):
    add_program(stage, "/usr/bin/python3")
    source = Path(sysconfig.get_path("stdlib"))
    library = stage / source.relative_to("/")
    (library / "lib-dynload").mkdir(parents=True)
    for module in source.glob("*.py"):
        if module.name != "sitecustomize.py":
            shutil.copy(module, library)
    for name in PYTHON_PACKAGES.split():
        shutil.copytree(source / name, library / name,
                        ignore=shutil.ignore_patterns("__pycache__"))
    for name in PYTHON_EXTENSIONS.split():
        for extension in source.glob(f"lib-dynload/{name}.*"):
            shutil.copy(extension, library / "lib-dynload")
            add_libraries(stage, extension)
    compileall.compile_dir(library, quiet=1, legacy=True, stripdir=stage)
    for module in list(library.rglob("*.py")):
        module.unlink()


def fill(stage):
    _add_skeleton(stage)
    _add_packages(stage)
    _add_python(stage)
