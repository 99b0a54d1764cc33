/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_IO_STATS_H
#define SRP_IO_STATS_H

#include "core/region/report.h"

/* How many of a workload's last IOs a seek is measured against. */
#define SRP_RECENT_IOS 8

/* What is known of a workload's IO from a sample of it. Start from zero. */
struct srp_io_stats {
	u64 ends[SRP_RECENT_IOS]; /* where those last IOs ended, in bytes */
	u64 run_end_ns; /* of the last run */
	u32 gap; /* the IOs passed over after it */
	u32 run_length; /* IOs in a row that have been looked at */
	u32 unprimed; /* how many more must be before ends[] is whole */
	u16 counts[SRP_NR_STATS][SRP_NR_BUCKETS];
};

u32 srp_bucket_of(enum srp_stat stat, u64 value);
void srp_io_stats_count(struct srp_io_stats *stats, enum srp_stat stat,
			u32 bucket, u32 count);
u32 srp_io_stats_note(struct srp_io_stats *stats, u64 offset, u32 bytes,
		      u32 outstanding, u64 now);
u16 srp_io_stats_random(const struct srp_io_stats *stats);
void srp_io_stats_summarize(struct srp_io_stats *stats,
			    struct srp_histograms *histograms);

#endif
