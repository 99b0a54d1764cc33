// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * mClock: whose IO goes next on one host.
 *
 * A workload has three tags, which each IO moves on by its cost over the
 * workload's reservation, limit and weight. A flow whose limit tag is in the
 * future must wait. Of the others, a due reservation tag goes first, and otherwise
 * the least share tag. Either way the IO moves both tags, but the one that did not
 * decide runs only a little ahead of its clock. So a workload gets the greater of
 * its reservation and its share, not their sum.
 *
 * Tags belong to workloads rather than IOs, and move when an IO is let go. So a
 * new rate reaches what is already waiting.
 */
#include "core/sched/mclock.h"

/*
 * A flow living on its reservation runs ahead in share time. Past this many
 * charged IOs that is forgiven, or it would go short when there is more to have.
 */
#define MAX_LEAD 64

/*
 * What goes by shares counts toward the reservation, up to this far ahead. Otherwise
 * a workload would have all of its reservation past the host's depth, and whatever
 * places fell free on top.
 */
#define MAX_ADVANCE_NS (250 * NSEC_PER_MSEC)

/* No debt is larger than this many charged IOs, which rules out overflow. */
#define MAX_DEBT 65536U

/* In charged IOs: a longer batch would outlast what the others may catch up. */
#define MAX_BATCH 8

/* How far streams may run their reservation ahead: some 30 IOs of 1 MiB. */
#define MAX_LOAN 1024

#define flow_of(heap_node, member) \
	container_of(heap_node, struct srp_flow, member)

/*
 * At a small reservation, one large IO takes seconds to pay for. Cgroups that no
 * rule has put together must not wait that out for each other, since one may be a
 * lock manager. So the default workload lends: a stream is due when its own part
 * of the reservation has paid for what it sent, though the whole is still in debt.
 * That goes by the real clock, however far the other reservations are behind.
 */
static u64 loan_ns(const struct srp_mclock *mc, const struct srp_flow *flow,
		   u64 now)
{
	struct srp_tags *tags = flow->tags;
	u64 step_ns = tags->reservation.step_ns, due_ns, least_ns;

	srp_level_rise(&tags->level, step_ns, now);
	due_ns = now +
		 srp_stream_wait_ns(srp_flow_next(flow), &tags->level, step_ns);
	least_ns = tags->reservation.due_ns + mc->slip_ns - MAX_LOAN * step_ns;
	return srp_before(due_ns, least_ns) ? least_ns : due_ns;
}

/* Puts a flow into the heaps that it belongs in, if it has IO waiting. */
static void enqueue(struct srp_mclock *mc, struct srp_flow *flow, u64 now)
{
	struct srp_tags *tags = flow->tags;

	if (!flow->streams.min) {
		if (mc->batch == flow)
			mc->batch = NULL;
		return;
	}
	flow->due.key = srp_flow_release_ns(flow);
	if (srp_before(now, flow->due.key)) {
		flow->state = SRP_FLOW_THROTTLED;
		srp_heap_add(&mc->throttled, &flow->due);
		return;
	}
	flow->state = SRP_FLOW_READY;
	srp_tag_catch_up(&tags->reservation,
			 now - mc->slip_ns - SRP_CATCH_UP_NS);
	srp_tag_catch_up(&tags->share, mc->share_time - tags->credit_ns);
	flow->due.key = tags->reservation.due_ns;
	flow->share.key = tags->share.due_ns;
	srp_heap_add(&mc->reserved, &flow->due);
	srp_heap_add(&mc->shared, &flow->share);
	if (tags->lends)
		mc->loans[flow->writes] =
			(struct srp_loan){ flow, loan_ns(mc, flow, now) };
}

static void dequeue(struct srp_mclock *mc, struct srp_flow *flow)
{
	if (flow->state == SRP_FLOW_READY) {
		srp_heap_remove(&mc->reserved, &flow->due);
		srp_heap_remove(&mc->shared, &flow->share);
		if (flow->tags->lends)
			mc->loans[flow->writes].flow = NULL;
	} else if (flow->state == SRP_FLOW_THROTTLED) {
		srp_heap_remove(&mc->throttled, &flow->due);
	}
	flow->state = SRP_FLOW_IDLE;
}

