/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_QUEUE_H
#define SRP_QUEUE_H

#include <linux/hrtimer.h>

#include "core/sched/places.h"
#include "kernel/io/lane.h"
#include "kernel/io/ready.h"
#include "kernel/io/request.h"

/* The scheduling of one device's IO, across its hardware queues. */
struct srp_queue {
	/* Never taken in an interrupt, nor on completion. */
	spinlock_t lock;
	struct request_queue *q; /* NULL once the elevator has exited */
	dev_t dev;
	struct srp_lanes lanes;
	struct srp_places places;
	struct bio_list orphans; /* what was held at that exit */

	/* Written under the lock for srp_queue_poke(), which lacks it. */
	int room; /* there is a turn while fewer are in flight */
	int due_room; /* or fewer than this, from due_ns on */
	u64 due_ns;

	struct hrtimer timer;
	u64 timer_ns;

	struct work_struct *release_work; /* see release.c */
	struct task_struct *releaser; /* the worker, while it runs that */
	bool frozen; /* a freeze has begun since it last did */

	u64 hit_ns; /* a request quicker than this is a hit */

	struct task_struct *controller;
	bool kicked; /* the controller has something new to look at */
	struct task_struct
		*exempt; /* submits the region's IO, which never waits */

	struct srp_ready ready ____cacheline_aligned_in_smp;

	/* Completion writes these, so they lie apart from the locks. */
	atomic_t in_flight ____cacheline_aligned_in_smp;
	atomic64_t busy_ns; /* the device time of all completed requests */
};

/* Held bios that have had their turn, and so a place in the depth. */
struct srp_departure {
	struct bio_list bios;
	struct srp_workload
		*workload; /* NULL for an orphan, which has neither */
	struct srp_past past;
	bool watched;
};

static inline bool srp_queue_attached(struct srp_queue *sq)
{
	return READ_ONCE(sq->q);
}

static inline bool srp_queue_holds_any(struct srp_queue *sq)
{
	return READ_ONCE(sq->lanes.nr_held);
}

static inline bool srp_in_releaser(struct srp_queue *sq)
{
	return current == READ_ONCE(sq->releaser);
}

int srp_queues_init(void);
void srp_queues_exit(void);

void srp_queue_init(struct srp_queue *sq, struct gendisk *disk);
void srp_queue_stop(struct srp_queue *sq);
void srp_queue_resume(struct srp_queue *sq, struct request_queue *q);

/* An IO's life. */
void srp_queue_hold(struct srp_queue *sq, struct srp_fifo *fifo,
		    struct bio *bio);
void srp_queue_admit_flush(struct srp_queue *sq, struct request *rq,
			   struct bio *bio);
void srp_queue_insert(struct srp_queue *sq, struct list_head *list);
struct request *srp_queue_dispatch(struct srp_queue *sq);
void srp_queue_completed(struct srp_queue *sq, struct request *rq, u64 now);
void srp_queue_finish(struct srp_queue *sq, struct request *rq);
void srp_queue_note_freeze(struct srp_queue *sq);

/* For the release work. */
bool srp_queue_next(struct srp_queue *sq, struct srp_departure *departure);
void srp_queue_add_place(struct srp_queue *sq, struct srp_workload *workload);
void srp_queue_leave_place(struct srp_queue *sq, struct srp_workload *workload);
void srp_queue_poke(struct srp_queue *sq);
void srp_queue_wake_releaser(struct srp_queue *sq);

/* For steering.c, which alone shares the lock. Locking returns the time. */
static inline u64 srp_queue_lock(struct srp_queue *sq)
{
	u64 now;

	spin_lock(&sq->lock);
	now = ktime_get_ns();
	srp_places_follow(&sq->places, now);
	return now;
}

void srp_queue_publish(struct srp_queue *sq, u64 now);

static inline void srp_queue_unlock(struct srp_queue *sq, u64 now)
{
	if (sq->lanes.nr_held)
		srp_queue_publish(sq, now);
	spin_unlock(&sq->lock);
}

void srp_queue_kick(struct srp_queue *sq);

#endif
