/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_QUEUE_H
#define SRP_QUEUE_H

#include <linux/hrtimer.h>

#include "compat/block.h"
#include "core/alloc/depth.h"
#include "kernel/io/lane.h"

/* A request's workload, from its first insertion on. */
#define rq_workload(rq) ((rq)->elv.priv[0])
/* Its source while it waits; then the time of its dispatch, odd if it is watched. */
#define rq_source(rq) ((rq)->elv.priv[1])
#define rq_dispatch_ns(rq) ((u64)(unsigned long)rq_source(rq))

/* Whom an IO is charged to. */
struct srp_owner {
	struct srp_workload *workload;
	struct srp_source *source;
};

/* All the requests that one device holds, across its hardware queues. */
struct srp_queue {
	/* Never taken in an interrupt, nor on completion. */
	spinlock_t lock;
	struct request_queue *q; /* NULL once the elevator has exited */
	dev_t dev;
	struct srp_mclock mclock;
	struct srp_lane urgent; /* everyone's metadata and swap */
	struct list_head ready; /* requests that need no turn */
	unsigned int nr_queued; /* in all lanes */
	unsigned int nr_tickets; /* those of them that have no tag */

	/* The host's depth; see shared_depth(). */
	unsigned int whole_depth, reserved_extra, max_depth;
	u64 depth;
	s64 credit, credit_bound;
	u64 settled_ns, settled_busy_ns;

	/* Written under the lock for srp_queue_has_work(), which lacks it. */
	int room; /* there is work while fewer are in flight */
	int due_room; /* or fewer than this, from due_ns on */
	u64 due_ns;

	struct hrtimer timer;
	u64 timer_ns;

	u64 hit_ns; /* a request quicker than this is a hit */

	struct task_struct *controller;
	bool kicked; /* the controller has something new to look at */

	/* Completion writes these, so they lie apart from the lock. */
	atomic_t in_flight ____cacheline_aligned_in_smp;
	atomic64_t busy_ns; /* the device time of all completed requests */
};

/* Others may be waiting on metadata and swap, through a journal or reclaim. */
static inline struct srp_lane *srp_lane_of(struct srp_queue *sq,
					   struct srp_workload *workload,
					   const struct bio *bio)
{
	if (bio->bi_opf & (REQ_META | REQ_SWAP))
		return &sq->urgent;
	return READ_ONCE(workload->lanes[op_is_write(bio_op(bio))]);
}

/*
 * Someone waits for the requests that we hold: to freeze the queue, or to take
 * down a CPU, and with it perhaps a hardware queue.
 */
static inline bool srp_queue_draining(struct srp_queue *sq)
{
	return percpu_ref_is_dying(&sq->q->q_usage_counter) ||
	       (sq->q->nr_hw_queues > 1 &&
		cpumask_intersects(cpu_dying_mask, cpu_online_mask));
}

/* The region's own IO is never held back. */
static inline bool srp_in_controller(struct srp_queue *sq)
{
	return current == READ_ONCE(sq->controller);
}

/*
 * The scheduler tags that waiting requests have not yet taken of their half.
 * The other half is for those in flight.
 */
static inline int srp_queue_spare(struct srp_queue *sq)
{
	return (int)(READ_ONCE(sq->q->nr_requests) / 2) -
	       (int)(READ_ONCE(sq->nr_queued) - READ_ONCE(sq->nr_tickets));
}

/* False for what is not scheduled, and for a requeue, which has paid already. */
static inline bool srp_queue_is_new(struct srp_queue *sq, struct request *rq)
{
	return srp_rq_prepared(rq) && !rq_workload(rq) && rq->bio &&
	       !blk_rq_is_passthrough(rq) && !srp_in_controller(sq);
}

/* Returns the time. */
static inline u64 srp_queue_lock(struct srp_queue *sq)
{
	spin_lock(&sq->lock);
	return ktime_get_ns();
}

void srp_queue_unlock_backlog(struct srp_queue *sq, u64 now)
	__releases(&sq->lock);

/* Only a backlog needs the time. */
static __always_inline void srp_queue_unlock(struct srp_queue *sq, u64 now)
	__releases(&sq->lock)
{
	if (sq->nr_queued) {
		srp_queue_unlock_backlog(sq, now);
		return;
	}
	WRITE_ONCE(sq->room, list_empty(&sq->ready) ? 0 : INT_MAX);
	spin_unlock(&sq->lock);
}

void srp_lane_init(struct srp_lane *lane);
void srp_queue_init(struct srp_queue *sq, struct gendisk *disk);
void srp_queue_stop(struct srp_queue *sq);
void srp_queue_resume(struct srp_queue *sq, struct request_queue *q);

/* A request's life. A run of inserts lies between a lock and an unlock. */
bool srp_queue_merge(struct srp_queue *sq, struct srp_lane *lane,
		     struct bio *bio, unsigned int nr_segs);
void srp_queue_prepare(struct request *rq);
void srp_queue_insert(struct srp_queue *sq, struct request *rq,
		      struct srp_owner owner, bool flowing, u64 now);
bool srp_queue_is_due(struct srp_queue *sq, int in_flight);
struct request *srp_queue_dispatch(struct srp_queue *sq);
void srp_queue_completed(struct srp_queue *sq, struct request *rq, u64 now);
void srp_queue_finish(struct srp_queue *sq, struct request *rq);
void srp_queue_wait_turn(struct srp_queue *sq, struct bio *bio,
			 struct srp_owner owner);

static inline bool srp_queue_has_work(struct srp_queue *sq)
{
	int in_flight = atomic_read(&sq->in_flight);

	return in_flight < READ_ONCE(sq->room) ||
	       (READ_ONCE(sq->nr_queued) && srp_queue_is_due(sq, in_flight));
}

/* For the control thread. */
void srp_queue_kick(struct srp_queue *sq);
void srp_queue_set_rates(struct srp_queue *sq, struct srp_lane *lane,
			 const struct srp_rates *rates, u32 burst);
void srp_queue_set_caps(struct srp_queue *sq, struct srp_workload *workload,
			const struct srp_cap_rates *rates);
void srp_queue_set_depth(struct srp_queue *sq, struct srp_depths depths,
			 u64 latency_ns);

#endif
