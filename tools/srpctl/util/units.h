/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From the core's units to those that are shown. */
#ifndef SRPCTL_UNITS_H
#define SRPCTL_UNITS_H

#include "core/alloc/pool.h"

/* Also nanoseconds to microseconds. */
static inline u64 to_whole(u64 thousandths)
{
	return thousandths / SRP_MILLI +
	       (thousandths % SRP_MILLI >= SRP_MILLI / 2);
}

static inline double to_ms(u64 ns)
{
	return (double)ns / NSEC_PER_MSEC;
}

static inline double to_mib(u64 bytes)
{
	return (double)bytes / (1 << 20);
}

static inline double to_percent(u16 fraction)
{
	return 100.0 * fraction / SRP_WHOLE;
}

static inline double to_requests(u64 depth)
{
	return (double)depth / SRP_MILLI;
}

/* A demand for all there is shows as a limit of none does. */
static inline u64 open_ended(u64 demand)
{
	return demand >= SRP_MAX_RATE ? SRP_UNLIMITED : demand;
}

/* The last bucket of a histogram has no bound. */
static inline u64 bucket_bound(enum srp_stat stat, u32 bucket)
{
	return bucket < SRP_NR_BUCKETS - 1 ? srp_bucket_bound(stat, bucket) :
					     SRP_UNLIMITED;
}

/* The sustained one. The tree has none for a workload whose limit allows bursts. */
static inline u64 configured_limit(const struct srp_node *node)
{
	return node->load ? node->load->limit : node->limit;
}

/* An idle pool takes no part in the divvy, and has only its own limit. */
static inline u64 dynamic_limit(const struct srp_node *node)
{
	if (node->load)
		return min(node->dynamic[SRP_LIMITED], node->load->limit);
	return node->nr_children ? node->dynamic[SRP_LIMITED] : node->limit;
}

#endif
