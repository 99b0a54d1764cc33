/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Taking the queue's lock, and having the release work run when it must. */
#ifndef SRP_WAKE_H
#define SRP_WAKE_H

#include "kernel/io/queue.h"

/* One place in this many may stand empty for a submitter, from a depth of half as many. */
#define SRP_PLACES_PER_SPARE 8

/* A lane that holds fewer than this would feel a late timer. */
#define SRP_DEEP_LANE 4

int srp_wake_init(void);
void srp_wake_exit(void);

void srp_queue_init_workers(struct srp_queue *sq, work_func_t release);
void srp_queue_quiesce(struct srp_queue *sq);
void srp_queue_wake_releaser(struct srp_queue *sq);
void srp_queue_review_pace(struct srp_queue *sq);
void srp_queue_set_cue(struct srp_queue *sq, u64 now);
bool srp_queue_is_cued(struct srp_queue *sq);
void srp_queue_poke(struct srp_queue *sq);

/* Comes before any change under the lock. */
static inline u64 srp_queue_now(struct srp_queue *sq)
{
	u64 now = ktime_get_ns();

	srp_places_follow(&sq->places, now);
	return now;
}

/* Returns the time. */
static inline u64 srp_queue_lock(struct srp_queue *sq)
{
	spin_lock(&sq->lock);
	return srp_queue_now(sq);
}

/* @returning: the caller will soon take the lock again, and leaves the cue until then. */
static inline void __srp_queue_unlock(struct srp_queue *sq, bool returning,
				      u64 now)
{
	if (!returning && sq->lanes.nr_held)
		srp_queue_set_cue(sq, now);
	spin_unlock(&sq->lock);
}

static inline void srp_queue_unlock(struct srp_queue *sq, u64 now)
{
	__srp_queue_unlock(sq, false, now);
}

/* For a lane that has gained or lost a bio. One timer serves all that wait for a limit. */
static inline void srp_queue_note_lane(struct srp_queue *sq,
				       const struct srp_lane *lane)
{
	if (lane->peak < SRP_DEEP_LANE &&
	    lane->flow.state == SRP_FLOW_THROTTLED)
		sq->pace.exact_until_ns = max(sq->pace.exact_until_ns,
					      lane->flow.due.key);
}

/* The requests in flight that count against the depth, with the credit up to date. */
static inline int srp_queue_places_taken(struct srp_queue *sq, u64 now)
{
	int taken = srp_flight_count(&sq->flight) - sq->luns.excused;

	/* Credit matters only while the places that are always there are taken. */
	if (taken >= (int)sq->places.whole && sq->places.settled_ns != now)
		srp_places_settle(&sq->places,
				  atomic64_read(&sq->flight.total.busy_ns),
				  now);
	return taken;
}

#endif
