# SPDX-License-Identifier: GPL-2.0-or-later
"""Builds what the chosen tests need, each thing once, and remembers what failed."""

from . import CHECKOUT, Failure, build, emulator, initramfs, kernels, qemu


class Workshop:
    def __init__(self, directory):
        self._directory = directory
        self._made = {}
        self._contents = {}

    def _once(self, make, *arguments):
        key = (make, arguments)
        if key not in self._made:
            try:
                self._made[key] = make(*arguments)
            except Failure as failure:
                self._made[key] = failure
                raise
        if isinstance(self._made[key], Failure):
            raise Failure("its set-up failed, as above")
        return self._made[key]

    def srpctl(self):
        return self._once(build.srpctl)

    def check_programs(self):
        return self._once(build.check_programs)

    def fuzzers(self):
        return self._once(build.fuzzers)

    def order(self, kernel_name, needs, cpus=1):
        """Builds these of "module", "kunit" and "srpctl" for that kernel's guests."""
        self._once(emulator.command, cpus)
        kernel = self._once(kernels.get, kernel_name)
        products = {self.srpctl() if need == "srpctl" else self._once(getattr(build, need), kernel)
                    for need in needs}
        self.include(kernel_name, *products)

    def include(self, kernel_name, *products):
        """Gives that kernel's guests these modules, programs and trees of files."""
        self._contents.setdefault(self._once(kernels.get, kernel_name), set()).update(products)

    def module_and_srpctl(self, kernel_name, release=None):
        """Builds the two from the checkout, or from the commit of a release."""
        source = build.release_source(release) if release else CHECKOUT
        return build.module(self._once(kernels.get, kernel_name), source), build.srpctl(source)

    def pack(self):
        """Call this between the last order() and the first boot()."""
        for kernel, products in self._contents.items():
            initramfs.create(self._directory / kernel.name, kernel, products)

    def boot(self, kernel_name, log, **options):
        kernel = self._once(kernels.get, kernel_name)
        return qemu.Guest(kernel, self._directory / kernel.name, log, **options)
