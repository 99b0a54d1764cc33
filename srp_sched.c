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

#include "kernel/control/catalog_files.h"
#include "kernel/control/sysfs.h"
#include "kernel/disk.h"
#include "kernel/io/admit.h"
#include "kernel/io/complete.h"
#include "kernel/io/ports.h"
#include "kernel/io/relay.h"
#include "kernel/io/release.h"
#include "kernel/io/steal.h"
#include "kernel/io/wake.h"
#include "kernel/origin.h"
#include "kernel/paths.h"

/* In bios: far more than any queue depth, and at most 70 MiB of them. */
#define MAX_BACKGROUND 16384

static struct srp_device *device_of(struct request_queue *q)
{
	return q->elevator->elevator_data;
}

static struct srp_device *hooked_device(struct rq_qos *rqos)
{
	return container_of(rqos, struct srp_device, hook.rqos);
}

/* Not a flush without data, nor the region's IO, nor what has had its turn. */
static inline bool is_to_be_scheduled(struct srp_port *port, struct bio *bio)
{
	struct srp_lun *lun = READ_ONCE(port->lun);

	return bio->bi_iter.bi_size && lun &&
	       current != READ_ONCE(port->sq->exempt) &&
	       !srp_current_releaser(port->sq) &&
	       !(lun->head ? unlikely(srp_bio_paid(bio)) :
			     srp_bio_relayed(bio));
}

/*
 * One call that discards or zeroes a whole disk makes bios without end, and
 * counts on the tags to stop it. Its task will wait for them all anyway. Any
 * other bio has pages of a file or a process, which bound their number.
 */
static unsigned int most_held(struct bio *bio)
{
	bool may_pause =
		srp_io_kind(bio->bi_opf, srp_bio_is_urgent(bio)) ==
			SRP_BACKGROUND &&
		!(bio_has_data(bio) && page_folio(bio_page(bio))->mapping) &&
		!(bio->bi_opf & REQ_NOWAIT) && !(current->flags & PF_KTHREAD) &&
		!current->journal_info;

	return may_pause ? MAX_BACKGROUND : UINT_MAX;
}

/* Without the lock. A cgroup's FIFO can be seen to be empty, but not a volume's. */
static bool looks_set_to_wait(struct srp_port *port, struct srp_source *source,
			      struct bio *bio)
{
	return READ_ONCE(port->sq->cue.room) || READ_ONCE(port->lun->map) ||
	       READ_ONCE(
		       srp_fifo_for(source, bio->bi_opf, srp_bio_is_urgent(bio))
			       ->nr);
}

/*
 * Whether the submitter of @bio may be given another's to submit: see relay.c. That of a
 * small read or direct write is soon done, and flushes its plug.
 */
static bool may_relay(struct srp_device *device, struct bio *bio)
{
	return (bio_op(bio) == REQ_OP_READ || (bio->bi_opf & REQ_IDLE)) &&
	       bio->bi_iter.bi_size < SZ_128K &&
	       !(bio->bi_opf & (REQ_NOMERGE | REQ_POLLED)) &&
	       !(current->flags & PF_KTHREAD) && !current->journal_info &&
	       device->hook.linked && !device->is_path;
}

static noinline bool join_backlog(struct srp_device *device, struct bio *bio)
{
	struct srp_port *port = &device->port;
	struct srp_source *source;

	if (!is_to_be_scheduled(port, bio) || srp_has_cgroup_qos(device->q))
		return false;
	source = srp_source_of(&device->groups, bio);
	return looks_set_to_wait(port, source, bio) &&
	       srp_queue_join(port, source, bio, most_held(bio),
			      may_relay(device, bio));
}

/* A short cut: a bio that is sure to wait is held without ever taking a tag. */
static bool srp_bio_merge(struct request_queue *q, struct bio *bio,
			  unsigned int nr_segs)
{
	struct srp_device *device = device_of(q);

	return srp_queue_holds_any(device->port.sq) &&
	       join_backlog(device, bio);
}

