// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The hosts' reports are rewritten as the hosts would write them under the policy,
 * with the same demands, and the step is taken on those.
 */
#include "policy/capped.h"
#include "policy/text.h"
#include "revise/prospects.h"
#include "sys/label_table.h"
#include "util/alloc.h"

struct scene {
	const struct cluster *cluster;
	struct srp_policy *policy; /* with its pools' caps turned into limits */
	struct srp_labels volumes; /* this machine's */
	struct srp_report *reports;
	struct prospect *prospects; /* by workload, as is the next */
	u32 *owners; /* the workload that it would be a part of, or itself */
};

static bool same_values(const struct srp_entry *a, const struct srp_entry *b)
{
	return !memcmp(a->value, b->value, sizeof(a->value));
}

/* Only what the policies differ in, so that a host's own rule keeps the rest. */
#define follow(load, before, after, field)                                 \
	((load)->field = (before).field == (after).field ? (load)->field : \
							   (after).field)

static void configure(struct scene *scene, struct srp_load *load,
		      const struct naming *naming, struct prospect *prospect)
{
	const struct srp_policy *old = scene->cluster->policy;
	const struct srp_label *volume = srp_labels_find(
		&scene->volumes, naming->cgroup, strlen(naming->cgroup));
	struct srp_load before = *load, after;
	bool its_own, was_its_own;
	const struct srp_entry *was = naming_owner(naming, old, &was_its_own);

	prospect->rule = naming_owner(naming, scene->policy, &its_own);
	prospect->merged = was_its_own && !its_own;
	before.sectors = volume ? volume->sectors : 0;
	after = before;
	srp_load_configure(&before, old, was);
	srp_load_configure(&after, scene->policy, prospect->rule);
	follow(load, before, after, pool_id);
	follow(load, before, after, shares);
	follow(load, before, after, priority);
	follow(load, before, after, target_us);
	prospect->unsized = !volume && !same_values(was, prospect->rule) &&
			    (srp_entry_goes_by_size(was) ||
			     srp_entry_goes_by_size(prospect->rule));
	if (prospect->unsized)
		return;
	follow(load, before, after, reservation);
	follow(load, before, after, limit);
}

/* The workload of the same rule that stays, or else the first that loses its own. */
static u32 owner_of(const struct prospect *prospects, u32 nr, u32 index)
{
	u32 owner = index;

	for (u32 i = 0; prospects[index].merged && i < nr; i++) {
		if (prospects[i].rule != prospects[index].rule)
			continue;
		if (!prospects[i].merged)
			return i;
		owner = min(owner, i);
	}
	return owner;
}

static void rewrite(struct scene *scene, struct srp_report *report, u32 first)
{
	const struct cluster *cluster = scene->cluster;
	const struct naming *namings =
		&cluster->namings[cluster->step.tree.nr_pools + first];
	struct prospect *prospects = scene->prospects + first;

	for (u32 i = 0; i < report->nr_loads; i++) {
		struct srp_load *load = &report->loads[i];
		struct srp_total total = {};

		/* Both sides go by what can be sustained. */
		load->bursting = 0;
		if (!namings[i].cgroup)
			continue;
		configure(scene, load, &namings[i], &prospects[i]);
		srp_total_add(&total, load);
		load->limit = capped_limit(prospects[i].rule, &total,
					   load->limit);
	}
	for (u32 i = 0; i < report->nr_loads; i++) {
		u32 owner = owner_of(prospects, report->nr_loads, i);
		struct srp_load *whole = &report->loads[owner];

		scene->owners[first + i] = first + owner;
		if (owner == i)
			continue;
		whole->demand = min(whole->demand + report->loads[i].demand,
				    SRP_MAX_RATE);
		report->loads[i].demand = 0;
		report->loads[i].reservation = 0;
	}
}

