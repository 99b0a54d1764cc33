#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# usage: types.sh OUTPUT RELEASE SRCTREE OBJTREE [IMAGE]
#
# Writes a header that declares the block layer's private types. A full kernel
# tree has the real headers. With only a header package they are rebuilt from
# the kernel's BTF, and each member's offset is asserted, because BTF does not
# record alignment attributes.
set -eu

output=$1 release=$2 srctree=$3 objtree=$4 image=${5:-}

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
	printf 'srp: %s\n' "$@" >&2
	exit 1
}

has_btf() {
	[ -r "$1" ] && pahole -F btf -C elevator_type "$1" 2>/dev/null | grep -q ops
}

# unpack IMAGE MAGIC TOOL: tries each place where the tool's magic bytes stand.
unpack() {
	offsets=$(LC_ALL=C grep -aboP "$2" "$1" | LC_ALL=C cut -d: -f1)
	for offset in $offsets; do
		tail -c "+$((offset + 1))" "$1" |
			"$3" -dc >"$scratch/vmlinux" 2>/dev/null || true
		has_btf "$scratch/vmlinux" && return
	done
	return 1
}

find_btf() {
	running=
	[ "$release" != "$(uname -r)" ] || running=/sys/kernel/btf/vmlinux
	for btf in "$objtree/vmlinux" "$image" "/boot/vmlinuz-$release" \
		"/lib/modules/$release/vmlinuz" "$running"; do
		[ -r "$btf" ] || continue
		has_btf "$btf" && return
		if unpack "$btf" '\xfd7zXZ\x00' xz ||
			unpack "$btf" '\x28\xb5\x2f\xfd' zstd ||
			unpack "$btf" '\x1f\x8b\x08' gzip; then
			btf=$scratch/vmlinux
			return
		fi
	done
	fail "found neither block/elevator.h nor the BTF of kernel $release." \
		"Install linux-image-$release with xz-utils and zstd, or set VMLINUX" \
		"to that kernel's image, or set KDIR to a full kernel tree."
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
		fail "reading the kernel's BTF needs pahole: install dwarves."
	find_btf

	describe "$types" >"$scratch/types"
	describe "$(grep -o -e 'blkcg_pol_[a-z_]*_fn' -e blk_insert_t "$scratch/types" |
		sort -u)" >"$scratch/typedefs"
	for name in $functions; do
		quietly pfunct -F btf -P -f "$name" "$btf" | grep -m 1 . ||
			fail "kernel $release lacks $name(); srp needs CONFIG_BLK_CGROUP."
	done >"$scratch/functions"
	for name in $optional_functions; do
		quietly pfunct -F btf -P -f "$name" "$btf" | head -n 1
	done >>"$scratch/functions"

	cat "$scratch/typedefs" "$scratch/types" "$scratch/functions" >"$scratch/all"
	grep -o 'struct [a-z_0-9]* ' "$scratch/all" | sort -u | sed 's/ $/;/'
	cat "$scratch/all"
	assertions "$scratch/types"
}

{
	echo "/* Generated for kernel $release. */"
	printf '#include <linux/%s.h>\n' blk-mq blk-cgroup cgroup u64_stats_sync
	if [ -f "$srctree/block/elevator.h" ]; then
		printf '#include <%s.h>\n' elevator blk blk-cgroup blk-rq-qos blk-wbt
	else
		from_btf
	fi
} >"$scratch/header"
mkdir -p "$(dirname "$output")"
cp "$scratch/header" "$output"
