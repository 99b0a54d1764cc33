// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * mClock: whose IO goes next on one host.
 *
 * A flow has three tags, which each IO moves on by its cost over the flow's
 * reservation, limit and weight. A flow whose limit tag is in the future must
 * wait. Of the others, a due reservation tag goes first, and otherwise the
 * least share tag. An IO that goes by shares leaves the reservation tag alone,
 * while one that goes by reservation moves the share tag too. So a flow gets
 * the greater of its reservation and its share, not their sum.
 *
 * Tags belong to flows rather than requests, and move when an IO is dispatched.
 * A request can therefore grow by merging, and a new rate reaches what is
 * already waiting. Only srp_mclock_set_rates() divides.
 */
#include "core/sched/mclock.h"

/*
 * A flow living on its reservation runs ahead in share time. Past this many
 * charged IOs that is forgiven, or it would go short when there is more to have.
 */
#define MAX_LEAD 64

/* No debt is larger than this many charged IOs, which rules out overflow. */
#define MAX_DEBT 65536U

/* In charged IOs: a longer batch would outlast what the others may catch up. */
#define MAX_BATCH 8

/* About how often the default workload's flow in arrears has a turn. */
#define INSTALMENT_NS (100 * NSEC_PER_MSEC)

#define flow_of(heap_node, member) \
	container_of(heap_node, struct srp_flow, member)

static u64 release_ns(const struct srp_flow *flow)
{
	u64 limit_ns = flow->limit.node.key, caps_ns;

	if (!flow->twin)
		return limit_ns;
	caps_ns = srp_caps_due(flow->caps, flow->writes);
	return srp_before(limit_ns, caps_ns) ? caps_ns : limit_ns;
}

/* Moves the reservation tag on by a turn. Arrears take the place of @cost. */
static void pay(struct srp_flow *flow, u32 cost)
{
	u32 due = flow->arrears ?: cost;
	u32 paid = min(due, flow->instalment);

	flow->arrears = due - paid;
	flow->reservation.node.key += paid * flow->reservation.step_ns;
}

/* Turns that went unused pay off arrears, and are otherwise lost. */
static void catch_up_reservation(const struct srp_mclock *mc,
				 struct srp_flow *flow, u64 now)
{
	u64 earliest = now - mc->slip_ns - SRP_CATCH_UP_NS;

	while (flow->arrears &&
	       srp_before(flow->reservation.node.key, earliest))
		pay(flow, 0);
	srp_tag_catch_up(&flow->reservation, earliest);
}

/* Puts a flow that has IO waiting into the heaps that it belongs in. */
static void enqueue(struct srp_mclock *mc, struct srp_flow *flow, u64 now)
{
	flow->release.key = release_ns(flow);
	if (srp_before(now, flow->release.key)) {
		flow->state = SRP_FLOW_THROTTLED;
		srp_heap_add(&mc->throttled, &flow->release);
		return;
	}
	flow->state = SRP_FLOW_READY;
	catch_up_reservation(mc, flow, now);
	srp_tag_catch_up(&flow->share, mc->share_time - flow->credit_ns);
	srp_heap_add(&mc->reserved, &flow->reservation.node);
	srp_heap_add(&mc->shared, &flow->share.node);
}

static void dequeue(struct srp_mclock *mc, struct srp_flow *flow)
{
	if (flow->state == SRP_FLOW_READY) {
		srp_heap_remove(&mc->reserved, &flow->reservation.node);
		srp_heap_remove(&mc->shared, &flow->share.node);
	} else if (flow->state == SRP_FLOW_THROTTLED) {
		srp_heap_remove(&mc->throttled, &flow->release);
	}
	flow->state = SRP_FLOW_IDLE;
}

static void copy_tag(struct srp_tag *to, const struct srp_tag *from)
{
	to->node.key = from->node.key;
	to->step_ns = from->step_ns;
}

static void update_twin(struct srp_mclock *mc, const struct srp_flow *flow,
			u64 now)
{
	struct srp_flow *twin = flow->twin;
	bool waiting = twin->state != SRP_FLOW_IDLE;

	dequeue(mc, twin);
	copy_tag(&twin->reservation, &flow->reservation);
	copy_tag(&twin->limit, &flow->limit);
	copy_tag(&twin->share, &flow->share);
	twin->arrears = flow->arrears;
	twin->instalment = flow->instalment;
	twin->credit_ns = flow->credit_ns;
	twin->slack_ns = flow->slack_ns;
	if (waiting)
		enqueue(mc, twin, now);
}

