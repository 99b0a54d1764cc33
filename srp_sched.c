// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * srp: storage resource pools. A blk-mq elevator that gives cgroups IOPS
 * reservations, limits and shares across all the hosts on a shared LUN.
 *
 * This file is the block layer's way in, in the order of a request's life. The
 * model is in Documentation/algorithms.md, and the locks in
 * Documentation/internals.md.
 */
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <trace/events/block.h>

#include "kernel/control/sysfs.h"
#include "kernel/io/gate.h"

static struct srp_device *device_of(struct request_queue *q)
{
	return q->elevator->elevator_data;
}

/* ext4 does not mark all the metadata that it reads inside a transaction. */
static void mark_metadata(struct bio *bio)
{
	if (unlikely(current->journal_info) && bio_op(bio) == REQ_OP_READ)
		bio->bi_opf |= REQ_META;
}

/*
 * A bio first tries to join a waiting request of its workload. This is also the
 * last place to turn back one that must not sleep at the gate.
 */
static noinline bool merge_or_refuse(struct srp_device *device, struct bio *bio,
				     unsigned int nr_segs)
{
	struct srp_queue *sq = &device->sq;
	struct srp_owner owner;
	struct srp_lane *lane;

	if (srp_in_controller(sq))
		return false;
	mark_metadata(bio);
	owner = srp_owner_of(&device->workloads, bio);
	lane = srp_lane_of(sq, owner.workload, bio);
	if (!READ_ONCE(lane->nr_queued) && !srp_lane_has_waiters(lane))
		return false;
	if (srp_queue_merge(sq, lane, bio, nr_segs))
		return true;
	if (!(bio->bi_opf & REQ_NOWAIT) ||
	    srp_gate_open(sq, lane, owner.source))
		return false;
	bio_wouldblock_error(bio);
	return true;
}

static bool srp_bio_merge(struct request_queue *q, struct bio *bio,
			  unsigned int nr_segs)
{
	struct srp_device *device = device_of(q);

	return READ_ONCE(device->sq.nr_queued) &&
	       merge_or_refuse(device, bio, nr_segs);
}

/*
 * Otherwise it needs a tag. This rq_qos hook is the one place before that which
 * sees every bio and may sleep.
 */
static void srp_throttle(struct rq_qos *rqos, struct bio *bio)
{
	struct srp_device *device = container_of(rqos, struct srp_device, rqos);
	struct srp_queue *sq = &device->sq;
	struct srp_owner owner;
	struct srp_lane *lane;

	if (!bio->bi_iter.bi_size || srp_in_controller(sq))
		return;
	mark_metadata(bio);
	srp_match_bio(&device->workloads, bio);
	owner = srp_owner_of(&device->workloads, bio);
	lane = srp_lane_of(sq, owner.workload, bio);
	srp_gate_limit_batch(lane);
	if (srp_skips_elevator(bio))
		srp_queue_wait_turn(sq, bio, owner);
	else if (!srp_gate_open(sq, lane, owner.source))
		srp_gate_wait(sq, lane, owner);
}

/* "At head" earns nothing: the data of a preflush write arrives that way. */
static void srp_insert_requests(struct blk_mq_hw_ctx *hctx,
				struct list_head *list, srp_insert_t flags)
{
	struct srp_device *device = device_of(hctx->queue);
	struct srp_queue *sq = &device->sq;
	struct request *rq, *next;
	u64 now = srp_queue_lock(sq);
	bool flowing = list_empty(&sq->ready);

	list_for_each_entry_safe(rq, next, list, queuelist) {
		struct srp_owner owner = {};

		if (srp_queue_is_new(sq, rq))
			owner = srp_owner_of(&device->workloads, rq->bio);
		trace_block_rq_insert(rq);
		srp_queue_insert(sq, rq, owner, flowing, now);
	}
	list_splice_tail_init(list, &sq->ready);
	srp_queue_unlock(sq, now);
}

static bool srp_has_work(struct blk_mq_hw_ctx *hctx)
{
	return srp_queue_has_work(&device_of(hctx->queue)->sq);
}

/* The request may belong to any hardware queue. */
static struct request *srp_dispatch_request(struct blk_mq_hw_ctx *hctx)
{
	return srp_queue_dispatch(&device_of(hctx->queue)->sq);
}

