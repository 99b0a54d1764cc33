/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One period of one LUN, as the history keeps it. */
#ifndef SRPCTL_SAMPLE_H
#define SRPCTL_SAMPLE_H

#include "balance/equation.h"
#include "region/standing.h"

/* These are stored in the history: never renumber them. */
enum restraint {
	RESTRAINT_NONE,
	RESTRAINT_LUN, /* it would use more if the LUN gave more */
	RESTRAINT_LIMIT,
};

/* What one workload did. */
struct activity {
	char *host;
	char *cgroup; /* empty if merged with others, or not yet named */
	char *label; /* NULL if it has none */
	double iops; /* requests; more than 0, unless it is a whole sample */
	double charged_iops, bytes_sec;
	double reads, random;
	double sequential; /* the part that follows on from a recent request */
	double device_ms, queue_ms;
	double reservation, shares;
	enum restraint restraint;
	struct standing standing; /* only in a whole sample */
};

struct sample {
	char *lun; /* the region's UUID, or a name for a standalone disk */
	char *policy;
	char *plain_policy; /* what every release can read of it */
	u64 time_ms; /* since 1970 */
	bool saturated;
	struct activity *activities;
	u32 nr_activities;
};

/* Reads a LUN again and again. Set @path and @whole, and zero the rest. */
struct sampler {
	const char *path;
	bool whole; /* with standings, and the workloads that got nothing */
	u64 period_ms;
	u64 beats; /* changes whenever a host reports */
};

int sampler_take(struct sampler *sampler, struct sample *sample);
struct activity *sample_add(struct sample *sample, const char *host,
			    const char *cgroup, const char *label);
void sample_release(struct sample *sample);

double activity_latency_ms(const struct activity *activity);
struct traits activity_traits(const struct activity *activity);
u64 wall_clock_ms(void);

#endif
