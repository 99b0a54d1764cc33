// SPDX-License-Identifier: GPL-2.0-or-later
/* A domain's workloads: making them, configuring them, and letting them go. */
#include "kernel/io/workloads.h"

/* A workload is too large for kmalloc()'s 1 KiB, and would waste half of 2. */
static struct kmem_cache *workload_cache;

void srp_workload_put(struct srp_workload *workload)
{
	if (!workload || !refcount_dec_and_test(&workload->ref))
		return;
	kfree(workload->capped);
	kfree(workload->gauge.load.name);
	kfree(workload->gauge.load.label);
	kmem_cache_free(workload_cache, workload);
}

/* It is only for show, and so is left out if memory is short. */
static void copy_label(struct srp_load *load, const struct srp_label *label)
{
	if (label && load->label && !strcmp(label->text, load->label))
		return;
	kfree(load->label);
	load->label = label ? kstrdup(label->text, SRP_GFP_IO_PATH) : NULL;
}

static const struct srp_entry *identify_volume(
	struct srp_load *load, const struct srp_ruleset *ruleset)
{
	const struct srp_label *label =
		srp_labels_find(srp_labels_of(ruleset, SRP_VOLUMES), load->name,
				strlen(load->name));
	const struct srp_entry *rule = NULL;

	if (label) {
		copy_label(load, label);
		load->sectors = label->sectors;
		rule = srp_policy_match_label(ruleset->policy, label);
	}
	return rule ?: srp_policy_match(ruleset->policy, "/", 1);
}

static const struct srp_entry *identify_cgroup(
	struct srp_load *load, const struct srp_ruleset *ruleset)
{
	const struct srp_labels *labels = srp_labels_of(ruleset, SRP_NAMES);
	size_t len = strlen(load->name);
	struct srp_machine machine;

	copy_label(load, srp_cgroup_label(labels, load->name, len, &machine));
	return srp_policy_owner(ruleset->policy, labels, load->name, &len);
}

/* A workload whose rule has gone drains with the settings of its new owner. */
void srp_workload_configure(struct srp_workload *workload,
			    const struct srp_ruleset *ruleset)
{
	struct srp_load *load = &workload->gauge.load;

	srp_load_configure(load, ruleset->policy,
			   srp_load_is_volume(load) ?
				   identify_volume(load, ruleset) :
				   identify_cgroup(load, ruleset));
	srp_watch_aim(&workload->watch, workload->gauge.load.target_us);
	workload->ruleset_serial = ruleset->serial;
}

/* Puts workload->gauge.rates and workload->cap_rates in force, memory permitting. */
int srp_workload_enforce(struct srp_queue *sq, struct srp_workload *workload)
{
	struct srp_bursts bursts;
	bool any;

	srp_load_bursts(&workload->gauge.load, &bursts);
	any = srp_cap_rates_any(&workload->cap_rates) || bursts.meters;
	if (any && !workload->capped) {
		workload->capped = kzalloc(sizeof(*workload->capped),
					   SRP_GFP_IO_PATH);
		if (!workload->capped)
			return -ENOMEM;
	}
	if (any || workload->lane.flow.twin)
		srp_queue_set_caps(sq, workload, &bursts);
	/* Comes last, since a limit with bursts is lifted here and kept there. */
	srp_queue_set_rates(sq, &workload->lane, &workload->gauge.rates,
			    workload->gauge.load.rule->value[SRP_KEY_BURST]);
	return 0;
}

/* Gives an idle workload the rates that it will wake with. */
int srp_workload_rest(struct srp_workloads *all, struct srp_workload *workload,
		      const struct srp_ruleset *ruleset)
{
	workload->gauge.rates = srp_idle_rates(ruleset->policy,
					       &workload->gauge.load);
	workload->cap_rates = srp_idle_caps(ruleset->policy,
					    workload->gauge.load.rule);
	return srp_workload_enforce(all->sq, workload);
}

