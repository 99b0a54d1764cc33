/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a LUN would do with the workloads that are planned for it. */
#ifndef SRPCTL_FORECAST_H
#define SRPCTL_FORECAST_H

#include "balance/survey.h"

/* What cannot be told is NAN. */
struct forecast {
	u32 nr_workloads;
	u32 nr_cramped; /* those that a limit would leave with less than they have */
	double load_ms; /* normalised: its workloads' weights times its slope */
	double iops, outstanding;
	double latency_ms; /* the mean over its IOs, with time in the scheduler */
	bool queues; /* less load would lower its latency */
};

struct forecast forecast_planned(const struct survey *survey,
				 const struct lun *lun);
struct forecast forecast_measured(const struct survey *survey,
				  const struct lun *lun);

#endif
