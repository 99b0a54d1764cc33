/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Finding a LUN that keeps its requests far longer than the array does.
 *
 * They are then waiting for something of its own, such as a lost path or a cap on
 * the volume, and would soon take all the places of a depth that it shares with
 * other LUNs. Requests are only counted, at reviews that lie a few of the array's
 * latencies apart: if fewer have finished by one than had started by the one
 * before, the rest are overdue.
 */
#ifndef SRP_LAG_H
#define SRP_LAG_H

#include "core/base/limits.h"

#define SRP_LATENCIES_PER_REVIEW 3

/* A LUN that is merely far away keeps its rate, if it answers in this many reviews. */
#define SRP_MOST_LAG_REVIEWS 4

/* Start from zero. */
struct srp_lag {
	u32 started, finished; /* by the last review; they wrap */
	u32 done; /* since the one before */
	u32 overdue;
};

static inline void srp_lag_review(struct srp_lag *lag, u32 started,
				  u32 finished)
{
	*lag = (struct srp_lag){
		.started = started,
		.finished = finished,
		.done = finished - lag->finished,
		.overdue = max_t(s32, lag->started - finished, 0),
	};
}

/* How many a lagging LUN may have in flight. One more shows whether it answers. */
static inline u32 srp_lag_most(const struct srp_lag *lag)
{
	return max(SRP_MOST_LAG_REVIEWS * lag->done, lag->overdue + 1);
}

#endif
