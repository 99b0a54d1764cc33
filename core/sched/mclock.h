/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_MCLOCK_H
#define SRP_MCLOCK_H

#include "core/alloc/pool.h"
#include "core/sched/streams.h"

#define SRP_NEVER U64_MAX

/*
 * How far a tag may trail its clock. A flow that had to wait for a place in the
 * device catches up, so that this jitter costs it no rate. One that was idle
 * keeps only what makes up for a late timer: idleness never lifts its own
 * limit. A slice of a pool's limit is cut for the mean rate, so there it catches
 * up too, or its bursts would be throttled in a pool with room.
 */
#define SRP_CATCH_UP_NS (100 * NSEC_PER_MSEC)
#define SRP_WAKE_SLACK_NS (5 * NSEC_PER_MSEC)

struct srp_tag {
	u64 due_ns; /* the earliest time at which the next IO may start */
	u64 step_ns; /* how far one charged IO moves it */
};

/* A workload's standing. Start from zero, with srp_mclock_set_rates(). */
struct srp_tags {
	struct srp_tag reservation, limit, share;
	u64 credit_ns; /* idle credit, in share time */
	u32 slack_ns; /* how far its limit tag may trail when it wakes */
	u32 owed; /* charged IOs that went out of turn */
	const struct srp_caps *caps; /* see srp_mclock_pair() */
	struct srp_level level;
	bool lends; /* each stream has its part of the reservation */
};

enum srp_flow_state {
	SRP_FLOW_IDLE, /* nothing waits */
	SRP_FLOW_READY, /* in the reserved and shared heaps */
	SRP_FLOW_THROTTLED /* in the throttled heap */
};

/* Streams that wait together. Start from zero, and set the tags. */
struct srp_flow {
	struct srp_tags *tags;
	struct srp_heap streams;
	struct srp_heap_node due; /* in the reserved or the throttled heap */
	struct srp_heap_node share;
	struct srp_flow *twin; /* see srp_mclock_pair() */
	enum srp_flow_state state;
	bool writes, went_last; /* of two twins */
};

/* When a ready flow that lends has a turn for its next stream. */
struct srp_loan {
	struct srp_flow *flow; /* or NULL */
	u64 due_ns;
};

/* Start from zero. */
struct srp_mclock {
	struct srp_heap reserved, throttled, shared;
	struct srp_loan
		loans[2]; /* for the twins of the one workload that lends */
	u64 share_time; /* the share tag last served */
	u64 slip_ns; /* how far the reservation clock is behind the real one */
	struct srp_flow *batch;
	u32 batch_length;
};

/* A flow whose IO goes next, and why. */
struct srp_turn {
	struct srp_flow *flow;
	bool reserved;
};

/* What a stream has waiting behind the IO being charged. */
enum srp_backlog {
	SRP_BACKLOG_NONE,
	SRP_BACKLOG_FAR,
	SRP_BACKLOG_NEAR /* close enough on the disk for a batch */
};

static inline u32 srp_cost(u32 bytes, bool has_data)
{
	u32 cost = 1 + (bytes >> SRP_COST_SHIFT);

	return has_data ? cost : min(cost, SRP_MAX_DATALESS_COST);
}

void srp_mclock_set_rates(struct srp_mclock *mc, struct srp_flow *flow,
			  const struct srp_rates *rates, u32 burst, u64 now);
void srp_mclock_pair(struct srp_mclock *mc, struct srp_flow *reads,
		     struct srp_flow *writes, const struct srp_caps *caps,
		     u64 now);
void srp_mclock_unpair(struct srp_flow *reads);
void srp_mclock_wake(struct srp_mclock *mc, struct srp_flow *flow,
		     struct srp_stream *stream, u64 now);
void srp_mclock_sleep(struct srp_mclock *mc, struct srp_flow *flow,
		      struct srp_stream *stream, u64 now);
struct srp_turn srp_mclock_pick(struct srp_mclock *mc, u64 now, bool by_shares);
void srp_mclock_charge(struct srp_mclock *mc, struct srp_turn turn, u32 cost,
		       enum srp_backlog backlog, u64 now);
void srp_tags_owe(struct srp_tags *tags, u32 cost);
void srp_tags_repay(struct srp_tags *tags);

/* The stream that has a flow's next turn. The flow must not be idle. */
static inline struct srp_stream *srp_flow_next(const struct srp_flow *flow)
{
	return container_of(flow->streams.min, struct srp_stream, tag);
}

/* When its limit and its caps let a flow's next IO go. */
static inline u64 srp_flow_release_ns(const struct srp_flow *flow)
{
	u64 limit_ns = flow->tags->limit.due_ns, caps_ns;

	if (likely(!flow->tags->caps))
		return limit_ns;
	caps_ns = srp_caps_due(flow->tags->caps, flow->writes);
	return srp_before(limit_ns, caps_ns) ? caps_ns : limit_ns;
}

static inline bool srp_mclock_has_ready(const struct srp_mclock *mc)
{
	return mc->shared.min;
}

static inline void srp_tag_catch_up(struct srp_tag *tag, u64 earliest)
{
	if (srp_before(tag->due_ns, earliest))
		tag->due_ns = earliest;
}

/*
 * Charges an IO that needs no turn, and returns whether it is one. While nobody
 * waits, it takes nothing from anybody, and only its limit and caps matter. The
 * caller charges the caps.
 */
static inline bool srp_mclock_pass(const struct srp_mclock *mc,
				   struct srp_flow *flow, u32 cost, u64 now)
{
	struct srp_tags *tags = flow->tags;

	if (srp_mclock_has_ready(mc) || flow->state != SRP_FLOW_IDLE ||
	    srp_before(now, srp_flow_release_ns(flow)))
		return false;
	srp_tag_catch_up(&tags->limit, now - tags->slack_ns);
	tags->limit.due_ns += cost * tags->limit.step_ns;
	if (unlikely(tags->owed))
		srp_tags_repay(tags);
	return true;
}

static inline const struct srp_loan *srp_mclock_next_loan(
	const struct srp_mclock *mc)
{
	const struct srp_loan *first = mc->loans, *second = first + 1;

	if (!second->flow)
		return first->flow ? first : NULL;
	if (first->flow && srp_before(srp_flow_next(first->flow)->tag.key,
				      srp_flow_next(second->flow)->tag.key))
		return first;
	return second;
}

/* When the next reservation falls due. */
static inline u64 srp_mclock_next_reserved(const struct srp_mclock *mc)
{
	const struct srp_loan *loan = srp_mclock_next_loan(mc);
	u64 due_ns;

	if (!mc->reserved.min)
		return SRP_NEVER;
	due_ns = mc->reserved.min->key + mc->slip_ns;
	return loan && srp_before(loan->due_ns, due_ns) ? loan->due_ns : due_ns;
}

/* When the next throttled flow comes under its limit. */
static inline u64 srp_mclock_next_release(const struct srp_mclock *mc)
{
	return mc->throttled.min ? mc->throttled.min->key : SRP_NEVER;
}

#endif
