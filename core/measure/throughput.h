/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_THROUGHPUT_H
#define SRP_THROUGHPUT_H

#include "core/region/report.h"

/* What a host has been delivered, its quick workloads aside. Start from zero. */
struct srp_throughput {
	/* Lately: older IO fades. Counts are in thousandths. */
	u64 span_ns, charged, completed, device_ns;

	/* In this round's probes. */
	u32 round;
	u64 probed[SRP_NR_MEASURES][SRP_NR_BINS], open_ns[SRP_NR_BINS];
};

/* From one step to the next. */
struct srp_stretch {
	u64 from_ns, to_ns;
	u64 horizon_ns; /* how long "lately" is */
	const struct srp_probe *probe; /* NULL unless all hosts kept to it */
	bool at_knee; /* so a probe doubles the latency */
};

void srp_throughput_add(struct srp_throughput *throughput,
			const struct srp_report *host,
			const struct srp_stretch *stretch);
void srp_throughput_forget_recent(struct srp_throughput *throughput);
void srp_throughput_new_round(struct srp_throughput *throughput, u32 round);
struct srp_recent srp_throughput_recent(
	const struct srp_throughput *throughput);
struct srp_gain srp_throughput_gain(const struct srp_throughput *throughput,
				    const struct srp_knee *knee);

#endif
