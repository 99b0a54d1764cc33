// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/tier_use.h"
#include "region/verdict.h"
#include "show/status.h"
#include "util/table.h"
#include "util/terminal.h"
#include "util/unicode.h"
#include "util/units.h"

static const struct column host_columns[] = {
	{ "HOST", 0 },
	{ "SLOT", SCOLS_FL_RIGHT },
	{ "POLICY", SCOLS_FL_RIGHT },
	{ "DEPTH", SCOLS_FL_RIGHT },
	{ "CHARGED", SCOLS_FL_RIGHT },
	{ "RAW", SCOLS_FL_RIGHT },
	{ "QUEUED_MS", SCOLS_FL_RIGHT },
	{ "DEVICE_MS", SCOLS_FL_RIGHT },
	{ "STATE", 0 },
};

static const struct column node_columns[NR_NODE_COLUMNS] = {
	{ "POOL OR WORKLOAD", SCOLS_FL_TREE },
	{ "HOST", 0 },
	{ "RESERVATION", SCOLS_FL_RIGHT },
	{ "LIMIT", SCOLS_FL_RIGHT },
	{ "CREDIT", SCOLS_FL_RIGHT },
	{ "SHARES", SCOLS_FL_RIGHT },
	{ "DEMAND", SCOLS_FL_RIGHT },
	{ "ENTITLED", SCOLS_FL_RIGHT },
	{ "CHARGED", SCOLS_FL_RIGHT },
	{ "RAW", SCOLS_FL_RIGHT },
	{ "QUEUED_MS", SCOLS_FL_RIGHT },
	{ "DEVICE_MS", SCOLS_FL_RIGHT },
	{ "VERDICT", 0 },
};

static void print_threshold(const struct cluster *cluster, FILE *out)
{
	static const char *const bounds[] = {
		[SRP_BOUND_THRESHOLD] = "",
		[SRP_BOUND_KNEE] = " (the knee)",
		[SRP_BOUND_PROMISE] = " (cut for a promise)",
		[SRP_BOUND_NONE] = " (not held)",
	};
	const struct srp_array *array = &cluster->step.array;

	if (cluster->finds_knee)
		fprintf(out, "(threshold auto)");
	else
		fprintf(out, "(threshold %g ms)", to_ms(array->threshold_ns));
	fprintf(out, ", depth %.1f%s", to_requests(array->depth),
		array->searching ? " (searching)" : bounds[array->bound]);
}

void status_summary(const struct cluster *cluster, FILE *out)
{
	const u64 *lun = cluster->policy->lun.value;
	const struct srp_array *array = &cluster->step.array;

	if (cluster->standalone)
		fprintf(out, "Standalone");
	else
		fprintf(out, "Region %s, policy generation %llu", cluster->uuid,
			cluster->generation);
	fprintf(out, ", period %g s\n", to_ms(lun[SRP_KEY_PERIOD]) / 1000);
	if (!cluster->nr_reports)
		return;
	fprintf(out, "Array: latency %.2f ms ", to_ms(array->latency_ns));
	print_threshold(cluster, out);
	fprintf(out, ", %llu charged IOPS, %llu raw\n", to_whole(array->rate),
		to_whole(array->raw_rate));
	if (srp_tree_tiered(&cluster->step.tree))
		print_tiers(out, &cluster->step.tree, cluster->tier_use);
}

static void cell_total(struct row *row, const struct srp_total *total)
{
	cell_whole(row, total->rate);
	cell_whole(row, total->raw_rate);
	cell_ms(row, srp_total_queue_ns(total));
	cell_ms(row, srp_total_device_ns(total));
}