/*
 * A workload with caps has a flow for each direction, so that a cap on one does
 * not hold up the other. These twins keep the same tags, and so count as one
 * flow to everyone else. Call this again whenever the caps' rates have changed.
 */
void srp_mclock_pair(struct srp_mclock *mc, struct srp_flow *reads,
		     struct srp_flow *writes, const struct srp_caps *caps,
		     u64 now)
{
	reads->twin = writes;
	writes->twin = reads;
	reads->caps = caps;
	writes->caps = caps;
	writes->writes = true;
	update_twin(mc, reads, now);
	update_twin(mc, writes, now);
}

/* Does nothing while the twin still has IO waiting. */
void srp_mclock_unpair(struct srp_flow *reads)
{
	if (reads->twin && reads->twin->state == SRP_FLOW_IDLE)
		reads->twin = NULL;
}

/*
 * Their tags cannot decide between twins, so they take turns. Turns in arrears
 * alternate apart, or one twin could get only those.
 */
static struct srp_flow *either_twin(struct srp_flow *flow, bool in_arrears)
{
	if (flow->twin && flow->went_last[in_arrears] &&
	    flow->twin->state == SRP_FLOW_READY)
		return flow->twin;
	return flow;
}

/* A tag that is ahead of its clock stays ahead by as many IOs. */
static void set_rate(struct srp_tag *tag, u64 rate, u64 clock, u64 lag)
{
	u64 old_ns = tag->step_ns, debt = 0;

	tag->step_ns = rate == SRP_UNLIMITED ?
			       0 :
			       (NSEC_PER_SEC * SRP_MILLI + rate / 2) / rate;
	if (old_ns && !srp_before(clock, tag->node.key)) {
		srp_tag_catch_up(tag, clock - lag);
		return;
	}
	if (old_ns)
		debt = mul_u64_u64_div_u64(min(tag->node.key - clock,
					       MAX_DEBT * old_ns),
					   tag->step_ns, old_ns);
	tag->node.key = clock + debt;
}

/* No rate may be 0. @burst is the idle credit, in charged IOs. */
void srp_mclock_set_rates(struct srp_mclock *mc, struct srp_flow *flow,
			  const struct srp_rates *rates, u32 burst, u64 now)
{
	bool waiting = flow->state != SRP_FLOW_IDLE;
	bool fresh = !flow->share.step_ns;

	dequeue(mc, flow);
	catch_up_reservation(mc, flow, now);
	set_rate(&flow->reservation, rates->reservation, now - mc->slip_ns,
		 SRP_CATCH_UP_NS);
	set_rate(&flow->limit, rates->limit, now, SRP_CATCH_UP_NS);
	set_rate(&flow->share, rates->weight, mc->share_time, flow->credit_ns);
	flow->instalment = U32_MAX;
	if (flow->is_default)
		flow->instalment = 1 + INSTALMENT_NS /
					       (flow->reservation.step_ns + 1);
	flow->credit_ns = burst * flow->share.step_ns;
	flow->slack_ns = rates->origin == SRP_LIMIT_OWN ? SRP_WAKE_SLACK_NS :
							  SRP_CATCH_UP_NS;
	if (fresh)
		flow->share.node.key -= flow->credit_ns;
	if (flow->twin)
		update_twin(mc, flow, now);
	if (waiting)
		enqueue(mc, flow, now);
}

/* An idle flow has IO to send. */
void srp_mclock_wake(struct srp_mclock *mc, struct srp_flow *flow, u64 now)
{
	srp_tag_catch_up(&flow->limit, now - flow->slack_ns);
	enqueue(mc, flow, now);
}

/* A flow has nothing left to send. */
void srp_mclock_sleep(struct srp_mclock *mc, struct srp_flow *flow)
{
	dequeue(mc, flow);
	if (mc->batch == flow)
		mc->batch = NULL;
}

/* Whose turn it is, if anyone's. Without @by_shares only reservations count. */
struct srp_turn srp_mclock_pick(struct srp_mclock *mc, u64 now, bool by_shares)
{
	struct srp_flow *flow;
	u64 due;

	while (srp_mclock_next_release(mc) <= now) {
		flow = flow_of(mc->throttled.min, release);
		dequeue(mc, flow);
		enqueue(mc, flow, now);
	}
	if (!srp_mclock_has_ready(mc))
		return (struct srp_turn){ NULL, false };

