# SPDX-License-Identifier: GPL-2.0-or-later
"""The choice of a stock kernel, in each state that an update takes Debian's archive through."""

import unittest

from rig import Failure
from rig.kernels import stock_packages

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
