/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a policy would allocate for given demands. */
#ifndef SRPCTL_PLAN_H
#define SRPCTL_PLAN_H

#include "core/alloc/pool.h"
#include "policy/demands.h"

struct plan {
	const struct srp_policy *policy;
	struct srp_report *hosts; /* by name */
	const struct srp_report *reports[SRP_MAX_HOSTS];
	u32 nr_hosts;
	struct srp_tree tree;
	u64 tier_use[SRP_NR_TIERS]; /* by the entitlements */
};

int plan_make(struct plan *plan, const struct srp_policy *policy,
	      struct demands *demands, u64 capacity);
u64 plan_depth(const struct plan *plan, u32 host);
void plan_release(struct plan *plan);

#endif
