# SPDX-License-Identifier: GPL-2.0-or-later
# shellcheck shell=sh
# The one message that a kernel gets if srp cannot be built for it.

# refuse RELEASE WORDS...
refuse() {
	printf 'srp: cannot build for kernel %s: ' "$1" >&2
	shift
	echo "$*" >&2
	exit 1
}

# shellcheck disable=SC2034
other_kernel="Use a kernel that srp's install.md lists, or a newer srp."
