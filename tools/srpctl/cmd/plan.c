// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/file.h"
#include "policy/plan.h"
#include "region/tier_use.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"
#include "util/naming.h"
#include "util/table.h"
#include "util/textfile.h"
#include "util/units.h"

static u64 capacity_iops = SRP_MAX_IOPS;
static bool json;
static const char *encoding;

static const struct column node_columns[] = {
	{ "POOL OR WORKLOAD", SCOLS_FL_TREE },
	{ "HOST", 0 },
	{ "DEMAND", SCOLS_FL_RIGHT },
	{ "RESERVATION", SCOLS_FL_RIGHT },
	{ "LIMIT", SCOLS_FL_RIGHT },
	{ "SHARES", SCOLS_FL_RIGHT },
	{ "ENTITLED", SCOLS_FL_RIGHT },
};

static const struct column host_columns[] = {
	{ "HOST", 0 },
	{ "DEPTH", SCOLS_FL_RIGHT },
};

static const char *pool_name(const struct plan *plan, u32 index)
{
	return plan->policy->pools.entries[index].name;
}

static void fill_row(struct row *row, const struct plan *plan, u32 index)
{
	const struct srp_node *node = &plan->tree.nodes[index];

	if (node->load) {
		cell(row, "%s", node->load->name);
		cell(row, "%s", plan->hosts[node->host].host);
		cell_whole(row, open_ended(node->load->demand));
	} else {
		cell(row, "%s", pool_name(plan, index));
		cell(row, "-");
		cell(row, "-");
	}
	cell_whole(row, node->dynamic[SRP_RESERVED]);
	cell_whole(row, dynamic_limit(node));
	cell_whole(row, node->dynamic_shares);
	cell_whole(row, node->dynamic[SRP_ENTITLED]);
}

static void print_tables(const struct plan *plan)
{
	struct libscols_table *table = table_new(node_columns,
						 ARRAY_SIZE(node_columns));
	struct row *rows = table_tree(table, &plan->tree, NULL);

	for (u32 i = 0; i < plan->tree.nr_nodes; i++)
		fill_row(&rows[i], plan, i);
	table_finish(table);
	free(rows);

	putchar('\n');
	table = table_new(host_columns, ARRAY_SIZE(host_columns));
	for (u32 i = 0; i < plan->nr_hosts; i++) {
		struct row row = table_row(table);

		cell(&row, "%s", plan->hosts[i].host);
		cell_depth(&row, plan_depth(plan, i));
	}
	table_finish(table);
	if (srp_tree_tiered(&plan->tree)) {
		putchar('\n');
		print_tiers(stdout, &plan->tree, plan->tier_use);
	}
}

static void fill_object(struct json_object *object, const struct plan *plan,
			u32 index)
{
	const struct srp_node *node = &plan->tree.nodes[index];

	if (node->load) {
		struct naming naming;

		put_text(object, "host", plan->hosts[node->host].host);
		naming_init(&naming, node->load->name, NULL);
		put_naming(object, &naming);
		naming_release(&naming);
		put_text(object, "pool", pool_name(plan, node->parent));
	} else {
		put_text(object, "pool", pool_name(plan, index));
		put_text(object, "parent",
			 index ? pool_name(plan, node->parent) : NULL);
	}
	put_whole(object, "reservation", node->dynamic[SRP_RESERVED]);
	put_whole(object, "limit", dynamic_limit(node));
	put_whole(object, "shares", node->dynamic_shares);
	put_whole(object, "entitlement", node->dynamic[SRP_ENTITLED]);
	put_bool(object, "reservation_scaled", node->scaled);
	if (node->load)
		put_fraction(object, "hit_ratio", node->hits);
}

static void print_json(const struct plan *plan)
{
	const struct srp_tree *tree = &plan->tree;
	struct json_object *document = document_new(), *list;

	list = put_array(document, "workloads");
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++)
		fill_object(append_object(list), plan, i);
	list = put_array(document, "pools");
	for (u32 i = 0; i < tree->nr_pools; i++)
		fill_object(append_object(list), plan, i);
	list = put_array(document, "hosts");
	for (u32 i = 0; i < plan->nr_hosts; i++) {
		struct json_object *object = append_object(list);

		put_text(object, "host", plan->hosts[i].host);
		put_depth(object, "depth", plan_depth(plan, i));
	}
	put_tiers(document, tree, plan->tier_use);
	document_finish(document);
}

static int check_hit_ratios(const struct demands *demands)
{
	for (u32 i = 0; i < demands->nr; i++) {
		if (demands->rows[i].hits == SRP_UNKNOWN)
			return fail_at(
				demands->path, demands->rows[i].line,
				"the policy's LUN has two tiers, so each row needs a hit_ratio");
	}
	return 0;
}

static int show_plan(const struct srp_policy *policy, struct demands *demands)
{
	struct plan plan;
	int ret = plan_make(&plan, policy, demands, capacity_iops * SRP_MILLI);

	if (!ret && json)
		print_json(&plan);
	else if (!ret)
		print_tables(&plan);
	plan_release(&plan);
	return ret;
}

static int run_plan(char *const *operands)
{
	struct srp_policy *policy = policy_file_load(operands[0], encoding);
	struct demands demands;
	int ret;

	if (!policy)
		return -1;
	ret = demands_load(&demands, operands[1], encoding);
	if (!ret && srp_policy_tiered(policy))
		ret = check_hit_ratios(&demands);
	if (!ret)
		ret = show_plan(policy, &demands);
	demands_release(&demands);
	srp_policy_free(policy);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "capacity",
		.argument = "N",
		.help = "The array does N IOPS (default: as many as are asked)",
		.number = &capacity_iops,
		.min = 1,
		.max = SRP_MAX_IOPS,
	},
	JSON_FLAG(json),
	ENCODING_FLAG(encoding),
	{},
};

const struct command plan_command = {
	.name = "plan",
	.summary = "Show what a policy would allocate",
	.details =
		"DEMANDS.csv has the columns host, cgroup and demand (IOPS, or max), and for a\n"
		"tiered LUN hit_ratio. In place of a cgroup, write vm NAME, pod NAMESPACE/NAME or\n"
		"volume VG/LV, which needs a column size for keys per GiB. The reservations,\n"
		"limits and shares shown are each node's part of its pool's, given those demands\n"
		"and with no bursts. It needs no module and no root.",
	.example = "srpctl plan policy.conf demands.csv --capacity 3000",
	.operands = { "FILE", "DEMANDS.csv" },
	.flags = flags,
	.run = run_plan,
};
