/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A workload's latency, in the scheduler and the device together, by percentile. */
#ifndef SRP_TAIL_H
#define SRP_TAIL_H

#include "core/region/report.h"

/* Two to each doubling: they end at 1, 2, 3, 4, 6, 8, 12... units. */
#define SRP_TAIL_BUCKETS 40

/* A target ends a bucket, so that whether it is met is known exactly. */
static inline u32 srp_tail_unit_ns(u32 target_us)
{
	return target_us ? DIV_ROUND_UP(target_us * (u64)NSEC_PER_USEC, 512) :
			   8 * NSEC_PER_USEC;
}

u32 srp_tail_bucket(u64 latency_ns, u32 unit_ns);
void srp_tail_summarize(struct srp_load *load, u32 *counts, u32 unit_ns);

#endif
