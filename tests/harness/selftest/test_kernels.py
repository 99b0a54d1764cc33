# SPDX-License-Identifier: GPL-2.0-or-later
"""The choice of a kernel, in each state that an update takes Debian's archive through."""

import unittest

from rig import CHECKOUT, Failure, newest
from rig.kernels import stock_packages
from rig.process import run

OLD, NEW = "6.12.99+deb12-amd64", "6.12.122+deb12-amd64"


def signed(release):
    return f"linux-headers-{release}", f"linux-image-{release}"


def unsigned(release):
    return f"linux-headers-{release}", f"linux-image-{release}-unsigned"


class Stock(unittest.TestCase):
    def test_newest_by_number(self):
        self.assertEqual(stock_packages("6.12", {*signed(OLD), *signed(NEW), *unsigned(NEW)}),
                         signed(NEW))

    def test_old_headers_go_before_the_new_image_is_signed(self):
        offered = {"linux-headers-6.12-amd64", f"linux-image-{OLD}", *unsigned(NEW)}
        self.assertEqual(stock_packages("6.12", offered), unsigned(NEW))

    def test_headers_come_before_any_image(self):
        self.assertEqual(stock_packages("6.12", {*signed(OLD), f"linux-headers-{NEW}"}),
                         signed(OLD))

    def test_other_series_and_flavours_are_passed_over(self):
        offered = {*signed("6.1.0-59-amd64"), *signed("6.1.0-60-rt-amd64"), *signed(NEW)}
        self.assertEqual(stock_packages("6.1", offered), signed("6.1.0-59-amd64"))

    def test_no_whole_release(self):
        with self.assertRaisesRegex(Failure, "no 6.12 kernel with both headers and image"):
            stock_packages("6.12", {f"linux-image-{OLD}", f"linux-headers-{NEW}"})


class Backports(unittest.TestCase):
    OFFERED = {package for number in ("6.12.117", "7.2.1", "7.2.12", "7.10.3")
               for package in signed(f"{number}+deb13-amd64")}

    def test_each_newer_series(self):
        self.assertEqual(newest.series(self.OFFERED), ["7.2", "7.10"])

    def test_one_release(self):
        self.assertEqual(stock_packages("7.2.1", self.OFFERED), signed("7.2.1+deb13-amd64"))


class Dkms(unittest.TestCase):
    def test_range_of_kernels(self):
        served = ["6.1.0-59-amd64", "6.8.12-4-pve", "6.12.0-124.8.1.el10_1.x86_64", "10.0.1",
                  "5.14.0-427.13.1.el9_4.x86_64", "5.14.0-503.el9.aarch64",
                  "5.14.0-611.5.1.el9_7.x86_64"]
        others = ["6.0.12", "5.15.0-130-generic", "5.14.0-1051-oem", "4.18.0-553.el8_10.x86_64",
                  "5.14.0-70.13.1.el9_0.x86_64", "5.14.0-362.8.1.el9_3.x86_64"]
        script = ('. ./dkms.conf; for release; do '
                  '[[ ! $release =~ $BUILD_EXCLUSIVE_KERNEL ]] || echo $release; done')
        self.assertEqual(run("bash", "-c", script, "bash", *served, *others, cwd=CHECKOUT).split(),
                         served)
