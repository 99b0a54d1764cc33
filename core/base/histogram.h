/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a workload's IO looks like. The buckets are part of the region's format. */
#ifndef SRP_HISTOGRAM_H
#define SRP_HISTOGRAM_H

#include "core/base/limits.h"

enum srp_trait {
	SRP_TRAIT_SEEK, /* bytes from the nearest of its last few IOs */
	SRP_TRAIT_SIZE, /* bytes */
	SRP_TRAIT_OUTSTANDING, /* its requests, waiting or in the device */
	SRP_TRAIT_LATENCY, /* microseconds in the device */
	SRP_NR_TRAITS
};

#define SRP_NR_BUCKETS 16

/* An IO that seeks farther than this is random. */
#define SRP_RANDOM_SEEK_BYTES (2U << 20)

struct srp_histograms {
	u8 percent[SRP_NR_TRAITS][SRP_NR_BUCKETS];
};

/* The largest value in a bucket. The last one also takes all that are larger. */
static inline u64 srp_bucket_bound(enum srp_trait trait, u32 bucket)
{
	switch (trait) {
	case SRP_TRAIT_SEEK:
		return 512ULL << 2 * bucket;
	case SRP_TRAIT_SIZE:
		return 512ULL << bucket;
	case SRP_TRAIT_OUTSTANDING:
		return 1ULL << bucket;
	default:
		return 32ULL << bucket;
	}
}

#endif
