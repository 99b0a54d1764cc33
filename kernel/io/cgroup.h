/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CGROUP_H
#define SRP_CGROUP_H

#include "kernel/io/workloads.h"

/* One cgroup on one queue. srp_workloads.lock guards changes of workload. */
struct srp_group {
	struct blkg_policy_data pd;
	u64 device_id; /* srp_groups.id; 0 until its first IO */
	u64 ruleset_serial; /* by which its workload was chosen */
	struct srp_workload *own; /* once a rule has matched this very cgroup */
	/*
	 * Its workload is its own or an ancestor's. That needs no reference: a bio
	 * pins its blkg, and a blkg its parent.
	 */
	struct srp_source source;
};

/* All the groups on one queue, from the blkcg policy's activation there. */
struct srp_groups {
	struct srp_workloads *workloads;
	u64 id; /* no two activations share one */
	struct srp_source stray; /* for IO whose cgroup is unknown */
};

extern struct blkcg_policy srp_blkcg_policy;

static inline struct srp_group *srp_group_of(struct blkcg_gq *blkg)
{
	struct blkg_policy_data *pd = blkg ? blkg->pd[srp_blkcg_policy.plid] :
					     NULL;

	return pd ? container_of(pd, struct srp_group, pd) : NULL;
}

void srp_groups_init(struct srp_groups *all, struct srp_workloads *workloads);
void srp_group_resolve(struct srp_groups *all, struct srp_group *group);

static inline bool srp_group_is_stale(struct srp_groups *all,
				      struct srp_group *group)
{
	return group && unlikely(READ_ONCE(group->ruleset_serial) !=
				 READ_ONCE(all->workloads->config->serial));
}

/*
 * A dead cgroup's blkg can miss the policy's activation, or its deactivation,
 * and then has no group or an earlier device's.
 */
static inline struct srp_source *srp_group_source(struct srp_groups *all,
						  struct srp_group *group)
{
	/* Pairs with assign(). */
	if (unlikely(!group || smp_load_acquire(&group->device_id) != all->id))
		return &all->stray;
	return &group->source;
}

/* Whose a bio is, under the policy in force. May sleep. */
static inline struct srp_source *srp_source_of(struct srp_groups *all,
					       struct bio *bio)
{
	struct srp_group *group = srp_group_of(bio->bi_blkg);

	if (srp_group_is_stale(all, group))
		srp_group_resolve(all, group);
	return srp_group_source(all, group);
}

int srp_cgroup_register(void);
void srp_cgroup_unregister(void);

#endif
