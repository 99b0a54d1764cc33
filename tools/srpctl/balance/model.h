/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How fast a LUN is: latency against outstanding IOs.
 *
 * Latency is flat while the array has a server to spare, and from there on
 * rises along a line. The inverse of that line's slope is the LUN's performance.
 * Both axes count time in the scheduler, since srp moves a saturated array's
 * queue there and holds the device's own latency still.
 */
#ifndef SRPCTL_MODEL_H
#define SRPCTL_MODEL_H

#include "core/base/limits.h"

/* Fewer samples than this say nothing, of a LUN or of a workload. */
#define MIN_SAMPLES 5

struct point {
	double outstanding;
	double latency_ms; /* over the cost of the sample's mean request */
	double device_ms; /* the part of that in the array */
	bool saturated; /* srp held IO back for the array's sake */
	bool typical; /* neither large nor sequential, so it may be fitted */
};

/* What the slope rests on, from worst to best. */
enum basis {
	BASIS_NONE,
	BASIS_BOUND, /* never seen to queue: it is at least this fast */
	BASIS_SATURATED, /* seen to queue at one load: a line through zero */
	BASIS_FITTED,
};

struct model {
	enum basis basis;
	u32 nr_typical;
	double slope_ms, intercept_ms;
	double floor_ms; /* 0 if the flat part was never seen */
};

/* What the LUN's policy says of it. */
struct promise {
	double iops; /* 0 if nothing */
	double threshold_ms;
};

struct model model_fit(const struct point *points, u32 count,
		       struct promise promise);
double model_latency_ms(const struct model *model, double outstanding);
double model_iops(const struct model *model);
const char *basis_name(enum basis basis);

#endif
