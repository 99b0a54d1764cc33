#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# usage: trial.sh RELEASE KDIR PATTERN STATE
#
# Tells dkms.conf whether srp can serve a kernel, by building the module for it.
# If not, it says why. RELEASE must match PATTERN. DKMS asks several times in a
# run, so the answer is kept in the directory STATE for as long as the parent
# process of that run, which is named by SRP_DKMS_PID, lives.
set -eu

release=$1 kdir=$2 pattern=$3 state=$4
source=$(cd "$(dirname "$0")/.." && pwd -P)
# shellcheck source=compat/refuse.sh
. "$source/compat/refuse.sh"

# With the compiler that DKMS will choose.
build() {
	set -- -C "$kdir" M="$scratch/build" KERNELRELEASE="$release" modules
	cc=$(sed -n 's/^CONFIG_CC_VERSION_TEXT="\([^ "]*\).*/\1/p' "$kdir/.config")
	if grep -q '^CONFIG_CC_IS_CLANG=y' "$kdir/.config"; then
		set -- "$@" LLVM=1
	elif [ ! -f "$kdir/.kernelvariables" ] && command -v "$cc"; then
		set -- "$@" CC="$cc"
	fi
	cp -R "$source" "$scratch/build"
	LC_ALL=C make -j"$(nproc)" "$@"
}

try() {
	echo "$release" | grep -Eq "$pattern" ||
		refuse "$release" "it is too old. $other_kernel"
	build >"$log" 2>&1 && return
	grep -m 1 '^srp: ' "$log" >&2 && exit 1
	refuse "$release" "the module does not compile or link, as $log shows." \
		"$other_kernel"
}

# Without headers DKMS has its own message, and once built there is no doubt.
if [ ! -e "$kdir/include" ] || [ -d "$state/$release" ]; then
	exit 0
fi

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$state"
log=$state/trial-$release.log
answer=$state/trial-$release
# A process's number may be used again, but not with the same time of birth.
run=$(cat /proc/sys/kernel/random/boot_id; cut -d ' ' -f 1,22 "/proc/$SRP_DKMS_PID/stat") ||
	run=$scratch

case $(cat "$answer" 2>/dev/null) in
"$run yes") exit 0 ;;
"$run no") exit 1 ;;
esac
echo "$run no" >"$answer"
try
echo "$run yes" >"$answer"
rm "$log"
