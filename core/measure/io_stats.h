/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_TRAITS_H
#define SRP_TRAITS_H

#include "core/region/report.h"

/* How many of a workload's last IOs a seek is measured against. */
#define SRP_RECENT_IOS 8

/* What is known of a workload's IO from a sample of it. Start from zero. */
struct srp_traits {
	u64 ends[SRP_RECENT_IOS]; /* where those last IOs ended, in bytes */
	u64 run_end_ns; /* of the last run */
	u32 gap; /* the IOs passed over after it */
	u32 run_length; /* IOs in a row that have been looked at */
	u32 unprimed; /* how many more must be before ends[] is whole */
	u16 counts[SRP_NR_TRAITS][SRP_NR_BUCKETS];
};

u32 srp_bucket_of(enum srp_trait trait, u64 value);
void srp_traits_count(struct srp_traits *traits, enum srp_trait trait,
		      u32 bucket, u32 count);
u32 srp_traits_note(struct srp_traits *traits, u64 offset, u32 bytes,
		    u32 outstanding, u64 now);
u16 srp_traits_random(const struct srp_traits *traits);
void srp_traits_summarize(struct srp_traits *traits,
			  struct srp_histograms *histograms);

#endif
