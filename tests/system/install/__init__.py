# SPDX-License-Identifier: GPL-2.0-or-later
"""make test-install: the Debian packages and the units, on two hosts."""
