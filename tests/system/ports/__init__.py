# SPDX-License-Identifier: GPL-2.0-or-later
"""make rpm, make arm64 and make test-dkms: srp on other systems than the guests."""
