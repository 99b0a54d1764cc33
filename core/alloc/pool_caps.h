/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_RATION_H
#define SRP_RATION_H

#include "core/alloc/pool.h"

/* A workload's part of what its pools have in raw bytes and requests. */
struct srp_ration {
	struct srp_cap_rates caps;
	u64 floor_bytes_sec; /* below which tuning does not take it */
};

/* Start from zero. It keeps its memory from one division to the next. */
struct srp_rations {
	struct srp_ration *of; /* by the first host's loads */
	struct srp_node *nodes;
	u32 room;
	bool any; /* the policy has something to ration */
};

int srp_rations_divide(struct srp_rations *rations, const struct srp_tree *tree,
		       const struct srp_policy *policy);
struct srp_ration srp_ration_of(const struct srp_rations *rations, u32 load);
void srp_rations_release(struct srp_rations *rations);

#endif
