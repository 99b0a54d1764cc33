/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_MEASURE_H
#define SRP_MEASURE_H

#include "kernel/io/workloads.h"

struct srp_measure {
	struct srp_workloads *workloads;
	const struct srp_ruleset *ruleset;
	struct srp_report *report;
	struct srp_look look;
};

bool srp_measure(const struct srp_measure *measure);

#endif