/* The first to be made, and to be listed, is the default workload. */
static struct srp_workload *new_workload(struct srp_workloads *all,
					 const struct srp_ruleset *ruleset,
					 const char *name, size_t len)
{
	struct srp_workload *workload = kmem_cache_zalloc(workload_cache,
							  SRP_GFP_IO_PATH);

	if (!workload)
		return NULL;
	refcount_set(&workload->ref, 1);
	workload->tags.lends = !all->default_workload;
	workload->lane.flow.tags = &workload->tags;
	workload->write_lane = &workload->lane;
	workload->gauge.load.hits = SRP_UNKNOWN;
	workload->gauge.load.histograms = &workload->watch.histograms;
	workload->gauge.load.name = kmemdup_nul(name, len, SRP_GFP_IO_PATH);
	if (workload->gauge.load.name) {
		srp_workload_configure(workload, ruleset);
		if (!srp_workload_rest(all, workload, ruleset))
			return workload;
	}
	srp_workload_put(workload);
	return NULL;
}

static void add_workload(struct srp_workloads *all,
			 struct srp_workload *workload, u64 id)
{
	lockdep_assert_held(&all->lock);
	if (!++all->last_load_id)
		all->last_load_id = SRP_DEFAULT_LOAD_ID + 1;
	workload->gauge.load.id = all->last_load_id;
	workload->id = id;
	refcount_inc(&workload->ref);
	hash_add(all->by_id, &workload->by_id, id);
	list_add_tail_rcu(&workload->link, &all->list);
}

static struct srp_workload *find_and_get(struct srp_workloads *all, u64 id,
					 const char *name, size_t len)
{
	struct srp_workload *workload;

	lockdep_assert_held(&all->lock);
	hash_for_each_possible(all->by_id, workload, by_id, id) {
		const char *own = workload->gauge.load.name;

		if (workload->id == id && !strncmp(own, name, len) &&
		    !own[len]) {
			refcount_inc(&workload->ref);
			return workload;
		}
	}
	return NULL;
}

/* The one workload of a cgroup or a volume, made if need be. NULL without memory. */
struct srp_workload *srp_workload_get(struct srp_workloads *all,
				      const struct srp_ruleset *ruleset, u64 id,
				      const char *name, size_t len)
{
	struct srp_workload *found, *spare;

	spin_lock(&all->lock);
	found = find_and_get(all, id, name, len);
	spin_unlock(&all->lock);
	if (found)
		return found;
	spare = new_workload(all, ruleset, name, len);
	if (!spare)
		return NULL;

	spin_lock(&all->lock);
	found = find_and_get(all, id, name, len);
	if (!found)
		add_workload(all, spare, id);
	spin_unlock(&all->lock);
	if (found)
		srp_workload_put(spare);
	return found ?: spare;
}

/*
 * Frees a workload whose groups have gone, once its last request has too, and what
 * it used has been reported.
 */
bool srp_workload_reap(struct srp_workloads *all, struct srp_workload *workload)
{
	struct srp_sample sample;
	bool unused;

	if (!srp_workload_orphaned(workload))
		return false;
	/* The lock keeps another LUN's group from finding it meanwhile. */
	spin_lock(&all->lock);
	unused = srp_workload_orphaned(workload) &&
		 !srp_workload_sample(all->sq, workload, &sample) &&
		 !sample.outstanding;
	if (unused) {
		hash_del(&workload->by_id);
		list_del(&workload->link);
	}
	spin_unlock(&all->lock);
	if (unused)
		srp_workload_put(workload);
	return unused;
}

int srp_workloads_init(struct srp_workloads *all, struct srp_queue *sq,
		       struct srp_config *config)
{
	struct srp_ruleset *ruleset = srp_ruleset_get(config);

	all->sq = sq;
	all->config = config;
	spin_lock_init(&all->lock);
	INIT_LIST_HEAD(&all->list);
	all->default_workload = srp_workload_get(all, ruleset,
						 cgroup_id(&cgrp_dfl_root.cgrp),
						 "/", 1);
	srp_ruleset_put(ruleset);
	return all->default_workload ? 0 : -ENOMEM;
}

void srp_workloads_release(struct srp_workloads *all)
{
	struct srp_workload *workload, *next;

	if (!all->default_workload)
		return;
	list_for_each_entry_safe(workload, next, &all->list, link)
		srp_workload_put(workload);
	srp_workload_put(all->default_workload);
}

int srp_workload_cache_create(void)
{
	workload_cache = KMEM_CACHE(srp_workload, SLAB_HWCACHE_ALIGN);
	return workload_cache ? 0 : -ENOMEM;
}

void srp_workload_cache_destroy(void)
{
	kmem_cache_destroy(workload_cache);
}
