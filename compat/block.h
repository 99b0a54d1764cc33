/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The block layer's private interfaces, the same on every kernel. */
#ifndef SRP_COMPAT_BLOCK_H
#define SRP_COMPAT_BLOCK_H

#include <linux/file.h>

#include "compat/generated/features.h"
#include "compat/generated/types.h"

#ifdef SRP_HAVE_INSERT_FLAGS
#define srp_insert_t blk_insert_t
#else
#define srp_insert_t bool
#endif

/* init_sched() is given the elevator's queue, or the type to make one from. */
#ifdef SRP_HAVE_INIT_SCHED_QUEUE
#define srp_elevator_seed elevator_queue
#else
#define srp_elevator_seed elevator_type
#endif

static inline struct elevator_queue *srp_elevator_from(
	struct request_queue *q, struct srp_elevator_seed *seed)
{
#ifdef SRP_HAVE_INIT_SCHED_QUEUE
	return seed;
#else
	return elevator_alloc(q, seed);
#endif
}

#ifdef SRP_HAVE_CONST_BIN_ATTR
#define srp_bin_attr_t const struct bin_attribute
#else
#define srp_bin_attr_t struct bin_attribute
#endif

static inline void srp_hrtimer_setup(
	struct hrtimer *timer,
	enum hrtimer_restart (*function)(struct hrtimer *))
{
#ifdef SRP_HAVE_HRTIMER_SETUP
	hrtimer_setup(timer, function, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
#else
	hrtimer_init(timer, CLOCK_MONOTONIC, HRTIMER_MODE_ABS);
	timer->function = function;
#endif
}

#ifdef SRP_HAVE_BLKCG_DISK
#define srp_blkcg_target(disk) (disk)
#else
#define srp_blkcg_target(disk) ((disk)->queue)
#endif

#ifdef SRP_HAVE_PD_ALLOC_DISK
#define SRP_PD_ALLOC_PARAMS struct gendisk *disk, struct blkcg *blkcg, gfp_t gfp
#else
#define SRP_PD_ALLOC_PARAMS \
	gfp_t gfp, struct request_queue *q, struct blkcg *blkcg
#endif

#ifdef SRP_HAVE_CLASS_ADD_DEV
#define SRP_CLASS_ADD_PARAMS struct device *dev
#else
#define SRP_CLASS_ADD_PARAMS struct device *dev, struct class_interface *unused
#endif

static inline struct cgroup *srp_blkg_cgroup(struct blkcg_gq *blkg)
{
	return blkg->blkcg->css.cgroup;
}

#ifdef SRP_HAVE_WBT_DISK
#define srp_wbt_target(disk) (disk)
#else
#define srp_wbt_target(disk) ((disk)->queue)
#endif

/* The flag's number is in no header package, and in no BTF. */
#define SRP_ELEVATOR_FLAG_DISABLE_WBT 1

/* Where io.cost can turn writeback throttling back on, a flag forbids that. */
static inline void srp_wbt_enable(struct gendisk *disk,
				  struct elevator_queue *eq, bool on)
{
#if defined(SRP_HAVE_WBT_QUEUE_FLAG)
	assign_bit(QUEUE_FLAG_DISABLE_WBT_DEF, &disk->queue->queue_flags, !on);
#elif defined(SRP_HAVE_ELEVATOR_FLAGS)
	assign_bit(SRP_ELEVATOR_FLAG_DISABLE_WBT, &eq->flags, !on);
#endif
#ifdef CONFIG_BLK_WBT
	if (on)
		wbt_enable_default(srp_wbt_target(disk));
	else
		wbt_disable_default(srp_wbt_target(disk));
#endif
}

/*
 * Kernels that have RQF_ELVPRIV send FUA and preflush writes around the elevator.
 * They call prepare_request() for none of those, finish_request() only for one
 * that has been given the flag, and completed_request() for all. And their flush
 * machinery overwrites rq->elv, so a write's data go in the elevator's other space,
 * which only a discard or the like shares with its driver.
 */
#define SRP_RQ_SPACE sizeof_field(struct request, elv)

static_assert(sizeof_field(struct request, rb_node) >= SRP_RQ_SPACE);

static inline void *srp_rq_space(struct request *rq)
{
#ifdef RQF_ELVPRIV
	if (req_op(rq) == REQ_OP_WRITE)
		return &rq->rb_node;
#endif
	return &rq->elv;
}

/* A request that waits in a plug's cache has yet to learn its operation. */
static inline void srp_rq_clear_space(struct request *rq)
{
#ifdef RQF_ELVPRIV
	memset(&rq->rb_node, 0, SRP_RQ_SPACE);
#endif
	memset(&rq->elv, 0, SRP_RQ_SPACE);
}

#ifdef RQF_ELVPRIV
#define SRP_RQF_PREPARED RQF_ELVPRIV
#else
#define SRP_RQF_PREPARED RQF_USE_SCHED
#endif

/* Whether its space is srp's, and finish_request() will be called for it. */
static inline bool srp_rq_prepared(const struct request *rq)
{
	return !!(rq->rq_flags & SRP_RQF_PREPARED);
}

/* Nor is a request prepared that a passthrough command put in a plug's cache. */
static inline void srp_rq_adopt(struct request *rq)
{
	rq->rq_flags |= SRP_RQF_PREPARED;
}

/* When a bio was issued. io.latency reads that only of one that has a request. */
#ifdef SRP_HAVE_BIO_ISSUE_TIME
#define srp_bio_time(bio) ((bio)->issue_time_ns)
#else
#define srp_bio_time(bio) ((bio)->bi_issue.value)
#endif

/* No rq_qos policy is to take anything back when the bio ends. */
static inline void srp_bio_forget_qos(struct bio *bio)
{
	bio_clear_flag(bio, BIO_QOS_THROTTLED);
	bio_clear_flag(bio, BIO_QOS_MERGED);
#ifdef CONFIG_BLK_CGROUP_IOCOST
	bio->bi_iocost_cost = 0;
#endif
}

static inline bool srp_blkg_tryget(struct blkcg_gq *blkg)
{
	return percpu_ref_tryget(&blkg->refcnt);
}

static inline void srp_blkg_put(struct blkcg_gq *blkg)
{
	if (blkg)
		percpu_ref_put(&blkg->refcnt);
}

static inline bool srp_encrypts_inline(struct request_queue *q)
{
#ifdef CONFIG_BLK_INLINE_ENCRYPTION
	return q->crypto_profile;
#else
	return false;
#endif
}

#ifdef SRP_HAVE_WQ_PERCPU
#define SRP_WQ_PERCPU WQ_PERCPU
#else
#define SRP_WQ_PERCPU 0
#endif

#ifdef SRP_HAVE_FREEZE_FLAGS
#define srp_freeze_queue(q) blk_mq_freeze_queue(q)
#define srp_unfreeze_queue(q, flags) blk_mq_unfreeze_queue(q, flags)
#else
static inline unsigned int srp_freeze_queue(struct request_queue *q)
{
	blk_mq_freeze_queue(q);
	return 0;
}

static inline void srp_unfreeze_queue(struct request_queue *q,
				      unsigned int flags)
{
	blk_mq_unfreeze_queue(q);
}
#endif

/* Without the mutex, trying always succeeds, and so nobody need wait. */
#ifdef SRP_HAVE_RQ_QOS_MUTEX
#define srp_rq_qos_trylock(q) mutex_trylock(&(q)->rq_qos_mutex)
#define srp_rq_qos_lock(q) mutex_lock(&(q)->rq_qos_mutex)
#define srp_rq_qos_unlock(q) mutex_unlock(&(q)->rq_qos_mutex)
#else
#define srp_rq_qos_trylock(q) (spin_lock_irq(&(q)->queue_lock), true)
#define srp_rq_qos_lock(q) spin_lock_irq(&(q)->queue_lock)
#define srp_rq_qos_unlock(q) spin_unlock_irq(&(q)->queue_lock)
#endif

/* Where a backport has brought files, handles are still the native form. */
#if defined(SRP_HAVE_BDEV_HANDLE)
#define srp_bdev_handle struct bdev_handle
#define srp_bdev_open(dev) bdev_open_by_dev(dev, BLK_OPEN_READ, NULL, NULL)
#define srp_bdev_of(handle) ((handle)->bdev)
#define srp_bdev_close(handle) bdev_release(handle)
#elif defined(SRP_HAVE_BDEV_FILE)
#define srp_bdev_handle struct file
#define srp_bdev_open(dev) bdev_file_open_by_dev(dev, BLK_OPEN_READ, NULL, NULL)
#define srp_bdev_of(handle) file_bdev(handle)
#ifdef SRP_HAVE_BDEV_FPUT
#define srp_bdev_close(handle) bdev_fput(handle)
#else
#define srp_bdev_close(handle) fput(handle)
#endif
#elif defined(SRP_HAVE_BDEV_HOLDER_OPS)
#define srp_bdev_handle struct block_device
#define srp_bdev_open(dev) blkdev_get_by_dev(dev, BLK_OPEN_READ, NULL, NULL)
#define srp_bdev_of(handle) (handle)
#define srp_bdev_close(handle) blkdev_put(handle, NULL)
#else
#define srp_bdev_handle struct block_device
#define srp_bdev_open(dev) blkdev_get_by_dev(dev, FMODE_READ, NULL)
#define srp_bdev_of(handle) (handle)
#define srp_bdev_close(handle) blkdev_put(handle, FMODE_READ)
#endif

/*
 * Between these two flags, in early 6.16, no hook is called until one of the kernel's
 * own has set a key that is not exported. Writeback throttling's does, on any queue.
 */
#if defined(SRP_HAVE_WBT_QUEUE_FLAG) && !defined(SRP_HAVE_RQ_QOS_FLAG) && \
	!defined(CONFIG_BLK_WBT_MQ)
#error it calls no rq_qos hook without CONFIG_BLK_WBT_MQ
#endif

/* Where there is this flag, no hook is called without it. */
static inline void srp_rq_qos_changed(struct request_queue *q)
{
#ifdef SRP_HAVE_RQ_QOS_FLAG
	if (q->rq_qos)
		blk_queue_flag_set(QUEUE_FLAG_QOS_ENABLED, q);
	else
		blk_queue_flag_clear(QUEUE_FLAG_QOS_ENABLED, q);
#endif
}

/* The kernel finds its own rq_qos policies by id, so this must be none of them. */
#define SRP_RQ_QOS_ID ((enum rq_qos_id)0x737270)

static inline void srp_rq_qos_init(struct rq_qos *rqos, struct gendisk *disk,
				   struct rq_qos_ops *ops)
{
#ifdef SRP_HAVE_RQ_QOS_DISK
	rqos->disk = disk;
#else
	rqos->q = disk->queue;
#endif
	rqos->id = SRP_RQ_QOS_ID;
	rqos->ops = ops;
}

/* These two need the lock, and a frozen queue. */
static inline void srp_rq_qos_link(struct rq_qos *rqos, struct request_queue *q)
{
	rqos->next = q->rq_qos;
	q->rq_qos = rqos;
	srp_rq_qos_changed(q);
}

static inline void srp_rq_qos_unlink(struct rq_qos *rqos,
				     struct request_queue *q)
{
	struct rq_qos **link = &q->rq_qos;

	while (*link != rqos)
		link = &(*link)->next;
	*link = rqos->next;
	srp_rq_qos_changed(q);
}

#endif