	due = srp_mclock_next_reserved(mc);
	if (!srp_before(now, due)) {
		/*
		 * When the device cannot meet the reservations, their clock
		 * slips. They are then met in proportion, and a flow that wakes
		 * finds no old arrears ahead of it.
		 */
		if (now - due > SRP_CATCH_UP_NS)
			mc->slip_ns += now - due - SRP_CATCH_UP_NS;
		flow = flow_of(mc->reserved.min, reservation.node);
		flow = either_twin(flow, flow->arrears);
		return (struct srp_turn){ flow, true };
	}
	if (!by_shares)
		return (struct srp_turn){ NULL, false };

	flow = mc->batch;
	if (!flow || flow->state != SRP_FLOW_READY) {
		flow = flow_of(mc->shared.min, share.node);
		mc->batch_length = 0;
		if (srp_before(mc->share_time, flow->share.node.key))
			mc->share_time = flow->share.node.key;
		flow = either_twin(flow, false);
	}
	return (struct srp_turn){ flow, false };
}

/* Any flow that has IO waiting, whatever its tags say. */
struct srp_flow *srp_mclock_any(const struct srp_mclock *mc)
{
	if (mc->shared.min)
		return flow_of(mc->shared.min, share.node);
	return mc->throttled.min ? flow_of(mc->throttled.min, release) : NULL;
}

/* About how long until the flow's turn. Weights are rates, so share time is too. */
u64 srp_mclock_wait_ns(const struct srp_mclock *mc, const struct srp_flow *flow,
		       u64 now)
{
	s64 reserved = (s64)(flow->reservation.node.key + mc->slip_ns - now);
	s64 shared = (s64)(flow->share.node.key - mc->share_time);
	s64 wait = srp_mclock_has_ready(mc) ? min(reserved, shared) : 0;

	wait = max(wait, (s64)(release_ns(flow) - now));
	return max(wait, 0LL);
}

/* Notes IO that went out of turn. The flow pays after its next own turn. */
void srp_mclock_owe(struct srp_flow *flow, u32 cost)
{
	flow->owed = min(flow->owed + cost, MAX_DEBT);
}

static void repay(struct srp_flow *flow)
{
	flow->limit.node.key += min_t(u64, flow->owed * flow->limit.step_ns,
				      SRP_MAX_OWED_NS);
	flow->share.node.key += min_t(u64, flow->owed * flow->share.step_ns,
				      SRP_MAX_OWED_NS);
	flow->owed = 0;
}

static void yield_to_twin(struct srp_flow *flow, bool in_arrears)
{
	flow->went_last[in_arrears] = true;
	flow->twin->went_last[in_arrears] = false;
}

static void charge_twin(struct srp_mclock *mc, struct srp_flow *flow, u64 now)
{
	flow->owed = flow->twin->owed;
	flow->twin->owed = 0;
	repay(flow);
	update_twin(mc, flow, now);
}

/*
 * At a small reservation, a large IO takes seconds to pay for, and a heartbeat
 * in the same flow cannot wait so long. So the default workload pays in
 * instalments. While it is in arrears, each reserved turn is either skipped, or
 * charged for an IO of cost 1, which rides free.
 */
void srp_mclock_skip(struct srp_mclock *mc, struct srp_flow *flow, u64 now)
{
	dequeue(mc, flow);
	pay(flow, 0);
	if (flow->twin) {
		yield_to_twin(flow, true);
		update_twin(mc, flow, now);
	}
	enqueue(mc, flow, now);
}

/* The caller has charged the caps, if there are any. */
void srp_mclock_charge(struct srp_mclock *mc, struct srp_turn turn, u32 cost,
		       enum srp_backlog backlog, u64 now)
{
	struct srp_flow *flow = turn.flow;
	struct srp_tag *share = &flow->share;

	dequeue(mc, flow);
	if (flow->twin)
		yield_to_twin(flow, srp_turn_in_arrears(turn));
	srp_tag_catch_up(&flow->limit, now - SRP_CATCH_UP_NS);
	flow->limit.node.key += cost * flow->limit.step_ns;
	if (turn.reserved)
		pay(flow, cost);
	if (!turn.reserved ||
	    srp_before(share->node.key,
		       mc->share_time + MAX_LEAD * share->step_ns))
		share->node.key += cost * share->step_ns;
	if (flow->owed)
		repay(flow);
	if (flow->twin)
		charge_twin(mc, flow, now);

	if (!turn.reserved) {
		mc->batch_length += cost;
		mc->batch = backlog == SRP_BACKLOG_NEAR &&
					    mc->batch_length < MAX_BATCH ?
				    flow :
				    NULL;
	}
	if (backlog == SRP_BACKLOG_NONE)
		srp_mclock_sleep(mc, flow);
	else
		enqueue(mc, flow, now);
}
