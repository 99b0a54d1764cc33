# SPDX-License-Identifier: GPL-2.0-or-later
"""The guests' kernels: Debian's two stock ones, its newer ones, a debug build and a lean one."""

import os
import re
import shutil
import struct
from dataclasses import dataclass
from pathlib import Path

from . import HARNESS, Failure, cache, newest, packages
from .process import run

XZ_MAGIC = b"\xfd7zXZ\0"
# The parts of debug.config that the lean kernel does without.
DEBUG_ONLY = ("# Checkers", "# Fault injection", "# Tracepoints")


@dataclass(frozen=True)
class Kernel:
    name: str
    release: str
    image: Path
    kdir: Path
    modules: Path       # holds the kernel's own modules at any depth
    make_arguments: tuple
    root: Path = None   # the chroot to build in, if this machine's compiler will not do


def _extract_elf(vmlinuz, elf):
    """The ELF file boots seconds sooner. The x86 boot header says where it is packed."""
    image = vmlinuz.read_bytes()
    setup_sectors = image[0x1f1]
    offset, length = struct.unpack_from("<II", image, 0x248)
    payload = image[(setup_sectors + 1) * 512 + offset:][:length - 4]    # less its size
    tool, suffix = ("xz", ".xz") if payload.startswith(XZ_MAGIC) else ("zstd", ".zst")
    elf.with_suffix(suffix).write_bytes(payload)
    run(tool, "--decompress", elf.with_suffix(suffix))


def stock_packages(series, offered):
    """The headers and image of the newest release of which both are on offer. A series
    with a third number is that one release.

    Debian signs an image some time after it publishes the rest of a release. Until then
    its metapackages name the release before, whose headers may be gone.
    """
    pattern = re.compile(rf"linux-headers-({re.escape(series)}(?:\.\d+)?(?:-\d+|\+deb\d+)-amd64)")
    releases = [match[1] for match in map(pattern.fullmatch, offered) if match]
    releases.sort(key=lambda release: [int(number) for number in re.findall(r"\d+", release)])
    for release in reversed(releases):
        for image in (f"linux-image-{release}", f"linux-image-{release}-unsigned"):
            if image in offered:
                return f"linux-headers-{release}", image
    raise Failure(f"this machine's apt sources have no {series} kernel with both headers and image")


def _fetch_stock(name, root):
    cache.progress(f"fetching Debian's {name} kernel")
    headers, image = stock_packages(name, packages.offered("linux-"))
    parts = [part for part in packages.dependencies(headers)
             if part.startswith(("linux-headers-", "linux-kbuild-"))]
    packages.unpack(root, headers, image, *parts)

    makefile = root / "usr/src" / headers / "Makefile"
    makefile.write_text(makefile.read_text().replace("/usr/src/", f"{root}/usr/src/"))

    _extract_elf(next(root.glob("boot/vmlinuz-*")), root / "vmlinux")


def _stock(name):
    packages.install("xz-utils", "zstd")
    root = cache.entry(f"stock-{name}", lambda directory: _fetch_stock(name, directory))
    vmlinuz, = root.glob("boot/vmlinuz-*")
    release = vmlinuz.name.removeprefix("vmlinuz-")
    kdir = root / f"usr/src/linux-headers-{release}"
    modules, = (path for path in (root / "lib/modules" / release,
                                  root / "usr/lib/modules" / release)
                if (path / "kernel").exists())
    return Kernel(name, release, root / "vmlinux", kdir, modules,
                  (f"KDIR={kdir}", f"VMLINUX={vmlinuz}"))


def _newer(name):
    packages.install("xz-utils", "zstd")
    root = newest.root(name, stock_packages)
    vmlinuz, = root.glob("boot/vmlinuz-*")
    release = vmlinuz.name.removeprefix("vmlinuz-")
    elf = cache.entry(f"elf-{release}", lambda into: _extract_elf(vmlinuz, into / "vmlinux"))
    kdir = Path(f"/usr/src/linux-headers-{release}")
    return Kernel(name, release, elf / "vmlinux", kdir, root / "usr/lib/modules" / release,
                  (f"KDIR={kdir}",), root)


def unpack_source(directory, *members):
    packages.install("xz-utils")
    with cache.scratch() as package:
        packages.unpack(package, "linux-source-6.12")
        run("tar", "-xf", package / "usr/src/linux-source-6.12.tar.xz", "-C", directory,
            "--strip-components=1", *(f"linux-source-6.12/{member}" for member in members))


def _settings(without=()):
    parts = (HARNESS / "rig/debug.config").read_text().split("\n\n")
    return sorted(line for part in parts if not part.startswith(without)
                  for line in part.splitlines() if line.startswith("CONFIG_"))


def _lean_settings():
    """For the benchmark's io.latency, which Debian leaves out. Checkers would slow it."""
    return [*(line for line in _settings(DEBUG_ONLY) if "FAULT_INJECTION" not in line),
            "CONFIG_BLK_CGROUP_IOLATENCY=y", 'CONFIG_LOCALVERSION="-lean"']


def _build(tree, name, settings, minutes):
    packages.install("build-essential", "bc", "bison", "flex", "libelf-dev", "lz4")
    cache.progress(f"building the {name} kernel, once: about {minutes} CPU-minutes")
    unpack_source(tree)
    run("make", "tinyconfig", cwd=tree)
    with open(tree / ".config", "a") as config:
        print(*settings, sep="\n", file=config)
    run("make", "olddefconfig", cwd=tree)

    config = (tree / ".config").read_text().splitlines()
    dropped = [line for line in settings if line not in config and not line.endswith("=n")]
    if dropped:
        raise Failure(f"debug.config: Kconfig dropped {' '.join(dropped)}")
    run("nice", "make", "-s", f"-j{os.cpu_count()}", "bzImage", "modules", cwd=tree)

    modules = tree / "built-modules"
    modules.mkdir()
    for line in (tree / "modules.order").read_text().split():
        shutil.copy((tree / line).with_suffix(".ko"), modules)
    for path in tree.glob("modules.builtin*"):
        shutil.copy(path, modules)


def _built(name, settings, minutes):
    tree = cache.entry(f"{name}-{cache.key(settings)}",
                       lambda tree: _build(tree, name, settings, minutes))
    release = (tree / "include/config/kernel.release").read_text().strip()
    return Kernel(name, release, tree / "arch/x86/boot/bzImage", tree,
                  tree / "built-modules", (f"KDIR={tree}",))


def get(name):
    if newest.has(name):
        return _newer(name)
    if name == "debug":
        return _built(name, _settings(), 20)
    return _built(name, _lean_settings(), 10) if name == "lean" else _stock(name)
