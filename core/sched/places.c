// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Keeping to a depth that is no whole number.
 *
 * A depth of 2.5 is kept as an average: credit comes in at the depth and goes out
 * as device time, and a third request may go while any is left.
 */
#include "core/sched/places.h"

/* Keeps the credit's arithmetic within 64 bits. */
#define MAX_SETTLE_NS (16 * NSEC_PER_SEC)

/* Debt that was run up at a greater depth must not shut a host out for long. */
#define MAX_WAIT_NS NSEC_PER_SEC

/* Latency doubles in a probe, and so does the room for reservations. */
void srp_places_turn(struct srp_places *places, u64 now)
{
	const struct srp_depths *depths = &places->depths;

	/* What a probe left unused must not blur the time after it. */
	places->forfeit |= places->phase.probing && depths->shared >= SRP_MILLI;
	places->phase = srp_probe_phase(&places->probe, now);
	places->depth = places->phase.probing ? depths->probing :
						depths->shared;
	places->whole = min_t(u64, places->depth / SRP_MILLI, places->most);
	places->reserved_extra = DIV_ROUND_UP(
		(depths->reserved - depths->shared) << places->phase.probing,
		SRP_MILLI);
}

void srp_places_set(struct srp_places *places, const struct srp_window *window,
		    u32 most, u64 now)
{
	u64 whole = min_t(u64, window->depths.shared / SRP_MILLI, most);

	places->most = most;
	places->depths = window->depths;
	places->probe = window->probe;
	places->paced_ns = window->paced_ns;
	/* Completions can come in bunches, a whole depth at a time. */
	places->credit_bound = 2 * (whole + 1) * SRP_MILLI * window->latency_ns;
	srp_places_turn(places, now);
}

void srp_places_set_most(struct srp_places *places, u32 most, u64 now)
{
	places->most = most;
	srp_places_turn(places, now);
}

/* @busy_ns is the device time of all requests that have ever completed. */
void srp_places_settle(struct srp_places *places, u64 busy_ns, u64 now)
{
	u64 passed = min_t(u64, now - places->settled_ns, MAX_SETTLE_NS);
	u64 used = min_t(u64, busy_ns - places->settled_busy_ns,
			 places->paced_ns ? 0 : MAX_SETTLE_NS * places->most);
	s64 credit = places->credit + passed * places->depth - used * SRP_MILLI;
	s64 most_debt = min_t(s64, places->credit_bound,
			      places->depths.shared * MAX_WAIT_NS);

	places->credit = clamp(credit, -most_debt, places->credit_bound);
	if (places->forfeit && !places->phase.probing) {
		places->credit = min_t(s64, places->credit, 0);
		places->forfeit = false;
	}
	places->settled_ns = now;
	places->settled_busy_ns = busy_ns;
}
