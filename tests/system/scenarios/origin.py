# SPDX-License-Identifier: GPL-2.0-or-later
"""A module that was built for another kernel, but whose symbols' checksums agree."""

import os
from pathlib import Path

from guest import Array, KernelLog, defer, expect, run, scenario


@scenario()
def module_of_another_kernel_is_refused():
    host = Array().host()
    host.format()
    run("rmmod", "srp_iosched", status=None)
    module = Path(run("modinfo", "-n", "srp-iosched").stdout.strip())
    original = module.read_bytes()
    defer(module.write_bytes, original)
    kernel = os.uname()
    running = f"{kernel.release} {kernel.version}"

    # Another release, and another build of this one.
    for other in ("5" + running[1:], f"{kernel.release} #9{kernel.version[2:]}"):
        module.write_bytes(original.replace(running.encode(), other.encode()))
        with KernelLog() as log:
            refusal = host.join(status=1)
        expect.that("not loaded", not os.path.exists("/sys/module/srp_iosched"))
        expect.contains("the kernel's log", "\n".join(log.lines),
                        f"built for kernel {other}, but this is {running},")
        expect.contains("join's message", refusal.stderr, f"built for kernel {other},")
        expect.contains("doctor's finding", run("srpctl", "doctor", status=None).stdout,
                        "built for another kernel")

    module.write_bytes(original)
    host.join()
