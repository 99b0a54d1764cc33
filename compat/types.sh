#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# usage: types.sh OUTPUT SRCTREE OBJTREE [IMAGE]
#
# Writes a header that declares the block layer's private types. A full kernel
# tree has the real headers. With only a header package they are rebuilt from
# the kernel's BTF, and each member's offset is asserted, because BTF does not
# record alignment attributes. The header also names the kernel that they are from.
set -eu

output=$1 srctree=$2 objtree=$3 image=${4:-}
# shellcheck source=compat/refuse.sh
. "$(dirname "$0")/refuse.sh"

from_headers() {
	cat "$objtree"/include/generated/uts*.h "$objtree/include/generated/compile.h" 2>/dev/null |
		sed -n "s/^#define $1 \"\(.*\)\"$/\1/p" | head -n 1
}

# What uname -r and uname -v print. An image that gives the types has the last word.
release=$(from_headers UTS_RELEASE)
version=$(from_headers UTS_VERSION)

# Each comes after the types that it holds by value.
types="elv_merge elevator_mq_ops elv_fs_entry elevator_type elevator_queue
	blkg_iostat blkg_iostat_set blkcg_gq blkcg blkg_policy_data
	blkcg_policy rq_qos_id rq_qos rq_qos_ops"
functions="elv_register elv_unregister
	blkcg_policy_register blkcg_policy_unregister blkcg_activate_policy
	blkcg_deactivate_policy"
optional_functions="elevator_alloc wbt_disable_default wbt_enable_default"

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

fail() {
	refuse "$release" "$@"
}

has_btf() {
	[ -r "$1" ] && pahole -F btf -C elevator_type "$1" 2>/dev/null | grep -q ops
}

places_of() {
	LC_ALL=C grep -aboP "$2" "$1" | LC_ALL=C cut -d: -f1
}

# read_types FILE: sets $btf, if the file is a kernel with BTF, or BTF alone.
read_types() {
	kernel=$1 btf=$1
	has_btf "$btf" && return
	# An image for arm64 is not ELF. BTF's header ends with its strings' place and size.
	btf=$scratch/btf
	for at in $(places_of "$1" '\x9f\xeb\x01\x00\x18\x00\x00\x00'); do
		size=$(od -An -tu4 -j "$((at + 16))" -N 8 "$1" | awk '{ printf "%.0f", 24 + $1 + $2 }')
		tail -c "+$((at + 1))" "$1" | head -c "$size" >"$btf"
		has_btf "$btf" && return
	done
	return 1
}

# unpack IMAGE MAGIC TOOL: tries each place where the tool's magic bytes stand.
unpack() {
	for offset in $(places_of "$1" "$2"); do
		tail -c "+$((offset + 1))" "$1" |
			"$3" -dc >"$scratch/vmlinux" 2>/dev/null || true
		read_types "$scratch/vmlinux" && return
	done
	return 1
}

# An image also holds a draft of its banner, from before it was linked, which is shorter.
read_banner() {
	banner=$(LC_ALL=C grep -aoE 'Linux version [0-9][^ ]* \([[:print:]]*\) #[[:print:]]*' "$kernel" |
		awk 'length > length(longest) { longest = $0 } END { print longest }')
	case $banner in
	"") ;;
	"Linux version $release "*) version="#${banner#*) \#}" ;;
	*) fail "$candidate is the image of another kernel. Set VMLINUX to this one's." ;;
	esac
}

find_btf() {
	running=
	[ "$release" != "$(uname -r)" ] || running=/sys/kernel/btf/vmlinux
	for candidate in "$objtree/vmlinux" "$image" "/boot/vmlinuz-$release" \
		"/lib/modules/$release/vmlinuz" "$running"; do
		[ -r "$candidate" ] || continue
		if read_types "$candidate" ||
			unpack "$candidate" '\xfd7zXZ\x00' xz ||
			unpack "$candidate" '\x28\xb5\x2f\xfd' zstd ||
			unpack "$candidate" '\x1f\x8b\x08' gzip; then
			[ "$candidate" != "$running" ] || version=$(uname -v)
			read_banner
			# Some header packages have the BTF, but do not say of which build.
			[ -z "$version" ] || return 0
		fi
	done
	fail "found neither block/elevator.h nor an image with BTF." \
		"Install that kernel's image, xz and zstd, or set VMLINUX to the image," \
		"or set KDIR to a full kernel tree."
}

# Turns the offsets and sizes in pahole's comments into assertions.
assertions() {
	awk '
	/^struct .* \{$/ { type = "struct " $2 }
	/^\t[a-z_].*; +\/\* +[0-9]+ +[0-9]+ \*\/$/ {
		name = $0
		if (match(name, /\(\*[a-z_0-9]+\)/))
			name = substr(name, RSTART + 2, RLENGTH - 3)
		sub(/[;[].*/, "", name)
		sub(/.*[ *]/, "", name)
		printf "static_assert(offsetof(%s, %s) == %d);\n",
			type, name, $(NF - 2)
	}
	/^\t\/\* size: / {
		printf "static_assert(sizeof(%s) == %d);\n", type, $3
	}' "$1"
}

# pahole warns of each annotation that a newer compiler has left in the BTF.
quietly() {
	status=0
	"$@" 2>"$scratch/errors" || status=$?
	grep -v BTF_KIND_DECL_TAG "$scratch/errors" >&2 || true
	return $status
}

describe() {
	quietly pahole -F btf -C "$(echo "$@" | tr -s ' \t\n' ',' | sed 's/,$//')" "$btf"
}

from_btf() {
	command -v pahole >/dev/null ||
		fail "reading its BTF needs pahole: install dwarves."
	find_btf

	describe "$types" >"$scratch/types"
	describe "$(grep -o -e 'blkcg_pol_[a-z_]*_fn' -e blk_insert_t "$scratch/types" |
		sort -u)" >"$scratch/typedefs"
	for name in $functions; do
		quietly pfunct -F btf -P -f "$name" "$btf" | grep -m 1 . ||
			fail "its block layer lacks $name(). $other_kernel"
	done >"$scratch/functions"
	for name in $optional_functions; do
		quietly pfunct -F btf -P -f "$name" "$btf" | head -n 1
	done >>"$scratch/functions"

	cat "$scratch/typedefs" "$scratch/types" "$scratch/functions" >"$scratch/all"
	grep -o 'struct [a-z_0-9]* ' "$scratch/all" | sort -u | sed 's/ $/;/'
	cat "$scratch/all"
	assertions "$scratch/types"
}

for option in 64BIT BLK_CGROUP; do
	grep -q "^CONFIG_$option=y" "$objtree/include/config/auto.conf" ||
		fail "it lacks CONFIG_$option. Use a kernel that has it."
done

{
	echo "/* Generated for kernel $release. */"
	printf '#include <linux/%s.h>\n' blk-mq blk-cgroup cgroup u64_stats_sync
	if [ -f "$srctree/block/elevator.h" ]; then
		printf '#include <%s.h>\n' elevator blk blk-cgroup blk-rq-qos blk-wbt
	else
		from_btf
	fi
	[ -n "$version" ] || fail "its tree has not been built. Run make there first."
	printf '#define SRP_KERNEL_%s "%s"\n' RELEASE "$release" \
		VERSION "$(printf %s "$version" | sed 's/["\\]/\\&/g')"
} >"$scratch/header"
mkdir -p "$(dirname "$output")"
cp "$scratch/header" "$output"
