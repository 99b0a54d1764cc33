// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/alloc/tiers.h"
#include "policy/plan.h"
#include "region/tier_use.h"
#include "sys/queue.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/naming.h"

/* Of a cgroup's path or of a label. */
static const struct srp_entry *rule_of(const struct srp_policy *policy,
				       const char *name, bool *its_own)
{
	const struct srp_entry *rule;
	struct naming naming;

	naming_init(&naming, name, NULL);
	rule = naming_owner(&naming, policy, its_own);
	naming_release(&naming);
	return rule;
}

/* Cuts a row's cgroup back to the workload that its IO belongs to. */
static int charge_to_owner(const struct srp_policy *policy, const char *path,
			   struct demand *row)
{
	const struct srp_entry *rule;
	bool its_own;
	size_t len;

	if (*row->cgroup == '/') {
		srp_policy_owner(policy, NULL, row->cgroup, &len);
		row->cgroup[len] = '\0';
		return 0;
	}
	rule = rule_of(policy, row->cgroup, &its_own);
	if (!its_own) {
		say_at(path, row->line,
		       "warning: no %s rule matches %s, so it counts as /; to try the cgroup rules, give a cgroup's path",
		       srp_kind_names[label_kind(row->cgroup)], row->cgroup);
		memcpy(row->cgroup, "/", sizeof("/"));
	}
	if (!row->bytes && srp_entry_goes_by_size(rule))
		return fail_at(
			path, row->line,
			"the rule for %s has a key per GiB, so the row needs a size",
			row->cgroup);
	return 0;
}

static int by_host_and_cgroup(const void *left, const void *right)
{
	const struct demand *a = left, *b = right;
	int order = strverscmp(a->host, b->host);

	return order ? order : strverscmp(a->cgroup, b->cgroup);
}

static void add_load(struct srp_report *host, const char *cgroup)
{
	struct srp_load *load;
	u32 id = SRP_DEFAULT_LOAD_ID;

	if (strcmp(cgroup, "/") != 0)
		id += host->nr_loads + 1;
	host->loads = xgrow(host->loads, host->nr_loads, sizeof(*load));
	load = &host->loads[host->nr_loads++];
	*load = (struct srp_load){ .id = id,
				   .name = cgroup,
				   .hits = SRP_UNKNOWN };
}

/* Rows of one workload count toward its hit ratio by their demands. */
static void add_demand(struct srp_load *load, const struct srp_policy *policy,
		       const struct demand *row)
{
	u64 sum = load->demand + row->rate;
	bool its_own;

	if (row->hits != SRP_UNKNOWN && srp_policy_tiered(policy))
		load->hits = sum ? (load->hits * load->demand +
				    row->hits * row->rate) /
					     sum :
				   row->hits;
	load->demand = min(sum, SRP_MAX_RATE);
	load->raw_rate = load->demand;
	load->sectors = max(load->sectors, row->bytes / SECTOR_BYTES);
	srp_load_configure(load, policy, rule_of(policy, load->name, &its_own));
}

static int add_host(struct plan *plan, const char *name)
{
	struct srp_report *host = &plan->hosts[plan->nr_hosts];

	if (plan->nr_hosts == SRP_MAX_HOSTS)
		return fail(
			"the demands name more than %d hosts, the most that can share a LUN",
			SRP_MAX_HOSTS);
	snprintf(host->host, sizeof(host->host), "%s", name);
	plan->reports[plan->nr_hosts++] = host;
	return 0;
}

/* Takes the rows in sorted order. */
static int add_row(struct plan *plan, const struct demand *row,
		   const struct demand *last)
{
	struct srp_report *host;

	if ((!last || strcmp(row->host, last->host) != 0) &&
	    add_host(plan, row->host))
		return -1;
	host = &plan->hosts[plan->nr_hosts - 1];
	if (!last || by_host_and_cgroup(row, last))
		add_load(host, row->cgroup);
	add_demand(&host->loads[host->nr_loads - 1], plan->policy, row);
	return 0;
}

/*
 * Rearranges @demands, and keeps pointers into it. Release @plan either way.
 * No load has a credit, so all go by their sustained limits.
 */
int plan_make(struct plan *plan, const struct srp_policy *policy,
	      struct demands *demands, u64 capacity)
{
	struct demand *rows = demands->rows;
	const struct srp_node *node;

	*plan = (struct plan){
		.policy = policy,
		.hosts = xcalloc(SRP_MAX_HOSTS, sizeof(*plan->hosts)),
	};
	for (u32 i = 0; i < demands->nr; i++) {
		if (charge_to_owner(policy, demands->path, &rows[i]))
			return -1;
	}
	if (demands->nr)
		qsort(rows, demands->nr, sizeof(*rows), by_host_and_cgroup);
	for (u32 i = 0; i < demands->nr; i++) {
		if (add_row(plan, &rows[i], i ? &rows[i - 1] : NULL))
			return -1;
	}
	if (srp_tree_build(&plan->tree, policy, plan->reports, plan->nr_hosts))
		out_of_memory();
	if (srp_tree_tiered(&plan->tree))
		srp_tiers_allocate(&plan->tree, capacity);
	else
		srp_tree_allocate(&plan->tree, capacity);
	srp_for_each_workload(node, &plan->tree)
		add_tier_use(plan->tier_use, node->dynamic[SRP_ENTITLED],
			     node->hits);
	return 0;
}

/* By Little's law, what delivers the host's entitlements at the threshold. */
u64 plan_depth(const struct plan *plan, u32 host)
{
	const struct srp_tree *tree = &plan->tree;
	u64 rate = 0;

	if (srp_tree_tiered(tree))
		return srp_tiers_depths(tree, host, plan->policy).shared;
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		if (tree->nodes[i].host == host)
			rate += tree->nodes[i].dynamic[SRP_ENTITLED];
	}
	return mul_u64_u64_div_u64(rate, srp_policy_threshold_ns(plan->policy),
				   NSEC_PER_SEC);
}

void plan_release(struct plan *plan)
{
	srp_tree_release(&plan->tree);
	for (u32 i = 0; i < plan->nr_hosts; i++)
		free(plan->hosts[i].loads);
	free(plan->hosts);
}
