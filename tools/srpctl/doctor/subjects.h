/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All that a rule could apply to, on this host and on the others. */
#ifndef SRPCTL_SUBJECTS_H
#define SRPCTL_SUBJECTS_H

#include "labels/volumes.h"
#include "region/cluster.h"
#include "sys/cgroups.h"
#include "sys/domain.h"
#include "sys/label_table.h"

/* What this host has. */
struct inventory {
	struct cgroups cgroups;
	struct srp_labels names; /* as the module has them */
	struct volumes volumes; /* only if a policy has volume rules */
	bool has_volumes;
	char *failure; /* why they could not be read, or NULL */
};

struct subject {
	const char *path; /* a cgroup's; NULL for a volume */
	char *text; /* its label's, or NULL */
	struct srp_label label;
	const struct srp_entry *rule; /* that it falls under, or NULL */
};

struct subjects {
	struct subject *all;
	u32 nr;
};

void inventory_take(struct inventory *inventory);
void inventory_add_volumes(struct inventory *inventory);
void inventory_release(struct inventory *inventory);

const struct srp_entry *volume_rule(const struct srp_policy *policy,
				    const struct volume *volume);
const struct queue *volume_disk(const struct volumes *volumes,
				const struct volume *volume,
				const struct domain *domain, bool inside);

void subjects_gather(struct subjects *subjects,
		     const struct inventory *inventory,
		     const struct domain *domain,
		     const struct srp_policy *policy,
		     const struct srp_tree *tree);
void subjects_release(struct subjects *subjects);
bool subject_matches(const struct subject *subject,
		     const struct srp_entry *rule);

#endif