static void srp_completed_request(struct request *rq, u64 now)
{
	srp_queue_completed(&device_of(rq->q)->sq, rq, now);
}

static void srp_finish_request(struct request *rq)
{
	srp_queue_finish(&device_of(rq->q)->sq, rq);
}

/* The elevator's exit comes first, and has unlinked the hook. */
static void srp_rq_qos_exit(struct rq_qos *rqos)
{
}

static struct rq_qos_ops srp_rq_qos_ops = {
	.throttle = srp_throttle,
	.exit = srp_rq_qos_exit,
};

static int attach(struct request_queue *q, struct srp_elevator_seed *seed)
{
	struct srp_device *device = srp_device_attach(q->disk);
	struct elevator_queue *eq;
	int ret;

	if (!device)
		return -ENOMEM;
	ret = srp_sysfs_add(device);
	if (ret)
		goto detach;
	ret = blkcg_activate_policy(srp_blkcg_target(q->disk),
				    &srp_blkcg_policy);
	if (ret)
		goto remove_files;
	eq = srp_elevator_from(q, seed);
	if (!eq) {
		ret = -ENOMEM;
		goto deactivate;
	}

	eq->elevator_data = device;
	q->elevator = eq;
	blk_queue_flag_set(QUEUE_FLAG_SQ_SCHED, q);
	srp_rq_qos_add(&device->rqos, q->disk, &srp_rq_qos_ops);
	/* One cgroup's held writeback would use up everyone's allowance there. */
	srp_wbt_enable(q->disk, false);
	return 0;

deactivate:
	blkcg_deactivate_policy(srp_blkcg_target(q->disk), &srp_blkcg_policy);
remove_files:
	srp_sysfs_remove(device);
detach:
	srp_device_detach(device);
	return ret;
}

static int srp_init_sched(struct request_queue *q,
			  struct srp_elevator_seed *seed)
{
	unsigned int noio;
	int ret;

	if (blk_queue_is_zoned(q)) {
		pr_warn("srp %s: cannot serve a zoned device: it would reorder writes within a zone\n",
			q->disk->disk_name);
		return -EOPNOTSUPP;
	}
	noio = memalloc_noio_save();
	ret = attach(q, seed);
	memalloc_noio_restore(noio);
	return ret;
}

static void srp_exit_sched(struct elevator_queue *eq)
{
	struct srp_device *device = eq->elevator_data;
	struct gendisk *disk = device->disk;
	unsigned int noio = memalloc_noio_save();

	srp_rq_qos_del(&device->rqos, disk->queue);
	srp_wbt_enable(disk, true);
	blkcg_deactivate_policy(srp_blkcg_target(disk), &srp_blkcg_policy);
	srp_sysfs_remove(device);
	srp_device_detach(device);
	memalloc_noio_restore(noio);
}

static struct elevator_type srp_elevator = {
	.ops = {
		.init_sched = srp_init_sched,
		.exit_sched = srp_exit_sched,
		.bio_merge = srp_bio_merge,
		.prepare_request = srp_queue_prepare,
		.insert_requests = srp_insert_requests,
		.has_work = srp_has_work,
		.dispatch_request = srp_dispatch_request,
		.completed_request = srp_completed_request,
		.finish_request = srp_finish_request,
	},
	.elevator_attrs = srp_attrs,
	.elevator_name = "srp",
	.elevator_owner = THIS_MODULE,
};

static int __init srp_init(void)
{
	int ret = srp_workload_cache_create();

	if (ret)
		return ret;
	ret = srp_devices_init();
	if (ret)
		goto destroy_cache;
	ret = srp_cgroup_register();
	if (ret)
		goto exit_devices;
	ret = elv_register(&srp_elevator);
	if (ret)
		goto unregister;
	return 0;

unregister:
	srp_cgroup_unregister();
exit_devices:
	srp_devices_exit();
destroy_cache:
	srp_workload_cache_destroy();
	return ret;
}

static void __exit srp_exit(void)
{
	elv_unregister(&srp_elevator);
	srp_devices_exit();
	srp_cgroup_unregister();
	srp_workload_cache_destroy();
}

module_init(srp_init);
module_exit(srp_exit);

MODULE_DESCRIPTION("IO scheduler with resource pools across hosts");
MODULE_LICENSE("GPL");
MODULE_VERSION(SRP_VERSION);
