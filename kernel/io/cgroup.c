// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * From cgroups to workloads. A cgroup is matched against the rules in the
 * submitter's context, at its first IO under each policy, and the answer is
 * kept in its blkg.
 */
#include <linux/sched/mm.h>
#include <linux/seq_file.h>
#include <linux/wait_bit.h>

#include "kernel/io/cgroup.h"

static struct kmem_cache *group_cache;
static atomic_t nr_groups;
static atomic64_t last_id;

void srp_groups_init(struct srp_groups *all, struct srp_workloads *workloads)
{
	all->workloads = workloads;
	all->id = atomic64_inc_return(&last_id);
	srp_source_init(&all->stray);
	all->stray.workload = workloads->default_workload;
}

static bool belongs(struct srp_groups *all, struct srp_group *group)
{
	u64 device_id = group ? READ_ONCE(group->device_id) : 0;

	return group && (!device_id || device_id == all->id);
}

static void assign(struct srp_groups *all, struct srp_group *group,
		   struct srp_workload *workload)
{
	lockdep_assert_held(&all->workloads->lock);
	/* The workload is whole before the IO path can see it. */
	smp_store_release(&group->source.workload, workload);
	/* And the group has a workload before it is seen to be ours. */
	smp_store_release(&group->device_id, all->id);
}

/* The workload of a cgroup that a rule matches; NULL without memory. */
static struct srp_workload *own_workload(struct srp_groups *all,
					 struct srp_group *group,
					 const struct srp_ruleset *ruleset,
					 const char *path, size_t len)
{
	struct srp_workload *workload = READ_ONCE(group->own), *spare;

	if (workload)
		return workload;
	spare = srp_workload_get(all->workloads, ruleset,
				 cgroup_id(srp_blkg_cgroup(group->pd.blkg)),
				 path, len);
	if (!spare)
		return NULL;

	spin_lock(&all->workloads->lock);
	if (!group->own) {
		if (spare->queue && spare->queue != group->pd.blkg->q)
			WRITE_ONCE(spare->spread, true);
		spare->queue = group->pd.blkg->q;
		if (ruleset->serial >= group->ruleset_serial)
			assign(all, group, spare);
		/* Lets pd_stat_fn read it without the lock. */
		smp_store_release(&group->own, spare);
		spare = NULL;
	}
	workload = group->own;
	spin_unlock(&all->workloads->lock);
	srp_workload_put(spare);
	return workload;
}

static struct srp_workload *find_workload(struct srp_groups *all,
					  struct blkcg_gq *blkg,
					  const struct srp_ruleset *ruleset,
					  char *path, u32 *rank)
{
	size_t len;

	/* A path too long for the buffer is judged by an ancestor's. */
	for (; blkg->parent; blkg = blkg->parent) {
		int ret = cgroup_path(srp_blkg_cgroup(blkg), path, PATH_MAX);

		if (ret > 0 && ret < PATH_MAX)
			break;
	}
	if (!blkg->parent)
		strscpy(path, "/", PATH_MAX);

	*rank = srp_rule_rank(ruleset->policy,
			      srp_policy_owner(ruleset->policy,
					       srp_labels_of(ruleset,
							     SRP_NAMES),
					       path, &len));
	for (size_t at = strlen(path); at > len && blkg->parent;
	     at = srp_path_parent(path, at))
		blkg = blkg->parent;
	if (!belongs(all, srp_group_of(blkg)))
		return all->workloads->default_workload;
	return own_workload(all, srp_group_of(blkg), ruleset, path, len);
}

/* On failure the group stays as it was, and its next IO tries again. */
void srp_group_resolve(struct srp_groups *all, struct srp_group *group)
{
	struct srp_workload *workload;
	struct srp_ruleset *ruleset;
	char *path;
	u32 rank;

	if (!belongs(all, group))
		return;
	path = kmalloc(PATH_MAX, SRP_GFP_IO_PATH);
	if (!path)
		return;
	ruleset = srp_ruleset_get(all->workloads->config);
	workload = find_workload(all, group->pd.blkg, ruleset, path, &rank);

	spin_lock(&all->workloads->lock);
	if (workload && ruleset->serial > group->ruleset_serial) {
		assign(all, group, workload);
		WRITE_ONCE(group->source.rank, rank);
		WRITE_ONCE(group->ruleset_serial, ruleset->serial);
	}
	spin_unlock(&all->workloads->lock);
	srp_ruleset_put(ruleset);
	kfree(path);
}

static struct blkg_policy_data *srp_pd_alloc(SRP_PD_ALLOC_PARAMS)
{
	struct srp_group *group = kmem_cache_zalloc(group_cache, gfp);

	if (!group)
		return NULL;
	srp_source_init(&group->source);
	atomic_inc(&nr_groups);
	return &group->pd;
}

/* The group's device may be long gone. */
static void srp_pd_free(struct blkg_policy_data *pd)
{
	struct srp_group *group = container_of(pd, struct srp_group, pd);

	srp_workload_put(group->own);
	kmem_cache_free(group_cache, group);
	if (atomic_dec_and_test(&nr_groups))
		wake_up_var(&nr_groups);
}

/*
 * A workload shows its descendants' IO too, and any other cgroup its own. So does a
 * workload that has been on other queues, since its counters are of them all.
 */
static void srp_pd_stat(struct blkg_policy_data *pd, struct seq_file *s)
{
	struct srp_group *group = container_of(pd, struct srp_group, pd);
	/* Pairs with own_workload(). */
	struct srp_workload *own = smp_load_acquire(&group->own);
	struct srp_source *source = &group->source;
	struct srp_usage usage = {};

	/* The counters are independent, so any mix of old and new will do. */
	if (own && own == READ_ONCE(source->workload) &&
	    !READ_ONCE(own->spread)) {
		usage = data_race(own->usage); /* as said */
	} else {
		own = NULL;
		usage.requests = READ_ONCE(source->requests);
		usage.charged = READ_ONCE(source->charged);
		usage.queue_ns = READ_ONCE(source->queue_ns);
	}
	seq_printf(s, " srp.ios=%llu srp.charged=%llu srp.queue_usec=%llu",
		   usage.requests, usage.charged,
		   usage.queue_ns / NSEC_PER_USEC);
	if (own)
		seq_printf(s, " srp.device_usec=%llu srp.untimed=%llu",
			   (atomic64_read(&own->device_ns) +
			    atomic64_read(&own->lag_ns)) /
				   NSEC_PER_USEC,
			   usage.untimed);
}

struct blkcg_policy srp_blkcg_policy = {
	.pd_alloc_fn = srp_pd_alloc,
	.pd_free_fn = srp_pd_free,
	.pd_stat_fn = srp_pd_stat,
};

int srp_cgroup_register(void)
{
	int ret;

	group_cache = KMEM_CACHE(srp_group, 0);
	if (!group_cache)
		return -ENOMEM;
	ret = blkcg_policy_register(&srp_blkcg_policy);
	if (ret)
		kmem_cache_destroy(group_cache);
	return ret;
}

/* A dead cgroup's blkg may still be on its way to srp_pd_free(). */
void srp_cgroup_unregister(void)
{
	wait_var_event(&nr_groups, !atomic_read(&nr_groups));
	blkcg_policy_unregister(&srp_blkcg_policy);
	kmem_cache_destroy(group_cache);
}
