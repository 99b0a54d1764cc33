#!/bin/sh
# SPDX-License-Identifier: GPL-2.0-or-later
#
# usage: features.sh OUTPUT RELEASE CC [FLAG...]
#
# Writes a header that says which form of each changing interface this kernel
# has. Distributions backport, so the compiler is asked, not the version number.
# Refuses a kernel that has an interface in no form that compat/block.h knows.
set -eu

output=$1 release=$2
shift 2
# shellcheck source=compat/refuse.sh
. "$(dirname "$0")/refuse.sh"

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
BDEV_FILE	file_bdev(bdev_file_open_by_dev(0, BLK_OPEN_READ, p, p));
BDEV_FPUT	bdev_fput(p);
BDEV_HANDLE	bdev_release(bdev_open_by_dev(0, BLK_OPEN_READ, p, p));
BDEV_HOLDER_OPS	blkdev_get_by_dev(0, BLK_OPEN_READ, p, p);
CLASS_ADD_DEV	int (*f)(struct device *) = ((struct class_interface *)p)->add_dev;
HRTIMER_SETUP	hrtimer_setup(p, p, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
END
}

# What the module uses of the block layer with no wrapper.
requirements() {
	cat <<'END'
struct elevator_mq_ops *e = p; struct request *rq = p; struct blk_mq_hw_ctx *hctx = p;
int (*init)(struct request_queue *, struct srp_elevator_seed *) = e->init_sched;
void (*leave)(struct elevator_queue *) = e->exit_sched;
bool (*merge)(struct request_queue *, struct bio *, unsigned int) = e->bio_merge;
void (*insert)(struct blk_mq_hw_ctx *, struct list_head *, srp_insert_t) = e->insert_requests;
e->prepare_request(rq); e->has_work(hctx); rq = e->dispatch_request(hctx);
e->completed_request(rq, 0); e->finish_request(rq);
struct rq_qos_ops *qos = p; qos->throttle(p, p); qos->track(p, rq, p); qos->done_bio(p, p);
struct blkcg_policy *policy = p;
struct blkg_policy_data *(*alloc)(SRP_PD_ALLOC_PARAMS) = policy->pd_alloc_fn;
void (*stat)(struct blkg_policy_data *, struct seq_file *) = policy->pd_stat_fn;
srp_bdev_handle *handle = srp_bdev_open(0); p = srp_bdev_of(handle); srp_bdev_close(handle);
blk_queue_flag_set(QUEUE_FLAG_SQ_SCHED, p); p = rq->q->root_blkg;
blk_steal_bios(p, rq); __blk_mq_end_request(rq, BLK_STS_OK);
submit_bio_noacct(bio_alloc(rq->part, 1, REQ_OP_READ, GFP_NOIO));
END
}

# compile HEADER STATEMENTS CC [FLAG...]
compile() {
	header=$1 statements=$2
	shift 2
	printf '#include "compat/%s.h"\nvoid probe(void *p) { %s }\n' "$header" "$statements" |
		LC_ALL=C "$@" -DKBUILD_MODNAME='"srp"' -DMODULE -Wno-error \
			-Wno-missing-prototypes -Wno-missing-declarations \
			-Werror=implicit-function-declaration \
			-Werror=incompatible-pointer-types -fsyntax-only -x c -
}

require() {
	errors=$(compile "$@" 2>&1) && return
	rm -f "$output"
	cause=$(echo "$errors" | sed -n 's/.*error: //p' | sed 's/^#error //; s/ \[-W.*//; s/; did you mean.*//; q')
	[ -n "$cause" ] || refuse "$release" "the compiler does not run: $errors"
	refuse "$release" "its block layer is not one that this srp knows ($cause)." \
		"$other_kernel"
}

# If this fails, every feature would seem to be missing.
require generated/types '' "$@"

features | while read -r name statement; do
	if compile generated/types "$statement" "$@" 2>/dev/null; then
		echo "#define SRP_HAVE_$name"
	fi
done >"$output"

require block "$(requirements)" "$@"
