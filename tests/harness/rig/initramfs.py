# SPDX-License-Identifier: GPL-2.0-or-later
"""A guest's whole file system: cached programs and modules, plus what this run built."""

import compileall
import lzma
import py_compile
import shutil
import sys
from pathlib import Path

from . import CHECKOUT, HARNESS, TESTS, cache, packages, userland
from .process import run

# Those that a kernel has built in, or lacks, are passed over.
MODULES = """
    aes_generic bfq configfs crc32c_generic dm-crypt dm-delay dm-flakey dm-mirror dm-multipath
    dm-round-robin dm-service-time dm-snapshot dm-thin-pool dm-writecache ecb ext4 kyber-iosched
    libcrc32c loop null_blk nvme-loop nvme-tcp nvmet-tcp scsi_debug scsi_dh_alua sd_mod virtio_blk
    virtio_pci virtio_scsi xfs xts
""".split()


def _append(stage, archive):
    archive.touch()
    run("sh", "-c", 'find . | cpio --quiet --create --format=newc --owner=0:0 >>"$0"', archive,
        cwd=stage)


def _programs():
    def fill(directory):
        cache.progress("packing the guests' programs")
        with cache.scratch() as stage:
            stage.chmod(0o755)
            userland.fill(stage)
            _append(stage, directory / "cpio")

    recipe = Path(userland.__file__).read_text()
    return cache.entry(f"programs-{cache.key(recipe, sys.version)}", fill) / "cpio"


def _stock_modules(kernel):
    """A directory with MODULES and all that they depend on, uncompressed."""
    def fill(directory):
        available = {path.name.split(".")[0].replace("-", "_"): path
                     for path in kernel.modules.rglob("*.ko*")}
        wanted = list(MODULES)
        while wanted:
            name = wanted.pop().replace("-", "_")
            if path := available.pop(name, None):
                module = directory / f"{name}.ko"
                with (lzma.open if path.suffix == ".xz" else open)(path, "rb") as file:
                    module.write_bytes(file.read())
                wanted += run("/sbin/modinfo", "-F", "depends", module).strip().split(",")
        for path in kernel.modules.glob("modules.builtin*"):
            shutil.copy(path, directory)
        (directory / "modules.order").touch()

    return cache.entry(f"modules-{cache.key(str(kernel.modules), kernel.release, MODULES)}", fill)


def _add_modules(stage, kernel, modules):
    directory = stage / "usr/lib/modules" / kernel.release
    shutil.copytree(_stock_modules(kernel), directory)
    for module in modules:
        shutil.copy(module, directory)
    run("/sbin/depmod", "--basedir", stage / "usr", kernel.release)


def _add_tests(stage):
    for package in (TESTS / "bench", TESTS / "released", HARNESS / "guest",
                    TESTS / "system/scenarios"):
        shutil.copytree(package, stage / "tests" / package.name,
                        ignore=shutil.ignore_patterns("__pycache__"))
    compileall.compile_dir(stage / "tests", quiet=1, stripdir=stage, prependdir="/",
                           invalidation_mode=py_compile.PycInvalidationMode.UNCHECKED_HASH)
    shutil.copytree(CHECKOUT / "examples", stage / "examples")
    shutil.copytree(CHECKOUT / "tools/systemd", stage / "units")
    shutil.copytree(CHECKOUT / "tools/udev", stage / "udev")
    shutil.copytree(CHECKOUT / "tools/movers", stage / "movers")
    shutil.copy(HARNESS / "guest/init", stage)


def create(archive, kernel, products):
    """Writes the archive. The products are paths of modules, programs and trees to include."""
    packages.install("cpio", "kmod")
    shutil.copy(_programs(), archive)
    with cache.scratch() as stage:
        stage.chmod(0o755)
        _add_modules(stage, kernel, [path for path in products if path.suffix == ".ko"])
        for program in products:
            if program.is_dir():
                shutil.copytree(program, stage, symlinks=True, dirs_exist_ok=True)
            elif program.suffix != ".ko":
                userland.add_program(stage, program)
        _add_tests(stage)
        _append(stage, archive)
    return archive
