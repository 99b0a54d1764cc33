/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a workload's IO looks like. The buckets are part of the region's format. */
#ifndef SRP_HISTOGRAM_H
#define SRP_HISTOGRAM_H

#include "core/base/limits.h"

enum srp_stat {
	SRP_STAT_SEEK, /* bytes from the nearest of its last few IOs */
	SRP_STAT_SIZE, /* bytes */
	SRP_STAT_OUTSTANDING, /* its requests, waiting or in the device */
	SRP_STAT_LATENCY, /* microseconds in the device */
	SRP_NR_STATS
};

#define SRP_NR_BUCKETS 16

/* An IO that seeks farther than this is random. */
#define SRP_RANDOM_SEEK_BYTES (2U << 20)

struct srp_histograms {
	u8 percent[SRP_NR_STATS][SRP_NR_BUCKETS];
};

/* The largest value in a bucket. The last one also takes all that are larger. */
static inline u64 srp_bucket_bound(enum srp_stat stat, u32 bucket)
{
	switch (stat) {
	case SRP_STAT_SEEK:
		return 512ULL << 2 * bucket;
	case SRP_STAT_SIZE:
		return 512ULL << bucket;
	case SRP_STAT_OUTSTANDING:
		return 1ULL << bucket;
	default:
		return 32ULL << bucket;
	}
}

#endif
