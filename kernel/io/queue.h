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

/* When the release work has something to do. Written under the lock, and read without. */
struct srp_cue {
	int room; /* while fewer are in flight */
	int due_room; /* or fewer than this, from due_ns on */
	u64 due_ns;
};

/* What tells how late a limit's timer may be: see wake.c. */
struct srp_pace {
	u64 exact_until_ns;
	u32 extra; /* IOs that may go at once with one that is due */
	struct srp_lap lap; /* that this was worked out from */
};

/* The submitter that has last relayed: see relay.c. */
struct srp_relay {
	struct task_struct *task; /* only compared */
	u64 until_ns; /* when its spell ends */
	bool under_way; /* its last bio has yet to get a request */
	u8 patience; /* runs of the release work until submitters are given up on */
};

/* The scheduling of one domain's IO, across its LUNs and their queues. */
struct srp_queue {
	dev_t dev; /* of its first LUN */
	struct srp_lanes lanes;
	struct srp_luns luns;
	struct srp_places places;

	struct srp_cue cue;
	struct srp_relay relay;
	struct srp_pace pace;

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

	/* While nothing is held, an IO writes nothing above. */
	spinlock_t lock
		____cacheline_aligned_in_smp; /* never in an interrupt */
	atomic_t nr_ready; /* in all ports */
	struct srp_flight flight;
};

static inline bool srp_queue_holds_any(struct srp_queue *sq)
{
	return READ_ONCE(sq->lanes.nr_held);
}

/* Whether the driver takes no more for now: see SRP_MAX_READY. */
static inline bool srp_driver_is_behind(struct srp_queue *sq, int nr)
{
	return atomic_read(&sq->nr_ready) >= nr && !srp_luns_several(&sq->luns);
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

#endif
