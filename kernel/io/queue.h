/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_QUEUE_H
#define SRP_QUEUE_H

#include <linux/hrtimer.h>

#include "core/sched/places.h"
#include "kernel/io/luns.h"
#include "kernel/io/request.h"

/* One is at work. The others stand in when it is caught by a LUN's freeze. */
#define SRP_NR_WORKERS 4

struct srp_releaser;

/* Runs the release work: see release.c. */
struct srp_worker {
	struct work_struct work;
	struct srp_queue *sq;
	struct task_struct *task; /* while it runs */
	struct srp_releaser *releaser; /* what it is submitting */
	u64 since_ns; /* when it last took something to submit */
};

/* The scheduling of one domain's IO, across its LUNs and their queues. */
struct srp_queue {
	/* Never taken in an interrupt, nor on completion. */
	spinlock_t lock;
	dev_t dev; /* of its first LUN */
	struct srp_lanes lanes;
	struct srp_luns luns;
	struct srp_places places;

	/* Written under the lock for srp_queue_poke(), which lacks it. */
	int room; /* there is a turn while fewer are in flight */
	int due_room; /* or fewer than this, from due_ns on */
	u64 due_ns;

	struct hrtimer timer;
	u64 timer_ns;

	struct hrtimer watchdog;
	struct srp_worker *worker; /* only the watchdog changes it */
	struct srp_worker workers[SRP_NR_WORKERS];
	bool frozen; /* some LUN's freeze has begun */

	u64 hit_ns; /* a request quicker than this is a hit */

	struct task_struct *controller;
	bool kicked; /* the controller has something new to look at */
	/* Submits the region's IO, which never waits. */
	struct task_struct *exempt;

	atomic_t nr_ready ____cacheline_aligned_in_smp; /* in all ports */

	/* Completion writes these, so they lie apart from the locks. */
	atomic_t in_flight ____cacheline_aligned_in_smp;
	atomic64_t busy_ns; /* the device time of all completed requests */
};

/* Held bios that have had their turn, and so a place in the depth. */
struct srp_departure {
	struct bio_list bios;
	struct srp_lun *lun;
	struct srp_workload *workload;
	struct srp_past past;
	bool watched;
};

static inline bool srp_queue_holds_any(struct srp_queue *sq)
{
	return READ_ONCE(sq->lanes.nr_held);
}

/* The worker that the current task is running, or NULL. */
static inline struct srp_worker *srp_current_worker(struct srp_queue *sq)
{
	if (!(current->flags & PF_WQ_WORKER))
		return NULL;
	for (int i = 0; i < SRP_NR_WORKERS; i++)
		if (READ_ONCE(sq->workers[i].task) == current)
			return &sq->workers[i];
	return NULL;
}

int srp_queues_init(void);
void srp_queues_exit(void);

void srp_queue_init(struct srp_queue *sq, dev_t dev, work_func_t release);
void srp_queue_add(struct srp_queue *sq, struct srp_port *port,
		   struct srp_lun *lun, struct request_queue *q);
void srp_queue_remove(struct srp_port *port);
void srp_lun_settle(struct srp_lun *lun);
void srp_queue_release(struct srp_queue *sq);

/* An IO's life. */
unsigned int srp_queue_backlog(struct srp_port *port, struct srp_source *source,
			       struct bio *bio);
bool srp_queue_join(struct srp_port *port, struct srp_source *source,
		    struct bio *bio, unsigned int most);
void srp_queue_admit_flush(struct srp_port *port, struct request *rq,
			   struct bio *bio);
void srp_queue_insert(struct srp_port *port, struct list_head *list);
struct request *srp_queue_dispatch(struct srp_port *port);
void srp_queue_completed(struct srp_port *port, struct request *rq, u64 now);
void srp_queue_finish(struct srp_port *port, struct request *rq);
void srp_queue_note_freeze(struct srp_port *port);

/* For the release work. */
bool srp_queue_next(struct srp_worker *worker, struct srp_departure *departure);
void srp_queue_add_place(struct srp_queue *sq, struct srp_lun *lun,
			 struct srp_workload *workload);
void srp_queue_leave_place(struct srp_queue *sq, struct srp_lun *lun,
			   struct srp_workload *workload);
void srp_queue_poke(struct srp_queue *sq);
void srp_queue_wake_releaser(struct srp_queue *sq);

/* Comes before any change under the lock. */
static inline u64 srp_queue_now(struct srp_queue *sq)
{
	u64 now = ktime_get_ns();

	srp_places_follow(&sq->places, now);
	return now;
}

/* For steering.c, which alone shares the lock. Locking returns the time. */
static inline u64 srp_queue_lock(struct srp_queue *sq)
{
	spin_lock(&sq->lock);
	return srp_queue_now(sq);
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
