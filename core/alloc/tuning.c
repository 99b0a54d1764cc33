// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Bandwidth tuning by priority, after oVirt's design for storage service levels.
 *
 * Each host says which of its workloads are congested. From that every host finds
 * the same highest congested priority, and each period turns those of its own
 * workloads that rank lower down by a tenth of the way to their floor. Any other
 * that presses on its tuned limit gets a tenth more.
 */
#include "core/alloc/tuning.h"

#define STEP_PART 10

/* Nobody starves, even with no floor. */
#define LEAST_RATE (4 * SRP_MILLI)

static bool nearly(u64 amount, u64 bound)
{
	return amount >= bound - bound / 10;
}

/*
 * Whether it keeps IO outstanding and yet falls short of all its limits. @busy is
 * the fraction of the period for which it had some.
 */
bool srp_load_congested(const struct srp_load *load, u16 busy,
			const struct srp_cap_rates *caps)
{
	struct srp_total total = { 0 };

	if (load->priority == SRP_NO_PRIORITY || !nearly(busy, SRP_WHOLE) ||
	    load->flags & SRP_LOAD_AT_LIMIT || nearly(load->rate, load->limit))
		return false;
	srp_total_add(&total, load);
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (nearly(srp_total_use(&total, cap), caps->of[cap]))
			return false;
	return true;
}

/*
 * The highest priority to which others yield, or SRP_NO_PRIORITY. On a LUN with
 * room there is none, or any synchronous reader would count.
 */
u8 srp_congested_priority(const struct srp_report *const *hosts, u32 nr_hosts,
			  const struct srp_array *array)
{
	u8 highest = SRP_NO_PRIORITY;

	if (!array->full)
		return highest;
	for (u32 h = 0; h < nr_hosts; h++)
		for (u32 i = 0; i < hosts[h]->nr_loads; i++)
			if (hosts[h]->loads[i].flags & SRP_LOAD_CONGESTED)
				highest = min(highest,
					      hosts[h]->loads[i].priority);
	return highest;
}

/* The workload's tuned limit for the next period, or 0 for none. */
u64 srp_tune(const struct srp_load *load, u8 congested_priority,
	     struct srp_tuning_range range)
{
	u64 used = load->bytes_sec[0] + load->bytes_sec[1];
	u64 tuned = load->tuned_bytes_sec, least = range.least;

	if (load->priority == SRP_NO_PRIORITY)
		return 0;
	if (!load->rate)
		return tuned;
	least = max(least, srp_load_bytes_for(load, max(load->reservation,
							LEAST_RATE)));
	if (srp_load_yields(load, congested_priority)) {
		used = min(used, tuned ?: used);
		tuned = used - (max(used, least) - least) / STEP_PART;
	} else if (tuned &&
		   (load->flags & SRP_LOAD_AT_LIMIT || nearly(used, tuned))) {
		tuned += DIV_ROUND_UP(tuned, STEP_PART);
	} else {
		return 0;
	}
	tuned = max(tuned, least);
	return tuned < min(range.most, SRP_MAX_BYTES_SEC) ? tuned : 0;
}
