// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The array's queue depth Q, and the capacity that it yields.
 *
 * Q should keep the array busy and no more, so that all other queueing happens in
 * the hosts, where the policy decides. There are three candidates: the knee
 * (knee.c), the depth at which latency meets a threshold, and the most at which
 * the workloads' promises hold (promise.c).
 */
#include "core/alloc/array.h"

/* PARDA's smoothing, in tenths. It also bounds the fall in one bad period. */
#define GAMMA 8

/*
 * However slow the array, or hard an outsider pushes it, a threshold leaves this
 * much for each busy host, unless the knee lies lower. The upper bound lets a large
 * cluster still reach its threshold.
 */
#define LEAST_DEPTH_PER_HOST 4
#define LEAST_DEPTH_LOW 8
#define LEAST_DEPTH_HIGH 32

/* A host of the first release tells only of whole periods. */
static struct srp_recent recent_of(const struct srp_report *host,
				   const struct srp_total *total)
{
	if (host->knows & SRP_KNOWS_AUTO)
		return host->recent;
	return (struct srp_recent){ min(total->rate, SRP_MAX_RATE),
				    min(total->raw_rate, SRP_MAX_RATE),
				    srp_total_device_ns(total) };
}

/* Returns the sums of their rates and device times. */
static struct srp_total count_loads(struct srp_array *array,
				    const struct srp_report *host)
{
	struct srp_total total = { 0 };
	u32 nr_loads = 0, nr_free = 0;
	u64 backlogs = 0;
	bool held = false;

	for (u32 i = 0; i < host->nr_loads; i++) {
		const struct srp_load *load = &host->loads[i];

		srp_total_add_times(&total, load->rate, load->raw_rate,
				    load->device_ns);
		nr_loads += !(load->flags & SRP_LOAD_QUICK);
		nr_free += load->demand && !(load->flags & (SRP_LOAD_QUICK |
							    SRP_LOAD_AT_LIMIT));
		held |= srp_load_held(load);
		if (load->flags & SRP_LOAD_BACKLOGGED)
			backlogs += load->id + 1;
	}
	array->nr_loads += nr_loads;
	array->nr_free += nr_free;
	array->held |= held;
	array->backlogs += host->boot_id * backlogs;
	return total;
}

void srp_array_measure(struct srp_array *array, struct srp_hosts hosts,
		       const struct srp_policy *policy)
{
	struct srp_total all = { 0 }, lately = { 0 }, slow = { 0 };

	array->nr_loads = 0;
	array->nr_free = 0;
	array->backlogs = 0;
	array->held = false;
	array->closed = true;
	for (u32 h = 0; h < hosts.nr; h++) {
		const struct srp_report *host = hosts.of[h];
		struct srp_total total = count_loads(array, host);
		struct srp_recent recent = recent_of(host, &total);

		srp_total_add_times(&all, total.rate, total.raw_rate,
				    srp_total_device_ns(&total));
		srp_total_add_times(&lately, recent.rate, recent.raw_rate,
				    recent.device_ns);
		srp_total_add_times(&slow, 0,
				    srp_outstanding(recent.raw_rate,
						    recent.device_ns),
				    recent.device_ns);
		array->closed &= (host->knows & SRP_KNOWS_AUTO) != 0;
	}
	array->rate = min(all.rate, SRP_MAX_RATE);
	array->raw_rate = min(all.raw_rate, SRP_MAX_RATE);
	array->latency_ns = srp_total_device_ns(&all);
	array->recent = (struct srp_recent){ min(lately.rate, SRP_MAX_RATE),
					     min(lately.raw_rate, SRP_MAX_RATE),
					     srp_total_device_ns(&lately) };
	array->outstanding = min(slow.raw_rate, SRP_MAX_DEPTH);
	array->slow_ns = srp_total_device_ns(&slow);
	array->automatic = array->closed && !srp_policy_tiered(policy) &&
			   policy->lun.value[SRP_KEY_LATENCY] ==
				   SRP_AUTO_LATENCY;
}

static u64 least_depth(struct srp_hosts hosts)
{
	u32 busy = 0;

	for (u32 h = 0; h < hosts.nr; h++)
		busy += hosts.of[h]->nr_loads != 0;
	return SRP_MILLI * clamp_t(u32, busy * LEAST_DEPTH_PER_HOST,
				   LEAST_DEPTH_LOW, LEAST_DEPTH_HIGH);
}

/* How far a threshold may bring Q down. */
static u64 floor_depth(const struct srp_array *array, struct srp_hosts hosts,
		       const struct srp_knee *knee)
{
	if (array->automatic)
		return knee->depth;
	if (array->closed)
		return min_t(u64, knee->depth, least_depth(hosts));
	return least_depth(hosts);
}

/*
 * Hosts measure over different windows. While load moves between them, some
 * count it twice and some not at all, so their views of Q err in opposite ways.
 * Shares depend on all using the same Q, so each uses the mean. @own stands for
 * the first host's view, and 0 is none.
 */
