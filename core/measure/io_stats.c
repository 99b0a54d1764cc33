// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Characterizing a workload by histograms of its IO.
 *
 * A seek shows only against the IOs just before it, so IOs are sampled in runs.
 * The gaps between runs are sized to make that about a thousand IOs a second,
 * and a slower workload has none.
 */
#include "core/measure/io_stats.h"

#define RUN_LENGTH 32U
#define RUN_NS (RUN_LENGTH * NSEC_PER_MSEC)
/* A run and its gap. */
#define MAX_CYCLE 4096

/* A histogram fades by half each period, unless it has no more than this. */
#define LEAST_SAMPLES 64

/* The bounds are powers of two: every one, or for seeks every other. */
u32 srp_bucket_of(enum srp_stat stat, u64 value)
{
	u64 first = srp_bucket_bound(stat, 0);
	u32 doublings;

	if (value <= first)
		return 0;
	doublings = fls64(value - 1) + 1 - fls64(first);
	if (stat == SRP_STAT_SEEK)
		doublings = DIV_ROUND_UP(doublings, 2);
	return min_t(u32, doublings, SRP_NR_BUCKETS - 1);
}

static void fade(u16 *counts)
{
	for (int i = 0; i < SRP_NR_BUCKETS; i++)
		counts[i] /= 2;
}

void srp_io_stats_count(struct srp_io_stats *stats, enum srp_stat stat,
			u32 bucket, u32 count)
{
	u16 *counts = stats->counts[stat];

	count = min(count, 0x8000U);
	if (counts[bucket] + count > 0xffff)
		fade(counts);
	counts[bucket] += count;
}

static inline void count_value(struct srp_io_stats *stats, enum srp_stat stat,
			       u64 value)
{
	srp_io_stats_count(stats, stat, srp_bucket_of(stat, value), 1);
}

static u64 seek_distance(const struct srp_io_stats *stats, u64 offset)
{
	u64 least = U64_MAX;

	for (int i = 0; i < SRP_RECENT_IOS; i++) {
		u64 ahead = offset - stats->ends[i];

		least = min(least, min(ahead, -ahead));
	}
	return least;
}

/* A gap at most doubles, so that one burst does not hide the slow IO after it. */
static u32 next_gap(const struct srp_io_stats *stats, u64 now)
{
	u64 cycle = stats->gap + RUN_LENGTH;
	u64 wanted = cycle * RUN_NS / (now - stats->run_end_ns + 1);

	return clamp_t(u64, min(wanted, 2 * cycle), RUN_LENGTH, MAX_CYCLE) -
	       RUN_LENGTH;
}

/* Counts an IO. Returns how many to pass over before the next. */
u32 srp_io_stats_note(struct srp_io_stats *stats, u64 offset, u32 bytes,
		      u32 outstanding, u64 now)
{
	if (stats->unprimed)
		stats->unprimed--;
	else
		count_value(stats, SRP_STAT_SEEK, seek_distance(stats, offset));
	count_value(stats, SRP_STAT_SIZE, bytes);
	count_value(stats, SRP_STAT_OUTSTANDING, outstanding);
	stats->ends[stats->run_length % SRP_RECENT_IOS] = offset + bytes;
	if (++stats->run_length < RUN_LENGTH)
		return 0;

	stats->gap = next_gap(stats, now);
	stats->run_length = 0;
	stats->run_end_ns = now;
	if (stats->gap)
		stats->unprimed = SRP_RECENT_IOS;
	return stats->gap;
}

static u32 samples(const u16 *counts)
{
	u32 sum = 0;

	for (int i = 0; i < SRP_NR_BUCKETS; i++)
		sum += counts[i];
	return sum;
}

u16 srp_io_stats_random(const struct srp_io_stats *stats)
{
	const u16 *counts = stats->counts[SRP_STAT_SEEK];
	u32 far = 0;

	for (int i = 0; i < SRP_NR_BUCKETS; i++)
		if (srp_bucket_bound(SRP_STAT_SEEK, i) > SRP_RANDOM_SEEK_BYTES)
			far += counts[i];
	return srp_fraction(far, samples(counts), 0);
}

/* Once a period. */
void srp_io_stats_summarize(struct srp_io_stats *stats,
			    struct srp_histograms *histograms)
{
	for (int stat = 0; stat < SRP_NR_STATS; stat++) {
		u16 *counts = stats->counts[stat];
		u32 sum = samples(counts);

		for (int i = 0; sum && i < SRP_NR_BUCKETS; i++)
			histograms->percent[stat][i] =
				counts[i] ? (100 * counts[i] + sum / 2) / sum :
					    0;
		if (sum > LEAST_SAMPLES)
			fade(counts);
	}
}