static void limit_pools(struct scene *scene)
{
	struct srp_table *pools = &scene->policy->pools;
	struct srp_total *totals = xcalloc(pools->nr, sizeof(*totals));

	for (u32 h = 0; h < scene->cluster->nr_reports; h++) {
		for (u32 i = 0; i < scene->reports[h].nr_loads; i++) {
			const struct srp_load *load =
				&scene->reports[h].loads[i];
			u32 at = srp_policy_pool_by_id(scene->policy,
						       load->pool_id);

			for (; at; at = pools->entries[at].pool)
				srp_total_add(&totals[at], load);
			srp_total_add(totals, load);
		}
	}
	for (u32 i = 0; i < pools->nr; i++) {
		u64 *value = pools->entries[i].value;
		u64 most = capped_limit(&pools->entries[i], &totals[i],
					SRP_UNLIMITED);

		if (most != SRP_UNLIMITED)
			value[SRP_KEY_LIMIT] = min(value[SRP_KEY_LIMIT],
						   most / SRP_MILLI ?: 1);
		memset(&value[SRP_KEY_PEAKS], 0,
		       SRP_NR_METERS * sizeof(*value));
	}
	scene->policy->pools_burst = false;
	free(totals);
}

/* The parts of one workload share its rate by their demands. */
static void read_off(struct scene *scene, const struct srp_tree *tree,
		     const struct srp_policy *policy)
{
	const struct srp_tree *today = &scene->cluster->step.tree;
	u32 nr = tree->nr_nodes - tree->nr_pools;
	u64 *demands = xcalloc(nr, sizeof(*demands));

	for (u32 i = 0; i < nr; i++)
		demands[scene->owners[i]] +=
			today->nodes[today->nr_pools + i].load->demand;
	for (u32 i = 0; i < nr; i++) {
		struct prospect *prospect = &scene->prospects[i];
		const struct srp_node *node =
			&tree->nodes[tree->nr_pools + scene->owners[i]];

		prospect->rate = mul_u64_u64_div_u64(
			node->dynamic[SRP_ENTITLED],
			today->nodes[today->nr_pools + i].load->demand,
			demands[scene->owners[i]] ?: 1);
		prospect->pool = policy->pools.entries[node->parent].name;
		if (prospect->rule && prospect->rule->name)
			prospect->rule = srp_table_find(&policy->rules,
							prospect->rule->name);
		else
			prospect->rule = NULL;
	}
	free(demands);
}

/* One for each of the cluster's workloads, in the tree's order. To be freed. */
struct prospect *prospects_under(const struct cluster *cluster,
				 const struct srp_policy *policy)
{
	u32 nr = cluster->step.tree.nr_nodes - cluster->step.tree.nr_pools;
	const struct srp_report *peers[SRP_MAX_HOSTS];
	struct scene scene = {
		.cluster = cluster,
		.policy = policy_copy(policy),
		.reports = xcalloc(cluster->nr_reports, sizeof(*scene.reports)),
		.prospects = xcalloc(nr, sizeof(*scene.prospects)),
		.owners = xcalloc(nr, sizeof(*scene.owners)),
	};
	struct srp_step_input input = { .policy = scene.policy,
					.peers = peers,
					.nr_peers = cluster->nr_reports,
					.fresh = true };
	struct srp_step *step = xcalloc(1, sizeof(*step));

	label_table_load(&volumes_table, &scene.volumes);
	for (u32 h = 0, first = 0; h < cluster->nr_reports; h++) {
		if (srp_report_copy(&scene.reports[h], cluster->reports[h]))
			out_of_memory();
		rewrite(&scene, &scene.reports[h], first);
		first += scene.reports[h].nr_loads;
		peers[h] = &scene.reports[h];
	}
	limit_pools(&scene);
	srp_step_init(step);
	if (srp_step(step, &input))
		out_of_memory();
	read_off(&scene, &step->tree, policy);

	srp_step_release(step);
	free(step);
	for (u32 h = 0; h < cluster->nr_reports; h++)
		srp_report_release(&scene.reports[h]);
	free(scene.reports);
	free(scene.owners);
	srp_labels_release(&scene.volumes);
	srp_policy_free(scene.policy);
	return scene.prospects;
}