/* After a change to the tags. */
static void requeue(struct srp_mclock *mc, struct srp_flow *flow, u64 now)
{
	dequeue(mc, flow);
	enqueue(mc, flow, now);
	if (flow->twin) {
		dequeue(mc, flow->twin);
		enqueue(mc, flow->twin, now);
	}
}

/*
 * A workload with caps has a flow for each direction, so that a cap on one does
 * not hold up the other. These twins share their tags, and so count as one flow
 * to everyone else. Call this again whenever the caps' rates have changed.
 */
void srp_mclock_pair(struct srp_mclock *mc, struct srp_flow *reads,
		     struct srp_flow *writes, const struct srp_caps *caps,
		     u64 now)
{
	reads->twin = writes;
	writes->twin = reads;
	writes->tags = reads->tags;
	writes->writes = true;
	reads->tags->caps = caps;
	requeue(mc, reads, now);
}

/* Does nothing while the twin still has IO waiting. */
void srp_mclock_unpair(struct srp_flow *reads)
{
	if (reads->twin && reads->twin->state == SRP_FLOW_IDLE) {
		reads->twin = NULL;
		reads->tags->caps = NULL;
	}
}

/* Their tags cannot decide between twins, so they take turns. */
static struct srp_flow *either_twin(struct srp_flow *flow)
{
	if (flow->twin && flow->went_last &&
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
	if (old_ns && !srp_before(clock, tag->due_ns)) {
		srp_tag_catch_up(tag, clock - lag);
		return;
	}
	if (old_ns)
		debt = mul_u64_u64_div_u64(min(tag->due_ns - clock,
					       MAX_DEBT * old_ns),
					   tag->step_ns, old_ns);
	tag->due_ns = clock + debt;
}

/* Comes before each change to how fast the level rises. */
static void settle_level(struct srp_tags *tags, u64 now)
{
	if (tags->lends)
		srp_level_rise(&tags->level, tags->reservation.step_ns, now);
}

/* No rate may be 0. @burst is the idle credit, in charged IOs. */
void srp_mclock_set_rates(struct srp_mclock *mc, struct srp_flow *flow,
			  const struct srp_rates *rates, u32 burst, u64 now)
{
	struct srp_tags *tags = flow->tags;
	bool fresh = !tags->share.step_ns;

	settle_level(tags, now);
	set_rate(&tags->reservation, rates->reservation, now - mc->slip_ns,
		 SRP_CATCH_UP_NS);
	set_rate(&tags->limit, rates->limit, now, SRP_CATCH_UP_NS);
	set_rate(&tags->share, rates->weight, mc->share_time, tags->credit_ns);
	tags->credit_ns = burst * tags->share.step_ns;
	tags->slack_ns = rates->origin == SRP_LIMIT_OWN ? SRP_WAKE_SLACK_NS :
							  SRP_CATCH_UP_NS;
	if (fresh)
		tags->share.due_ns -= tags->credit_ns;
	requeue(mc, flow, now);
}

/* A stream that had nothing waiting has IO to send. */
void srp_mclock_wake(struct srp_mclock *mc, struct srp_flow *flow,
		     struct srp_stream *stream, u64 now)
{
	struct srp_tags *tags = flow->tags;

	if (flow->state == SRP_FLOW_IDLE)
		srp_tag_catch_up(&tags->limit, now - tags->slack_ns);
	settle_level(tags, now);
	tags->level.nr_streams++;
	srp_stream_catch_up(stream, &tags->level);
	srp_heap_add(&flow->streams, &stream->tag);
	dequeue(mc, flow);
	enqueue(mc, flow, now);
}

/* A stream's IO has been taken away, uncharged. */
void srp_mclock_sleep(struct srp_mclock *mc, struct srp_flow *flow,
		      struct srp_stream *stream, u64 now)
{
	settle_level(flow->tags, now);
	flow->tags->level.nr_streams--;
	srp_heap_remove(&flow->streams, &stream->tag);
	dequeue(mc, flow);
	enqueue(mc, flow, now);
}

/* Whose turn it is, if anyone's. Without @by_shares only reservations count. */
struct srp_turn srp_mclock_pick(struct srp_mclock *mc, u64 now, bool by_shares)
{
	const struct srp_loan *loan;
	struct srp_flow *flow;
	u64 due;

	while (srp_mclock_next_release(mc) <= now) {
		flow = flow_of(mc->throttled.min, due);
		dequeue(mc, flow);
		enqueue(mc, flow, now);
	}
	if (!srp_mclock_has_ready(mc))
		return (struct srp_turn){ NULL, false };

