/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_MEASURE_H
#define SRP_MEASURE_H

#include "kernel/io/workloads.h"

/* Why the control thread is looking. */
enum srp_wake {
	SRP_WAKE_KICK,
	SRP_WAKE_TICK,
	SRP_WAKE_PERIOD,
};

struct srp_measure {
	struct srp_workloads *workloads;
	const struct srp_ruleset *ruleset;
	struct srp_report *report;
	enum srp_wake wake;
	u64 tick_ns;
	u64 period_start_ns; /* when the workloads were last measured */
};

bool srp_measure(const struct srp_measure *measure);

#endif
