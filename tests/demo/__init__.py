# SPDX-License-Identifier: GPL-2.0-or-later
"""make demo: two guests on one iSCSI LUN, with and without srp."""
