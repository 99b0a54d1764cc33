/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DEPTH_H
#define SRP_DEPTH_H

#include "core/alloc/pool.h"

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

/* The array, as all the live hosts' reports show it. */
struct srp_array {
	u64 rate, raw_rate;
	u64 latency_ns; /* device time, averaged by IO count */
	u64 view; /* what the first host would make Q, for it to publish */
	u64 depth; /* Q for the coming period: the mean of the views */
	u64 capacity; /* the rate to divide */
	u64 threshold_ns; /* the one in force; if automatic, the latency at Q */
	enum srp_bound bound;
	bool automatic; /* the policy says so, and every live host knows how */
	bool searching; /* it is automatic, and Q is still far from the knee */
	bool full; /* more depth would deliver no more, or pass the threshold */
	bool outside_load; /* Q is at its least, and latency still too high */
};

#define SRP_PATH_PERIODS 4

/* A host's device time over the cluster's, lately. Start from zero. */
struct srp_path {
	u32 ratios[SRP_PATH_PERIODS];
	u32 nr_seen;
};

struct srp_depths {
	u64 shared; /* this host's part of Q */
	u64 reserved; /* how far IO with a due reservation may go */
};

void srp_array_update(struct srp_array *array,
		      const struct srp_report *const *hosts, u32 nr_hosts,
		      u64 threshold_ns);
u32 srp_slowness(struct srp_path *path, u32 slowness, u64 latency_ns,
		 u64 array_ns);
struct srp_depths srp_host_depths(const struct srp_tree *tree, u32 host,
				  u64 array_depth);

#endif
