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

void srp_places_set(struct srp_places *places, struct srp_depths depths,
		    u32 most, u64 latency_ns)
{
	places->most = most;
	places->depth = depths.shared;
	places->whole = min_t(u64, depths.shared / SRP_MILLI, most);
	places->reserved_extra = DIV_ROUND_UP(depths.reserved - depths.shared,
					      SRP_MILLI);
	/* Completions can come in bunches, a whole depth at a time. */
	places->credit_bound = 2 * (places->whole + 1) * SRP_MILLI * latency_ns;
}

/* @busy_ns is the device time of all requests that have ever completed. */
void srp_places_settle(struct srp_places *places, u64 busy_ns, u64 now)
{
	u64 passed = min_t(u64, now - places->settled_ns, MAX_SETTLE_NS);
	u64 used = min_t(u64, busy_ns - places->settled_busy_ns,
			 MAX_SETTLE_NS * places->most);
	s64 credit = places->credit + passed * places->depth - used * SRP_MILLI;

	places->credit = clamp(credit, -places->credit_bound,
			       places->credit_bound);
	places->settled_ns = now;
	places->settled_busy_ns = busy_ns;
}