static u64 mean_view(u64 own, struct srp_hosts hosts)
{
	u32 views = own != 0;
	u64 sum = own;

	for (u32 h = 1; h < hosts.nr; h++) {
		sum += hosts.of[h]->array_depth;
		views += hosts.of[h]->array_depth != 0;
	}
	return views ? sum / views : SRP_INITIAL_DEPTH;
}

/*
 * Once a period. PARDA moves Q toward Q * threshold / latency. By Little's law the
 * depth sought is at least the delivered rate times the threshold, and only that
 * term may raise Q. So Q does not grow on a quiet LUN, nor fall twice for one stale
 * report of congestion.
 */
void srp_array_follow_threshold(struct srp_array *array, struct srp_hosts hosts,
				const struct srp_policy *policy)
{
	u64 depth = mean_view(hosts.nr ? hosts.of[0]->array_depth : 0, hosts);
	u64 threshold_ns = srp_policy_threshold_ns(policy);
	u64 least = array->closed ? SRP_MILLI : least_depth(hosts);
	u64 target = depth * threshold_ns /
		     max(array->latency_ns, threshold_ns);

	target = max(target, srp_outstanding(array->raw_rate, threshold_ns));
	array->view = clamp(((10 - GAMMA) * depth + GAMMA * target) / 10, least,
			    SRP_MAX_DEPTH);
	array->threshold_depth = min(mean_view(array->view, hosts),
				     SRP_MAX_DEPTH);
}

/* The rate that Q would yield at a latency. */
static u64 rate_at(const struct srp_array *array, u64 latency_ns)
{
	const struct srp_recent *recent = &array->recent;
	u64 raw_rate = srp_scale(array->depth, NSEC_PER_SEC, latency_ns);

	if (!recent->raw_rate)
		return raw_rate;
	return srp_scale(raw_rate, recent->rate, recent->raw_rate);
}

/*
 * An array that IO waits for shows its capacity, unless much of Q lies unused. For
 * any other, Q suggests one. If that is less than is being delivered, those who have
 * more than their due begin to be held.
 */
static u64 capacity_of(const struct srp_array *array)
{
	u64 latency_ns = array->recent.device_ns, could;

	if (array->held && latency_ns) {
		could = rate_at(array, latency_ns);
		return max(array->recent.rate, could - could / 8);
	}
	if (array->bound == SRP_BOUND_THRESHOLD)
		return max(array->recent.rate,
			   rate_at(array,
				   max(latency_ns, array->threshold_ns)));
	return rate_at(array, latency_ns ?: SRP_DEFAULT_LATENCY_NS);
}

static void keep_promises(struct srp_array *array, struct srp_hosts hosts)
{
	u64 most = SRP_UNLIMITED;

	for (u32 h = 0; h < hosts.nr; h++)
		if (hosts.of[h]->most_depth)
			most = min_t(u64, most, hosts.of[h]->most_depth);
	if (!array->closed || most >= array->depth << array->probing)
		return;
	array->depth = clamp(most, SRP_MILLI, SRP_MAX_DEPTH);
	array->bound = SRP_BOUND_PROMISE;
	array->probing = false;
}

/* IO that waits while Q is rising, or is only on trial, may be waiting for nothing. */
static bool is_full(const struct srp_array *array, const struct srp_knee *knee)
{
	if (!array->automatic)
		return array->latency_ns >=
		       array->threshold_ns - array->threshold_ns / 10;
	return array->held &&
	       !(array->searching && (!knee->falls || knee->resume));
}

/* A workload that is alone harms nobody by a queue, and has the threshold's depth. */
void srp_array_choose_depth(struct srp_array *array, struct srp_hosts hosts,
			    const struct srp_policy *policy,
			    const struct srp_knee *knee)
{
	u64 threshold_ns = srp_policy_threshold_ns(policy);
	u64 floor = floor_depth(array, hosts, knee);
	bool tiered = srp_policy_tiered(policy);

	array->depth = max(array->threshold_depth, floor);
	array->bound = SRP_BOUND_THRESHOLD;
	if (array->automatic && array->nr_loads < 2) {
		array->bound = SRP_BOUND_NONE;
	} else if (array->automatic) {
		array->depth = floor;
		array->bound = SRP_BOUND_KNEE;
	} else if (array->closed && array->depth == knee->depth) {
		array->bound = SRP_BOUND_KNEE;
	}
	array->probing = array->closed && !tiered && array->depth == floor;
	array->unpromised_depth = array->depth;
	array->outside_load = !array->automatic && !tiered &&
			      array->depth < least_depth(hosts) * 5 / 4 &&
			      array->latency_ns > threshold_ns * 3 / 2 &&
			      (!array->closed ||
			       knee->depth > least_depth(hosts));
	keep_promises(array, hosts);

	array->searching = array->probing && knee->stride >= SRP_LONG_STRIDE &&
			   array->nr_loads > 1 && (array->held || knee->resume);
	array->threshold_ns = threshold_ns;
	if (array->automatic)
		array->threshold_ns = array->recent.device_ns;
	array->full = is_full(array, knee);
	array->capacity = clamp(capacity_of(array), SRP_MILLI, SRP_MAX_RATE);
}
