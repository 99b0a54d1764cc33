// SPDX-License-Identifier: GPL-2.0-or-later
/* The tables of 'srpctl status' on raw IO: bandwidth, latency, histograms. */
#include "show/status.h"
#include "util/units.h"

/* A full bar of a histogram, in characters. */
#define BAR_WIDTH 40

static const struct column io_columns[] = {
	{ "WORKLOAD", 0 },
	{ "HOST", 0 },
	{ "MEDIAN_MS", SCOLS_FL_RIGHT },
	{ "P99_MS", SCOLS_FL_RIGHT },
	{ "TAIL/TARGET_MS", SCOLS_FL_RIGHT },
	{ "QUICK", 0 },
	{ "READ_MIB/S", SCOLS_FL_RIGHT },
	{ "WRITE_MIB/S", SCOLS_FL_RIGHT },
	{ "READS", SCOLS_FL_RIGHT },
	{ "RANDOM", SCOLS_FL_RIGHT },
	{ "HITS", SCOLS_FL_RIGHT },
	{ "PRIORITY", SCOLS_FL_RIGHT },
	{ "TUNED_MIB/S", SCOLS_FL_RIGHT },
	{ "TUNING", 0 },
};

static const struct column histogram_columns[] = {
	{ "WORKLOAD", 0 },	   { "HOST", 0 },
	{ "HISTOGRAM", 0 },	   { "UP_TO", SCOLS_FL_RIGHT },
	{ "IOS", SCOLS_FL_RIGHT }, { "", 0 },
};

const char *const stat_names[SRP_NR_STATS] = {
	[SRP_STAT_SEEK] = "seek_bytes",
	[SRP_STAT_SIZE] = "size_bytes",
	[SRP_STAT_OUTSTANDING] = "outstanding",
	[SRP_STAT_LATENCY] = "device_us",
};

static void cell_mib(struct row *row, u64 bytes_sec)
{
	cell(row, "%.2f", to_mib(bytes_sec));
}

static void cell_time(struct row *row, u32 us)
{
	if (us)
		cell_ms(row, us * NSEC_PER_USEC);
	else
		cell(row, "-");
}

static void cell_target(struct row *row, const struct srp_load *load)
{
	if (load->target_us)
		cell(row, "p%g %.2f/%g", to_percent(load->percentile),
		     to_ms(load->tail_us * NSEC_PER_USEC),
		     to_ms(load->target_us * NSEC_PER_USEC));
	else
		cell(row, "-");
}

static void cell_tuning(struct row *row, const struct cluster *cluster,
			const struct srp_load *load)
{
	const struct srp_node *first = cluster_yields_to(cluster, load, NULL);

	if (first)
		cell(row, "yields to %s on %s%s",
		     cluster_naming(cluster, first)->title ?: "a workload",
		     cluster->reports[first->host]->host,
		     cluster_yields_to(cluster, load, first) ? ", and others" :
							       "");
	else if (cluster_congested(cluster, load))
		cell(row, "congested");
	else
		cell(row, load->tuned_bytes_sec ? "recovering" : "-");
}

static bool is_hidden(const struct cluster *cluster,
		      const struct srp_node *node)
{
	return cluster->hidden[node - cluster->step.tree.nodes];
}

static struct row workload_row(struct libscols_table *table,
			       const struct cluster *cluster,
			       const struct srp_node *node)
{
	struct row row = table_row(table);

	cell_workload(&row, node->load, cluster_naming(cluster, node)->title);
	cell(&row, "%s", cluster->reports[node->host]->host);
	return row;
}

struct libscols_table *status_io(const struct cluster *cluster)
{
	struct libscols_table *table = table_new(io_columns,
						 ARRAY_SIZE(io_columns));
	const struct srp_node *node;

	srp_for_each_workload(node, &cluster->step.tree) {
		const struct srp_load *load = node->load;
		struct row row;

		if (is_hidden(cluster, node))
			continue;
		row = workload_row(table, cluster, node);
		cell_time(&row, load->median_us);
		cell_time(&row, load->p99_us);
		cell_target(&row, load);
		cell(&row, load->flags & SRP_LOAD_QUICK ? "yes" : "-");
		cell_mib(&row, load->bytes_sec[0]);
		cell_mib(&row, load->bytes_sec[1]);
		cell_fraction(&row, load->raw_rate ? load->reads : SRP_UNKNOWN);
		cell_fraction(&row,
			      load->raw_rate ? load->random : SRP_UNKNOWN);
		cell_fraction(&row, load->hits);
		if (load->priority == SRP_NO_PRIORITY)
			cell(&row, "-");
		else
			cell(&row, "%u", load->priority);
		if (load->tuned_bytes_sec)
			cell_mib(&row, load->tuned_bytes_sec);
		else
			cell(&row, "-");
		cell_tuning(&row, cluster, load);
	}
	return table;
}

static void add_histogram(struct libscols_table *table,
			  const struct cluster *cluster,
			  const struct srp_node *node, enum srp_stat stat)
{
	for (u32 i = 0; i < SRP_NR_BUCKETS; i++) {
		u32 percent = min_t(u32,
				    node->load->histograms->percent[stat][i],
				    100);
		char bar[BAR_WIDTH + 1] = "";
		struct row row;

		if (!percent)
			continue;
		row = workload_row(table, cluster, node);
		cell(&row, "%s", stat_names[stat]);
		cell_whole(&row, srp_rate(bucket_bound(stat, i)));
		cell(&row, "%u%%", percent);
		memset(bar, '#', DIV_ROUND_UP(percent * BAR_WIDTH, 100));
		cell(&row, "%s", bar);
	}
}

struct libscols_table *status_histograms(const struct cluster *cluster)
{
	struct libscols_table *table = table_new(histogram_columns,
						 ARRAY_SIZE(histogram_columns));
	const struct srp_node *node;

	srp_for_each_workload(node, &cluster->step.tree) {
		if (is_hidden(cluster, node) || !node->load->histograms)
			continue;
		for (int stat = 0; stat < SRP_NR_STATS; stat++)
			add_histogram(table, cluster, node, stat);
	}
	return table;
}
