/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_ARRAY_H
#define SRP_ARRAY_H

#include "core/region/report.h"

/* Q before anything is measured: what an HBA commonly allows one LUN. */
#define SRP_INITIAL_DEPTH (64 * SRP_MILLI)
#define SRP_MAX_DEPTH (65536 * SRP_MILLI)

/* What has set Q. */
enum srp_bound {
	SRP_BOUND_THRESHOLD, /* a latency that the policy names, or assumes */
	SRP_BOUND_KNEE,
	SRP_BOUND_PROMISE, /* a target or a reservation needs a shorter queue */
	SRP_BOUND_NONE /* a workload has the array to itself */
};

/* The live hosts' reports. A host lists its own first. */
struct srp_hosts {
	const struct srp_report *const *of;
	u32 nr;
};

/* The array, as all the live hosts' reports show it. */
struct srp_array {
	/* Over the last period. */
	u64 rate, raw_rate;
	u64 latency_ns; /* device time, averaged by IO count */

	/* Lately, and without the quick workloads. */
	struct srp_recent recent;
	u64 outstanding; /* a depth */
	u64 slow_ns; /* device time, averaged by the hosts' requests in it */
	u32 nr_loads;
	u32 nr_free; /* of those, the ones that neither stopped nor hit a limit */
	u64 backlogs; /* a checksum of which loads are backlogged */
	bool held; /* some workload waits for the array */
	bool closed; /* every host closes the loop: none is of the first release */

	u64 view; /* the first host's depth for the threshold, to publish */
	u64 threshold_depth; /* the mean of the views */
	u64 unpromised_depth; /* Q, were it not for promises */
	u64 depth; /* Q */
	u64 capacity; /* the rate to divide */
	u64 threshold_ns; /* the one in force; if automatic, the latency at Q */
	enum srp_bound bound;
	bool automatic; /* the policy says so, and every live host knows how */
	bool probing; /* Q rests on the knee, which is therefore being followed */
	bool searching; /* and may still be far from it */
	bool full; /* more depth would deliver no more, or pass the threshold */
	bool outside_load; /* Q is at its least, and latency still too high */
};

/* By Little's law. */
static inline u64 srp_outstanding(u64 raw_rate, u64 latency_ns)
{
	return min(mul_u64_u64_div_u64(raw_rate, latency_ns, NSEC_PER_SEC),
		   SRP_MAX_DEPTH);
}

/* Two rates or depths within an eighth of each other count as the same. */
static inline bool srp_differ(u64 a, u64 b)
{
	return max(a, b) - min(a, b) > max(a, b) / 8;
}

void srp_array_measure(struct srp_array *array, struct srp_hosts hosts,
		       const struct srp_policy *policy);
void srp_array_follow_threshold(struct srp_array *array, struct srp_hosts hosts,
				const struct srp_policy *policy);
void srp_array_choose_depth(struct srp_array *array, struct srp_hosts hosts,
			    const struct srp_policy *policy,
			    const struct srp_knee *knee);

#endif
