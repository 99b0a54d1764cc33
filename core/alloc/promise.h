/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_PROMISE_H
#define SRP_PROMISE_H

#include "core/alloc/array.h"
#include "core/alloc/pool.h"

/* How a host's period went. */
struct srp_setting {
	const struct srp_tree *tree; /* as just divided */
	const struct srp_array *array;
	bool steady; /* Q was about the same throughout */
	bool early; /* Q may yet fall by itself */
	u64 outstanding; /* the depth that the host has filled */
	u64 ceiling; /* and the most that it can; 0 if unknown */
};

void srp_targets_lift(struct srp_tree *tree);
bool srp_promise_pursue(struct srp_effort *effort, const struct srp_node *node,
			const struct srp_setting *setting);

#endif
