/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_STEP_H
#define SRP_STEP_H

#include "core/alloc/ledger.h"
#include "core/alloc/pool_caps.h"
#include "core/control/cadence.h"
#include "core/measure/throughput.h"
#include "core/sched/places.h"

/* Where a host stands with its region. */
enum srp_state {
	SRP_STANDALONE,
	SRP_JOINING,
	SRP_JOINED,
	SRP_ISOLATED,
};

/* What a host knows when it takes a step. */
struct srp_step_input {
	const struct srp_policy *policy;
	/* Its loads have their rules. NULL for one who only looks on. */
	const struct srp_report *own;
	const struct srp_report *const *peers; /* the live ones */
	u32 nr_peers;
	enum srp_state state;
	u64 now_ns; /* by a clock of its own, which never goes back */
	bool exchanged; /* the peers' reports have just been read */
	bool fresh; /* and a period has ended */
};

/* What one of the host's own workloads is to be held to. */
struct srp_grant {
	struct srp_rates rates;
	struct srp_cap_rates caps;
	u8 pool_capped; /* BIT() of each cap that is its part of a pool's */

	/* For its next report: see srp_grant_note(). */
	u32 findings;
	u64 tuned_bytes_sec;
	struct srp_effort effort;
};

/*
 * The results of the last step, and what the next starts from. It points into
 * itself and into the last input, so it must not be moved.
 */
struct srp_step {
	/* The cluster, as every host and onlooker finds it. */
	struct srp_array array;
	struct srp_knee knee;
	struct srp_credits credits;
	struct srp_tree tree; /* its hosts: the own one, then the peers */
	u8 congested_priority; /* see srp_congested_priority() */

	/* The own host's part. */
	struct srp_grant *grants; /* by its loads */
	struct srp_rates urgent; /* for all its metadata and swap */
	struct srp_window window;
	struct srp_cadence cadence;
	u64 entitled; /* the sum over its workloads */
	struct srp_report own; /* as given, but with what it is to publish */

	/* The step's own. */
	const struct srp_report *hosts[SRP_MAX_HOSTS + 1];
	u32 nr_hosts, grants_room;
	struct srp_pool_caps pool_caps;
	struct srp_ledger ledger;
	struct srp_throughput throughput;
	struct srp_depths isolated; /* the most it may have while isolated */
	u64 last_ns; /* of the last step */
	u64 period_depth,
		period_own_depth; /* Q and its part, as the period began */
	u64 bottleneck_ns; /* in the last period */
	u64 ceiling; /* the depth that its driver takes; 0 if unknown */
	u64 backlogs, backlogged_rate; /* see has_news() */
	bool in_step; /* since then, all hosts have probed together */
	bool was_busy; /* and this one has had workloads */
};

void srp_step_init(struct srp_step *step);
int srp_step(struct srp_step *step, const struct srp_step_input *in);
void srp_grant_note(const struct srp_grant *grant, struct srp_load *load);
void srp_step_release(struct srp_step *step);

#endif