static void fill_host(struct row *row, const struct member *member, u32 slot)
{
	const struct srp_report *report = &member->report;
	struct srp_total total = {};

	cell(row, "%s", member->state == MEMBER_DAMAGED ? "?" : report->host);
	if (member->state == MEMBER_STANDALONE) {
		cell(row, "-");
		cell(row, "-");
	} else {
		cell(row, "%u", slot);
		cell(row, "%llu", report->policy_generation);
	}
	if (member_carries_load(member)) {
		srp_total_add_host(&total, report);
		cell_depth(row, report->depth);
		cell_total(row, &total);
	}
	while (row->next < ARRAY_SIZE(host_columns) - 1)
		cell(row, "-");
	cell(row, "%s%s%s", member_state_name(member),
	     member->local ? " (this host)" : "",
	     member_at_ceiling(member) ? ", at its ceiling" : "");
	cell_paint(row, member_is_live(member) ? NULL : PAINT_RED);
}

struct libscols_table *status_hosts(const struct cluster *cluster)
{
	struct libscols_table *table = table_new(host_columns,
						 ARRAY_SIZE(host_columns));

	for (u32 i = 0; i < cluster->nr_members; i++) {
		if (member_is_shown(&cluster->members[i])) {
			struct row row = table_row(table);

			fill_host(&row, &cluster->members[i], i);
		}
	}
	return table;
}

static void fill_node(struct row *row, const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct usage *usage = &cluster->usage[index];

	if (node->load) {
		cell_workload(row, node->load, cluster->namings[index].title);
		cell(row, "%s", cluster->reports[node->host]->host);
	} else {
		cell(row, "%s", cluster->policy->pools.entries[index].name);
		cell(row, "-");
	}
	cell_whole(row, node->reservation);
	cell_whole(row, configured_limit(node));
	cell_fraction(row, cluster_credit(cluster, index));
	cell(row, "%u", node->shares);
	cell_whole(row, open_ended(usage->demand));
	cell_whole(row, node->dynamic[SRP_ENTITLED]);
	cell_total(row, &usage->total);
}

/* Each line's user data is its verdict. */
struct libscols_table *status_nodes(const struct cluster *cluster, u32 flags)
{
	const struct srp_tree *tree = &cluster->step.tree;
	struct libscols_table *table = table_new(node_columns, NR_NODE_COLUMNS);
	struct row *rows = flags & NODES_FLAT ?
				   NULL :
				   table_tree(table, tree, cluster->hidden);

	for (u32 i = rows ? 0 : tree->nr_pools; i < tree->nr_nodes; i++) {
		const struct verdict *verdict = verdict_on(cluster, i);
		struct row row;

		if (cluster->hidden[i])
			continue;
		row = rows ? rows[i] : table_row(table);
		scols_line_set_userdata(row.line, (void *)verdict);
		fill_node(&row, cluster, i);
		cell(&row, "%s",
		     flags & NODES_BRIEF ? verdict->brief : verdict->words);
		if (verdict_is_trouble(verdict))
			cell_paint(&row, PAINT_RED);
		else if (is_at_limit(cluster, i))
			cell_paint(&row, PAINT_YELLOW);
		if (cluster_credit(cluster, i) != SRP_UNKNOWN)
			flags |= NODES_CREDIT;
	}
	if (!(flags & NODES_CREDIT))
		table_hide(table, COLUMN_CREDIT);
	free(rows);
	return table;
}

void status_print_text(const struct cluster *cluster, bool histograms)
{
	struct libscols_table *hosts = status_hosts(cluster);

	status_summary(cluster, stdout);
	putchar('\n');
	if (scols_table_is_empty(hosts))
		puts("No host has joined.");
	table_finish(hosts);
	putchar('\n');
	if (cluster->domain.nr_luns > 1) {
		table_finish(status_luns(&cluster->domain));
		putchar('\n');
	}
	table_finish(status_nodes(cluster, 0));
	if (cluster->step.tree.nr_nodes > cluster->step.tree.nr_pools) {
		putchar('\n');
		table_finish(status_io(cluster));
	}
	if (histograms) {
		putchar('\n');
		table_finish(status_histograms(cluster));
	}
	if (cluster->nr_warnings)
		putchar('\n');
	for (u32 i = 0; i < cluster->nr_warnings; i++)
		print_plain("Warning: ", cluster->warnings[i]);
}
