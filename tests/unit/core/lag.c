// SPDX-License-Identifier: GPL-2.0-or-later
/* Telling a LUN that lags by its counters alone. */
#include "check.h"

#include "core/sched/lag.h"

#define REVIEWS 40

/* Each request takes @reviews of them, and @want are sent in each if there is room. */
static struct srp_lag run(u32 reviews, u32 want, u32 *in_flight)
{
	u32 started = random_bits(), finished = started, sent[REVIEWS];
	struct srp_lag lag = { .started = started, .finished = finished };

	for (u32 now = 0; now < REVIEWS; now++) {
		u32 most = lag.overdue ? srp_lag_most(&lag) : U32_MAX;

		if (now >= reviews)
			finished += sent[now - reviews];
		sent[now] = min(want, most - min(most, started - finished));
		started += sent[now];
		srp_lag_review(&lag, started, finished);
	}
	*in_flight = started - finished;
	return lag;
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	for (int round = 0; round < 1000; round++) {
		u32 want = between(1, 1000), in_flight;
		struct srp_lag lag = run(1, want, &in_flight);

		check(!lag.overdue && lag.done == want);

		lag = run(2, want, &in_flight);
		check(lag.overdue && lag.done == want);

		/* A stalled LUN keeps what it had, and is tried once a review. */
		lag = run(REVIEWS, want, &in_flight);
		check(!lag.done && lag.overdue >= want);
		check_between(in_flight, 2 * want, 2 * want + REVIEWS);
	}
	return 0;
}