static noinline void pause_if_need_be(struct srp_device *device,
				      struct bio *bio)
{
	if (!is_to_be_scheduled(&device->port, bio) ||
	    most_held(bio) == UINT_MAX)
		return;
	while (srp_queue_backlog(&device->port,
				 srp_source_of(&device->groups, bio),
				 bio) >= MAX_BACKGROUND &&
	       !percpu_ref_is_dying(&device->q->q_usage_counter))
		schedule_timeout_idle(HZ / 10);
}

static void srp_throttle(struct rq_qos *rqos, struct bio *bio)
{
	struct srp_device *device = hooked_device(rqos);

	if (unlikely(READ_ONCE(device->port.sq->lanes.nr_held) >=
		     MAX_BACKGROUND))
		pause_if_need_be(device, bio);
}

static void srp_prepare_request(struct request *rq)
{
	srp_rq_clear_space(rq);
}

/* So that it does not pay again when it fails over. */
static inline void mark_if_on_path(struct srp_device *device, struct bio *bio)
{
	if (unlikely(device->is_path))
		srp_bio_mark_paid(bio);
}

/* For a queue that has no short cut. */
static noinline void offer_relay(struct srp_device *device,
				 struct srp_source *source, struct bio *bio)
{
	if (blk_queue_nomerges(device->q) &&
	    looks_set_to_wait(&device->port, source, bio) &&
	    may_relay(device, bio))
		srp_relay_offer(device->port.sq, source);
}

static __always_inline void adopt(struct srp_device *device,
				  struct srp_source *source, struct request *rq,
				  struct bio *bio)
{
	srp_rq_adopt(rq);
	*srp_rq(rq) = (struct srp_rq){
		.source = source,
		.urgent = srp_bio_is_urgent(bio),
	};
	mark_if_on_path(device, bio);
	if (unlikely(op_is_flush(bio->bi_opf)))
		srp_queue_admit_flush(&device->port, rq, bio);
	else if (srp_queue_holds_any(device->port.sq))
		offer_relay(device, source, bio);
}

static noinline void track_unusual(struct srp_device *device,
				   struct request *rq, struct bio *bio)
{
	struct srp_port *port = &device->port;
	struct srp_releaser *releaser = srp_current_releaser(port->sq);

	if (is_to_be_scheduled(port, bio)) {
		adopt(device, srp_source_of(&device->groups, bio), rq, bio);
		return;
	}
	if (releaser) {
		srp_release_track(releaser, port, rq, bio);
	} else if (srp_bio_relayed(bio) && !device->is_path &&
		   READ_ONCE(port->lun)) {
		srp_rq_adopt(rq);
		srp_relay_arrive(port, srp_source_of(&device->groups, bio), rq,
				 bio);
	}
	mark_if_on_path(device, bio);
}

/*
 * This rq_qos hook is the one place that sees every request, with its first bio.
 * The region's IO and released bios both come from work items.
 */
static void srp_track(struct rq_qos *rqos, struct request *rq, struct bio *bio)
{
	struct srp_device *device = hooked_device(rqos);
	struct srp_group *group = srp_group_of(bio->bi_blkg);

	if (unlikely(current->flags & PF_WQ_WORKER) ||
	    unlikely(srp_bio_paid(bio)) || unlikely(!bio->bi_iter.bi_size) ||
	    unlikely(!READ_ONCE(device->port.lun)) ||
	    srp_group_is_stale(&device->groups, group))
		track_unusual(device, rq, bio);
	else
		adopt(device, srp_group_source(&device->groups, group), rq,
		      bio);
}

/* "At head" earns nothing: the data of a preflush write arrives that way. */
static void srp_insert_requests(struct blk_mq_hw_ctx *hctx,
				struct list_head *list, srp_insert_t flags)
{
	srp_queue_insert(&device_of(hctx->queue)->port, list);
}

/* What a namespace holds does not depend on one path. */
static noinline bool has_work_frozen(struct srp_device *device)
{
	if (srp_queue_holds_any(device->port.sq) && !device->is_path)
		srp_queue_note_freeze(&device->port);
	return srp_ready_any(&device->port.ready);
}

/* A freeze begins by running the queue, and tells the elevator in no other way. */
static bool srp_has_work(struct blk_mq_hw_ctx *hctx)
{
	struct srp_device *device = device_of(hctx->queue);

	if (unlikely(percpu_ref_is_dying(&hctx->queue->q_usage_counter)))
		return has_work_frozen(device);
	return srp_ready_any(&device->port.ready);
}