	loan = srp_mclock_next_loan(mc);
	if (loan && !srp_before(now, loan->due_ns))
		return (struct srp_turn){ loan->flow, true };

	due = mc->reserved.min->key + mc->slip_ns;
	if (!srp_before(now, due)) {
		/*
		 * When the device cannot meet the reservations, their clock
		 * slips. They are then met in proportion, and a flow that wakes
		 * finds no old arrears ahead of it.
		 */
		if (now - due > SRP_CATCH_UP_NS)
			mc->slip_ns += now - due - SRP_CATCH_UP_NS;
		flow = flow_of(mc->reserved.min, due);
		return (struct srp_turn){ either_twin(flow), true };
	}
	if (!by_shares)
		return (struct srp_turn){ NULL, false };

	flow = mc->batch;
	if (!flow || flow->state != SRP_FLOW_READY) {
		flow = flow_of(mc->shared.min, share);
		mc->batch_length = 0;
		if (srp_before(mc->share_time, flow->share.key))
			mc->share_time = flow->share.key;
		flow = either_twin(flow);
	}
	return (struct srp_turn){ flow, false };
}

/* Notes IO that went out of turn. The workload pays after its next own IO. */
void srp_tags_owe(struct srp_tags *tags, u32 cost)
{
	tags->owed = min(tags->owed + cost, MAX_DEBT);
}

void srp_tags_repay(struct srp_tags *tags)
{
	tags->limit.due_ns += min_t(u64, tags->owed * tags->limit.step_ns,
				    SRP_MAX_OWED_NS);
	tags->share.due_ns += min_t(u64, tags->owed * tags->share.step_ns,
				    SRP_MAX_OWED_NS);
	tags->owed = 0;
}

/* What was lent in times of plenty must not be missed when those end. */
static void pay_off_loan(struct srp_tag *reservation, u32 cost, u64 clock)
{
	u64 most_ns = clock + MAX_LEAD * reservation->step_ns;

	if (srp_before(most_ns, reservation->due_ns))
		reservation->due_ns -= min(cost * reservation->step_ns,
					   reservation->due_ns - most_ns);
}

static void charge_tags(const struct srp_mclock *mc, struct srp_turn turn,
			u32 cost, u64 now)
{
	struct srp_tags *tags = turn.flow->tags;
	struct srp_tag *reservation = &tags->reservation, *share = &tags->share;

	srp_tag_catch_up(&tags->limit, now - SRP_CATCH_UP_NS);
	tags->limit.due_ns += cost * tags->limit.step_ns;
	if (turn.reserved)
		reservation->due_ns += cost * reservation->step_ns;
	else if (tags->lends)
		pay_off_loan(reservation, cost, now - mc->slip_ns);
	else if (srp_before(reservation->due_ns,
			    now - mc->slip_ns + MAX_ADVANCE_NS))
		reservation->due_ns += min_t(u64, cost * reservation->step_ns,
					     MAX_ADVANCE_NS);
	if (!turn.reserved ||
	    srp_before(share->due_ns,
		       mc->share_time + MAX_LEAD * share->step_ns))
		share->due_ns += cost * share->step_ns;
	if (tags->owed)
		srp_tags_repay(tags);
}

/* Charges srp_flow_next(). The caller has charged the caps, if there are any. */
void srp_mclock_charge(struct srp_mclock *mc, struct srp_turn turn, u32 cost,
		       enum srp_backlog backlog, u64 now)
{
	struct srp_flow *flow = turn.flow;
	struct srp_stream *stream = srp_flow_next(flow);

	charge_tags(mc, turn, cost, now);
	settle_level(flow->tags, now);
	srp_heap_remove(&flow->streams, &stream->tag);
	srp_stream_charge(stream, &flow->tags->level, cost);
	if (backlog == SRP_BACKLOG_NONE)
		flow->tags->level.nr_streams--;
	else
		srp_heap_add(&flow->streams, &stream->tag);

	if (flow->twin) {
		flow->went_last = true;
		flow->twin->went_last = false;
	}
	if (!turn.reserved) {
		mc->batch_length += cost;
		mc->batch = backlog == SRP_BACKLOG_NEAR &&
					    mc->batch_length < MAX_BATCH ?
				    flow :
				    NULL;
	}
	requeue(mc, flow, now);
}
