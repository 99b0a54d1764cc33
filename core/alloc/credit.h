/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CREDIT_H
#define SRP_CREDIT_H

#include "core/alloc/ledger.h"

/* Where a pool stands under one meter. */
struct srp_standing {
	struct srp_burst burst; /* all zero if the meter allows none */
	u64 rate; /* that the pool may have for now */
	u64 peers_ns; /* spent on the other hosts */
	u64 peers_use;
	struct srp_draw own;
	u64 used; /* on this host since the last step, in the rate's unit */
};

/* The credits of all pools. Start from zero. */
struct srp_credits {
	struct srp_standing (
		*of)[SRP_NR_METERS]; /* by pool; NULL if none bursts */
	u32 nr_pools;
	struct srp_draw *draws; /* what this host publishes, and starts from */
	u32 nr_draws;
	bool moving; /* some pool is spending its credit */
};

int srp_credits_enter(struct srp_credits *credits, const struct srp_tree *tree,
		      const struct srp_policy *policy,
		      const struct srp_span *span);
void srp_credits_lift(const struct srp_credits *credits, struct srp_tree *tree);
u64 srp_credits_cap(const struct srp_credits *credits,
		    const struct srp_policy *policy, u32 pool,
		    enum srp_cap cap);
u16 srp_credits_left(const struct srp_credits *credits, u32 pool);
void srp_credits_release(struct srp_credits *credits);

#endif
