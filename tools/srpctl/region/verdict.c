// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/verdict.h"

/* A rate within this many percent of a setting counts as reaching it. */
#define TOLERANCE_PERCENT 5
/* With less than about one request outstanding, a workload pauses by choice. */
#define BUSY_DEPTH (SRP_MILLI * 9 / 10)

static const struct verdict fine = { "fine", NULL, "fine", "fine" };
static const struct verdict idle = { "idle", NULL, "idle", "idle" };
static const struct verdict at_limit = { "at_limit", NULL, "at its limit",
					 "at its limit" };
static const struct verdict outside_load = { "outside_load", NULL,
					     "outside load", "outside load" };
static const struct verdict overcommitted = {
	"short", "overcommitted", "short of its reservation: overcommitted",
	"short: overcommitted"
};

static const struct verdict too_few_ios = {
	"short", "too_few_outstanding_ios",
	"short of its reservation: too few outstanding IOs for this latency",
	"short: too few IOs"
};

static bool reaches(u64 rate, u64 setting)
{
	return setting != SRP_UNLIMITED &&
	       rate * 100 >= setting * (100 - TOLERANCE_PERCENT);
}

static u64 latency_ns(const struct srp_total *total)
{
	return srp_total_queue_ns(total) + srp_total_device_ns(total);
}

/* Its mean number of requests, queued or in the device, by Little's law. */
static u64 outstanding(const struct srp_total *total)
{
	return mul_u64_u64_div_u64(total->raw_rate, latency_ns(total),
				   NSEC_PER_SEC);
}

/* The rate that its outstanding IOs would yield if none had to queue. */
static u64 unqueued_rate(const struct srp_total *total)
{
	return mul_u64_u64_div_u64(total->rate, latency_ns(total),
				   max_t(u64, srp_total_device_ns(total),
					 NSEC_PER_USEC));
}

const struct verdict *verdict_on(const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct usage *usage = &cluster->usage[index];
	const struct srp_total *total = &usage->total;
	u32 flags = node->load ? node->load->flags : 0;
	bool stuck = !total->raw_rate;

	if (stuck && !usage->demand)
		return &idle;
	if (flags & SRP_LOAD_AT_LIMIT || reaches(total->rate, node->limit))
		return &at_limit;
	if (!stuck && !(flags & SRP_LOAD_BACKLOGGED) &&
	    outstanding(total) < BUSY_DEPTH)
		return &fine;
	if (cluster->step.array.outside_load)
		return &outside_load;
	if (reaches(total->rate, node->reservation))
		return &fine;
	if (stuck || reaches(unqueued_rate(total), node->reservation)) {
		/* A pool's IO may queue only because its members have limits. */
		bool wanted = node->load || !reaches(total->rate, node->floor);

		return wanted ? &overcommitted : &fine;
	}
	/* The root's reservation is what the LUN can do, and nobody's due. */
	return index ? &too_few_ios : &fine;
}
