// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/measure/tail.h"

#define MEDIAN (SRP_WHOLE / 2)
#define P99 (SRP_WHOLE - SRP_WHOLE / 100)

/* A period stands alone if this many of its samples lie beyond the percentile. */
#define ENOUGH_BEYOND 8

u32 srp_tail_bucket(u64 latency_ns, u32 unit_ns)
{
	u64 units = latency_ns / unit_ns;
	u32 bits = fls64(units);

	if (bits < 2)
		return units;
	return min_t(u32, 2 * bits - 2 + (units >> (bits - 2)) % 2,
		     SRP_TAIL_BUCKETS - 1);
}

static u64 bucket_start(u32 bucket)
{
	return bucket < 2 ? bucket : (2ULL + bucket % 2) << (bucket / 2 - 1);
}

/* Samples are taken to be spread evenly over their bucket. None lies before @bucket. */
static u32 percentile_us(const u32 *counts, u32 bucket, u64 sum, u32 fraction,
			 u32 unit_ns)
{
	u64 rank = DIV_ROUND_UP(sum * fraction, SRP_WHOLE), start_ns, width_ns;

	if (!rank)
		return 0;
	while (rank > counts[bucket])
		rank -= counts[bucket++];
	start_ns = bucket_start(bucket) * unit_ns;
	width_ns = bucket_start(bucket + 1) * unit_ns - start_ns;
	start_ns += mul_u64_u64_div_u64(width_ns, 2 * rank - 1,
					2ULL * counts[bucket]);
	return min_t(u64, DIV_ROUND_UP(start_ns, NSEC_PER_USEC), U32_MAX);
}

/* Once a period. Leaves in @counts what is to count in the next one too. */
void srp_tail_summarize(struct srp_load *load, u32 *counts, u32 unit_ns)
{
	u32 first = 0, end = SRP_TAIL_BUCKETS;
	u64 sum = 0;
	bool enough;

	while (end && !counts[end - 1])
		end--;
	while (first < end && !counts[first])
		first++;
	for (u32 i = first; i < end; i++)
		sum += counts[i];
	load->median_us = percentile_us(counts, first, sum, MEDIAN, unit_ns);
	load->p99_us = percentile_us(counts, first, sum, P99, unit_ns);
	load->tail_us = percentile_us(counts, first, sum, load->percentile,
				      unit_ns);

	enough = sum * (SRP_WHOLE - load->percentile) >=
		 ENOUGH_BEYOND * SRP_WHOLE;
	for (u32 i = first; i < end; i++)
		counts[i] = enough ? 0 : counts[i] * 2ULL / 3;
}
