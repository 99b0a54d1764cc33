/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finds where a LUN's throughput levels off as its queue grows. */
#ifndef SRPCTL_SWEEP_H
#define SRPCTL_SWEEP_H

#include "calibrate/reader.h"

#define LARGE_READ_BYTES (1U << 20)
#define SWEEP_MAX_DEPTH 4096
/* Doublings to that depth, as many halvings of an interval, and large reads. */
#define SWEEP_MAX_READINGS 40
/* Throughput this close to its peak has levelled off. */
#define SWEEP_LEVEL 0.95

struct sweep {
	u32 max_depth;
	u64 step_ns;

	struct reading readings[SWEEP_MAX_READINGS]; /* by size, then depth */
	u32 nr_readings;
	struct reading knee; /* the least depth that comes near the peak */
	double peak_iops, peak_bytes_sec;
	double repeat_iops; /* at the knee again, after all the rest */
	bool levelled;
};

int sweep_run(struct sweep *sweep, struct reader *reader);

#endif