/* The request may belong to any hardware queue. */
static struct request *srp_dispatch_request(struct blk_mq_hw_ctx *hctx)
{
	struct srp_port *port = &device_of(hctx->queue)->port;
	struct request *rq = srp_ready_take(&port->ready);
	struct srp_queue *sq = port->sq;

	if (rq)
		atomic_dec_return(&sq->nr_ready); /* for its barrier */
	if (srp_queue_holds_any(sq))
		srp_queue_poke(sq);
	return rq;
}

static void srp_completed_request(struct request *rq, u64 now)
{
	srp_queue_completed(&device_of(rq->q)->port, rq, now);
}

static void srp_finish_request(struct request *rq)
{
	srp_queue_finish(&device_of(rq->q)->port, rq);
}

static struct rq_qos_ops srp_rq_qos_ops = {
	.throttle = srp_throttle,
	.track = srp_track,
	.exit = srp_hook_exit,
};

static int attach(struct request_queue *q, struct srp_elevator_seed *seed)
{
	struct srp_device *device = srp_device_attach(q->disk, &srp_rq_qos_ops);
	struct elevator_queue *eq;
	int ret;

	if (IS_ERR(device))
		return PTR_ERR(device);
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
	srp_hook_set(&device->hook, true);
	/* It would make the release work wait, and so everyone's held IO. */
	srp_wbt_enable(q->disk, eq, false);
	if (device->is_path)
		srp_paths_watch(q->disk);
	return 0;

deactivate:
	blkcg_deactivate_policy(srp_blkcg_target(q->disk), &srp_blkcg_policy);
remove_files:
	srp_sysfs_remove(device);
detach:
	srp_device_stop(device);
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
	if (srp_encrypts_inline(q)) {
		pr_warn("srp %s: cannot serve a device with inline encryption: it could not give back a held request's key slot\n",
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

	srp_sysfs_remove(device);
	srp_device_stop(device);
	srp_hook_set(&device->hook, false);
	srp_wbt_enable(disk, eq, true);
	blkcg_deactivate_policy(srp_blkcg_target(disk), &srp_blkcg_policy);
	srp_device_detach(device);
	memalloc_noio_restore(noio);
}

static struct elevator_type srp_elevator = {
	.ops = {
		.init_sched = srp_init_sched,
		.exit_sched = srp_exit_sched,
		.bio_merge = srp_bio_merge,
		.prepare_request = srp_prepare_request,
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

static int register_elevator(void)
{
	return elv_register(&srp_elevator);
}

static void unregister_elevator(void)
{
	elv_unregister(&srp_elevator);
}

/* Each may use those before it. */
static const struct {
	int (*init)(void);
	void (*exit)(void);
} parts[] = {
	{ srp_catalogs_init, srp_catalogs_exit },
	{ srp_workload_cache_create, srp_workload_cache_destroy },
	{ srp_cgroup_register, srp_cgroup_unregister },
	{ srp_wake_init, srp_wake_exit },
	{ srp_orphanage_init, srp_orphanage_exit },
	{ srp_io_init, srp_io_exit },
	{ srp_domains_init, srp_domains_exit },
	{ srp_catalog_files_init, srp_catalog_files_exit },
	{ register_elevator, unregister_elevator },
};

static void exit_parts(int nr)
{
	while (nr--)
		parts[nr].exit();
}

static int __init srp_init(void)
{
	if (!srp_built_for_this_kernel())
		return -ENOEXEC;
	for (int i = 0; i < ARRAY_SIZE(parts); i++) {
		int ret = parts[i].init();

		if (ret) {
			exit_parts(i);
			return ret;
		}
	}
	return 0;
}

static void __exit srp_exit(void)
{
	exit_parts(ARRAY_SIZE(parts));
	srp_paths_exit();
}

module_init(srp_init);
module_exit(srp_exit);

MODULE_DESCRIPTION("IO scheduler with resource pools across hosts");
MODULE_LICENSE("GPL");
MODULE_VERSION(SRP_VERSION);
