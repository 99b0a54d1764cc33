/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_SURVEY_H
#define SRP_SURVEY_H

#include "kernel/io/workloads.h"

/* Why the control thread is looking. */
enum srp_step {
	SRP_STEP_KICK,
	SRP_STEP_TICK,
	SRP_STEP_PERIOD,
};

struct srp_survey {
	struct srp_workloads *workloads;
	const struct srp_ruleset *ruleset;
	struct srp_report *report;
	enum srp_step step;
	u64 tick_ns;
	u64 period_start_ns; /* when the workloads were last measured */
};

bool srp_survey(const struct srp_survey *survey);

#endif
