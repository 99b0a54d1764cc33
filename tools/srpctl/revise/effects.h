/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Who would gain by a new policy, who would lose, and who would change pool. */
#ifndef SRPCTL_EFFECTS_H
#define SRPCTL_EFFECTS_H

#include "revise/prospects.h"

struct effect {
	const struct srp_node *node; /* in the cluster */
	struct prospect before, after;
};

/* All zero if nobody has looked. */
struct effects {
	struct cluster *cluster;
	char *failure; /* why that could not be read */
	struct effect *all; /* the greatest loss first; none that is unmoved */
	u32 nr, nr_workloads;
	u32 nr_unseen; /* new rules that match no workload of today */
};

struct json_object;

void effects_find(struct effects *effects, const char *path,
		  const struct srp_policy *policy);
void effects_print(const struct effects *effects);
void put_effects(struct json_object *object, const struct effects *effects);
void effects_release(struct effects *effects);

#endif
