# SPDX-License-Identifier: GPL-2.0-or-later
"""A rolling upgrade from each release to the checkout."""
