#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# usage: features.sh OUTPUT CC [FLAG...]
#
# Writes a header that says which form of each changing interface this kernel
# has. Distributions backport, so the compiler is asked, not the version number.
set -eu

output=$1
shift

# One line for each feature: its name, and a statement that compiles only with it.
features() {
	cat <<'END'
INSERT_FLAGS	blk_insert_t flags;
BLKCG_DISK	blkcg_activate_policy((struct gendisk *)p, p);
PD_ALLOC_DISK	struct blkg_policy_data *(*f)(struct gendisk *, struct blkcg *, gfp_t) = ((struct blkcg_policy *)p)->pd_alloc_fn;
WBT_DISK	wbt_disable_default((struct gendisk *)p);
RQ_QOS_DISK	((struct rq_qos *)p)->disk = p;
RQ_QOS_MUTEX	mutex_lock(&((struct request_queue *)p)->rq_qos_mutex);
RQ_QOS_FLAG	blk_queue_flag_set(QUEUE_FLAG_QOS_ENABLED, p);
INIT_SCHED_QUEUE	((struct elevator_mq_ops *)p)->init_sched(p, (struct elevator_queue *)p);
CONST_BIN_ATTR	ssize_t (*f)(struct file *, struct kobject *, const struct bin_attribute *, char *, loff_t, size_t) = ((struct bin_attribute *)p)->read;
WBT_QUEUE_FLAG	blk_queue_flag_set(QUEUE_FLAG_DISABLE_WBT_DEF, p);
ELEVATOR_FLAGS	((struct elevator_queue *)p)->flags = 0;
BIO_ISSUE_TIME	((struct bio *)p)->issue_time_ns = 0;
FREEZE_FLAGS	blk_mq_unfreeze_queue(p, 0);
WQ_PERCPU	int flags = WQ_PERCPU;
BDEV_FILE	bdev_fput(p);
HRTIMER_SETUP	hrtimer_setup(p, p, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
END
}

# compile STATEMENT CC [FLAG...]
compile() {
	statement=$1
	shift
	printf '#include "compat/generated/types.h"\nvoid probe(void *p) { %s }\n' \
		"$statement" |
		"$@" -DKBUILD_MODNAME='"srp"' -DMODULE -Wno-error \
			-Wno-missing-prototypes -Wno-missing-declarations \
			-Werror=incompatible-pointer-types -fsyntax-only -x c -
}

# If this fails, every feature would seem to be missing.
compile '' "$@"

features | while read -r name statement; do
	if compile "$statement" "$@" 2>/dev/null; then
		echo "#define SRP_HAVE_$name"
	fi
done >"$output"
