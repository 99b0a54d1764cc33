/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_POOL_CAPS_H
#define SRP_POOL_CAPS_H

#include "core/alloc/credit.h"

/* A workload's part of what its pools have in raw bytes and requests. */
struct srp_pool_cap {
	struct srp_cap_rates caps;
	u64 floor_bytes_sec; /* below which tuning does not take it */
};

/* Start from zero. It keeps its memory from one division to the next. */
struct srp_pool_caps {
	struct srp_pool_cap *of; /* by the first host's loads */
	struct srp_node *nodes;
	u32 room;
	bool any; /* the policy has something to divide */
};

int srp_pool_caps_divide(struct srp_pool_caps *pool_caps,
			 const struct srp_tree *tree,
			 const struct srp_policy *policy,
			 const struct srp_credits *credits);
struct srp_pool_cap srp_pool_cap_of(const struct srp_pool_caps *pool_caps,
				    u32 load);
void srp_pool_caps_release(struct srp_pool_caps *pool_caps);

#endif
