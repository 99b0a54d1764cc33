// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * What a workload would use if it were let.
 *
 * Time in the scheduler alone does not tell: a burst waits there too, and would
 * send no more if it did not. So a workload that left part of its allowance
 * unused demands just what it got. One that used it up, or had requests waiting
 * all along, is held back. By Little's law it could use its outstanding requests
 * over their time in the device.
 */
#include "core/measure/demand.h"

static u64 per_second(u64 count, u64 window_ns)
{
	return min(mul_u64_u64_div_u64(count, NSEC_PER_SEC * SRP_MILLI,
				       max(window_ns, count + 1)),
		   SRP_MAX_RATE);
}

static u64 bytes_per_second(u64 bytes, u64 window_ns)
{
	return min(mul_u64_u64_div_u64(bytes, NSEC_PER_SEC,
				       max(window_ns, (bytes >> 20) + 1)),
		   SRP_MAX_BYTES_SEC);
}

static u32 mean(u64 sum, u64 count)
{
	return count ? min_t(u64, sum / count, U32_MAX) : 0;
}

static bool uses_up(u64 rate, u64 allowance)
{
	return rate >= allowance - allowance / 20;
}

/* A probe may let all of its requests go for a while. */
static bool waited_throughout(const struct srp_sample *from,
			      const struct srp_sample *to)
{
	u64 window_ns = to->time_ns - from->time_ns;

	return to->usage.backlog_ns - from->usage.backlog_ns >
	       window_ns - window_ns / 4;
}

bool srp_sample_idle(const struct srp_sample *from, const struct srp_sample *to)
{
	return !to->outstanding && to->usage.requests == from->usage.requests &&
	       to->usage.completed == from->usage.completed;
}

/* What a held-back workload could use. */
static u64 appetite(const struct srp_load *load, u64 queue_ns)
{
	u64 more;

	if (!load->rate || !load->device_ns)
		return SRP_MAX_RATE;
	more = mul_u64_u64_div_u64(load->rate,
				   min(queue_ns, (u64)load->device_ns << 24),
				   load->device_ns);
	return min(load->rate + more, SRP_MAX_RATE);
}

/*
 * Fills in the load's measurements for a period in which it had @rates. Returns
 * whether it spent that period waiting for the device.
 */
bool srp_demand_measure(struct srp_load *load, const struct srp_rates *rates,
			const struct srp_sample *from,
			const struct srp_sample *to)
{
	const struct srp_usage *a = &from->usage, *b = &to->usage;
	u64 window_ns = to->time_ns - from->time_ns;
	u64 requests = b->requests - a->requests;
	u64 queue_ns = (b->queue_ns - a->queue_ns) / max(requests, 1ULL);
	bool waited = waited_throughout(from, to), at_limit;

	load->rate = per_second(b->charged - a->charged, window_ns);
	load->raw_rate = per_second(requests, window_ns);
	for (int dir = 0; dir < 2; dir++)
		load->bytes_sec[dir] = bytes_per_second(
			b->bytes[dir] - a->bytes[dir], window_ns);
	load->reads = SRP_WHOLE -
		      srp_fraction(b->writes - a->writes, requests, 0);
	load->queue_us = mean(queue_ns, NSEC_PER_USEC);
	load->device_ns = mean(b->device_ns - a->device_ns,
			       b->completed - a->completed);
	load->flags &= SRP_LOAD_FINDINGS;
	if (b->untimed != a->untimed)
		load->flags |= SRP_LOAD_UNTIMED;
	load->demand = load->rate;

	/* One IO either way is a large part of a low limit. */
	at_limit = uses_up(load->rate + per_second(waited, window_ns),
			   rates->limit);
	if (!waited && !at_limit && !uses_up(load->rate, rates->weight))
		return false;

	/* Requests that could not be timed are not in the count. */
	if (b->untimed != a->untimed)
		load->demand = SRP_MAX_RATE;
	else
		load->demand = appetite(load, queue_ns);
	if (load->demand > load->rate + load->rate / 20)
		load->flags |= SRP_LOAD_BACKLOGGED |
			       (at_limit && rates->origin != SRP_LIMIT_TIERS ?
					SRP_LOAD_AT_LIMIT :
					0);
	return waited && !at_limit;
}

/* The workload wants no more. */
void srp_demand_end(struct srp_load *load)
{
	load->flags &= ~(SRP_LOAD_BACKLOGGED | SRP_LOAD_AT_LIMIT);
	load->demand = 0;
}

/*
 * A period's mean is a poor forecast for a workload that started, grew or stopped
 * within it. This looks at a short recent window.
 */
void srp_demand_revise(struct srp_load *load, const struct srp_rates *rates,
		       const struct srp_sample *from,
		       const struct srp_sample *to)
{
	struct srp_load lately = {};

	if (srp_sample_idle(from, to)) {
		srp_demand_end(load);
		return;
	}
	srp_demand_measure(&lately, rates, from, to);
	/* A backlog that was only a guess has been worked off. */
	if (load->demand == SRP_MAX_RATE &&
	    !(lately.flags & SRP_LOAD_BACKLOGGED))
		srp_demand_end(load);
	if (!(load->flags & SRP_LOAD_BACKLOGGED))
		load->demand = load->rate;
	if (waited_throughout(from, to)) {
		if (!(load->flags & SRP_LOAD_BACKLOGGED))
			lately.demand = SRP_MAX_RATE;
		load->flags &= ~SRP_LOAD_AT_LIMIT;
		load->flags |= SRP_LOAD_BACKLOGGED |
			       (lately.flags & SRP_LOAD_AT_LIMIT);
	} else {
		lately.demand = lately.rate;
	}
	if (lately.demand > load->demand + load->demand / 4)
		load->demand = lately.demand;
}

/*
 * Finds the caps that held the workload back in a short recent window. It then
 * has no use for more than it gets.
 */
void srp_demand_capped(struct srp_load *load, u8 *pressed,
		       const struct srp_sample *from,
		       const struct srp_sample *to)
{
	*pressed = to->drained &
		   (waited_throughout(from, to) ? 0xff : from->drained);
	if (*pressed) {
		load->flags |= SRP_LOAD_BACKLOGGED | SRP_LOAD_AT_LIMIT;
		load->demand = load->rate ?:
					    per_second(to->usage.charged -
							       from->usage.charged,
						       to->time_ns - from->time_ns);
	}
}

/* Finds how many bytes come with a charged IO, if the window shows that. */
void srp_demand_weigh(struct srp_load *load, const struct srp_sample *from,
		      const struct srp_sample *to)
{
	const struct srp_usage *a = &from->usage, *b = &to->usage;
	u64 bytes = b->bytes[0] + b->bytes[1] - a->bytes[0] - a->bytes[1];

	load->charge_bytes = mean(bytes, b->charged - a->charged) ?:
				     load->charge_bytes;
}
