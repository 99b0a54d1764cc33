/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_PLACES_H
#define SRP_PLACES_H

#include "core/alloc/depth.h"

/* What a host's scheduler is to keep to. */
struct srp_window {
	struct srp_depths depths;
	struct srp_probe probe;
	u64 latency_ns; /* no less than requests usually take */
	u64 usual_ns; /* what they have taken lately, or 0 */
	u64 paced_ns; /* if not 0, a request counts as taking just this long */
};

/* How many requests a host may have in flight. Start from zero. */
struct srp_places {
	/* In force until phase.until_ns. */
	u64 depth; /* in thousandths */
	u32 whole; /* places that are always there */
	u32 reserved_extra; /* further ones, for reservations alone */
	struct srp_phase phase;

	u32 least; /* for a while, whatever the depth; the caller sets it */
	u32 most; /* that the queue can fill */
	bool forfeit; /* any credit at the end of this probe */
	s64 credit, credit_bound;
	u64 paced_ns;
	u64 settled_ns, settled_busy_ns;
	struct srp_depths depths;
	struct srp_probe probe;
};

void srp_places_set(struct srp_places *places, const struct srp_window *window,
		    u32 most, u64 now);
void srp_places_set_most(struct srp_places *places, u32 most, u64 now);
void srp_places_turn(struct srp_places *places, u64 now);
void srp_places_settle(struct srp_places *places, u64 busy_ns, u64 now);

/* Comes before any other use at a new time. */
static inline void srp_places_follow(struct srp_places *places, u64 now)
{
	if (unlikely(now >= places->phase.until_ns))
		srp_places_turn(places, now);
}

/* For each request that has waited for a place. */
static inline void srp_places_take(struct srp_places *places)
{
	places->credit -= places->paced_ns * SRP_MILLI;
}

/* For IO that goes by shares. */
static inline u32 srp_places_shared(const struct srp_places *places)
{
	return min(max(places->whole + (places->credit >= 0), places->least),
		   places->most);
}

/* For IO that goes by reservation. */
static inline u32 srp_places_all(const struct srp_places *places)
{
	return min(srp_places_shared(places) + places->reserved_extra,
		   places->most);
}

/* With no shared place and nothing in flight: how long until there is one. */
static inline u64 srp_places_wait_ns(const struct srp_places *places)
{
	return -places->credit / (s64)places->depth + 1;
}

#endif
