# SPDX-License-Identifier: GPL-2.0-or-later
"""Runs the linters, installing those that are missing."""

import argparse
import os
import re
import sys
import textwrap
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from guest.scenario import STOCK

from . import CHECKOUT, Failure, build, cache, kernels, layers, packages, process

LINE_LENGTH = 100

# Advice to use a helper that only the kernel has.
KERNEL_ONLY_ADVICE = ("PREFER_DEFINED_ATTRIBUTE_MACRO,SSCANF_TO_KSTRTO,CONSIDER_KSTRTO,"
                      "STRCPY,STRLCPY,STRNCPY,ARRAY_SIZE,PREFER_FALLTHROUGH,VOLATILE")
USER_SPACE = ("tools/", "tests/bench/period", "tests/bench/readers", "tests/unit/core/",
              "tests/unit/fuzz/", "tests/unit/sim/",
              "tests/unit/kunit/user/", "tests/harness/", "compat/user")

TIDY_CHECKS = ",".join([
    "-*", "bugprone-*", "cert-*", "clang-analyzer-*", "misc-*", "performance-*",
    # These object to ordinary C: unchecked printf, no Annex K, recursion over a tree.
    "-cert-err33-c", "-clang-analyzer-security.insecureAPI.DeprecatedOrUnsafeBufferHandling",
    "-bugprone-easily-swappable-parameters", "-misc-no-recursion",
    # The core is kernel code, with names such as __le32 and __packed.
    "-bugprone-reserved-identifier", "-cert-dcl37-c", "-cert-dcl51-cpp"])


def run(*command):
    return process.run(*command, cwd=CHECKOUT)


def files(*patterns):
    listing = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", "--",
                  *patterns)
    return [name for name in listing.split("\0") if (CHECKOUT / name).is_file()]


def scripts(interpreter, suffix):
    def first_line(name):
        with open(CHECKOUT / name, "rb") as file:
            return file.readline()

    return [name for name in files()
            if name.endswith(suffix) or re.match(rb"#!.*" + interpreter, first_line(name))]


def each(check, names):
    """Runs check(name) in parallel, and fails with all that they found."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        errors = [future.exception() for future in [pool.submit(check, name) for name in names]]
    if any(errors):
        raise Failure("\n".join(str(error) for error in errors if error))


def checkpatch(names):
    def fetch(directory):
        cache.progress("fetching checkpatch")
        kernels.unpack_source(directory, "scripts/checkpatch.pl", "scripts/spelling.txt",
                              "scripts/const_structs.checkpatch")

    def check(name):
        ignored = ["--ignore", KERNEL_ONLY_ADVICE] if name.startswith(USER_SPACE) else []
        run(script, "--no-tree", "--terse", "--no-summary", "--show-types", *ignored, "-f", name)

    packages.install("perl")
    script = cache.entry("checkpatch", fetch) / "scripts/checkpatch.pl"
    each(check, names)


def clang_format(names):
    packages.install("clang-format")
    run("clang-format", "--dry-run", "--Werror", *names)


def shellcheck(names):
    packages.install("shellcheck")
    run("shellcheck", *names)


def flake8(names):
    packages.install("flake8")
    run(sys.executable, "-m", "flake8", f"--max-line-length={LINE_LENGTH}", *names)


def mypy(names):
    packages.install("mypy")
    run(sys.executable, "-m", "mypy", "--strict", "--scripts-are-modules", *names)


def clang_tidy(names):
    packages.install("clang-tidy", *build.SRPCTL_PACKAGES)
    libraries = run("pkg-config", "--cflags", "blkid", "smartcols", "json-c", "ncursesw",
                    "libxml-2.0", "libsystemd", "uuid", "devmapper")
    flags = ["-std=gnu11", "-D_GNU_SOURCE", "-iquote.", "-iquotetools/srpctl",
             *libraries.replace("-I", "-isystem").split()]
    each(lambda name: run("clang-tidy", "--quiet", f"--checks={TIDY_CHECKS}",
                          "--warnings-as-errors=*", name, "--", *flags), names)


def sparse(_names):
    """Builds the module afresh with sparse and W=1. The kernel's headers are not judged."""
    packages.install("sparse")
    findings = []
    for name in STOCK:
        kernel = kernels.get(name)
        copy, output = build.make_module(kernel, "W=1", "C=1", flavour="lint", fresh=True)
        for line in output.splitlines():
            match = re.match(r"(\S+?):\d+(:\d+)?: (warning|error)", line)
            if match and not Path(match[1]).is_relative_to(kernel.kdir.parent):
                findings.append(f"{name}: {line.replace(f'{copy}/', '')}")
            elif line.startswith("WARNING:"):
                findings.append(f"{name}: {line}")
        if "  CHECK " not in output:
            findings.append(f"{name}: the build did not run sparse")
    if findings:
        raise Failure("\n".join(dict.fromkeys(findings)))


def check_layers(names):
    """Headers do not show every call, so this reads the objects too."""
    def symbols(directory):
        return {name: run("nm", path) for name in names
                if name.endswith(".c") and (path := directory / f"{name[:-2]}.o").exists()}

    programs = [symbols(build.make_tools("srpctl") / "build"),
                symbols(build.make_module(kernels.get(STOCK[-1]))[0])]
    if faults := layers.faults({name: (CHECKOUT / name).read_text() for name in names}, programs):
        raise Failure("\n".join(faults))


def outside(prefixes, names):
    return [name for name in names if not name.startswith(prefixes)]


def all_c():
    return files("*.c", "*.h")


def all_python():
    return scripts(b"python", ".py")


# Each linter, and what it reads.
LINTERS = {
    "clang-format": (clang_format, all_c),
    "shellcheck": (shellcheck, lambda: scripts(rb"\b(ba)?sh\b", ".sh")),
    "flake8": (flake8, all_python),
    "mypy": (mypy, lambda: outside("tests/", all_python())),
    "layers": (check_layers, lambda: outside("tests/", all_c())),
    "checkpatch": (checkpatch, all_c),
    "clang-tidy": (clang_tidy, lambda: files("tools/srpctl/*.c")),
    "sparse": (sparse, lambda: outside(("tests/", "tools/"), all_c())),
}


def verdict(name):
    """Or raises Failure."""
    linter, reads = LINTERS[name]
    if not (names := reads()):
        return "skipped"
    linter(names)
    return "ok"


def main():
    parser = argparse.ArgumentParser(prog="tests/lint", description=__doc__)
    parser.add_argument("linters", nargs="*", metavar="LINTER",
                        help=f"any of {', '.join(LINTERS)} (default: all)")
    names = parser.parse_args().linters or list(LINTERS)
    if unknown := set(names) - set(LINTERS):
        parser.error(f"no such linter: {', '.join(unknown)}")

    packages.install("git")
    status = 0
    for name in names:
        try:
            print(f"{verdict(name):7} {name}")
        except Failure as failure:
            print(f"FAIL    {name}\n{textwrap.indent(str(failure), '     ')}")
            status = 1
    return status


if __name__ == "__main__":
    process.supervise(main)
