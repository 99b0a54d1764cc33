/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The two renderings of 'srpctl status', and the parts that 'top' shares. */
#ifndef SRPCTL_STATUS_H
#define SRPCTL_STATUS_H

#include "region/cluster.h"
#include "util/json_out.h"
#include "util/table.h"

enum node_column {
	COLUMN_NAME,
	COLUMN_HOST,
	COLUMN_RESERVATION,
	COLUMN_LIMIT,
	COLUMN_CREDIT,
	COLUMN_SHARES,
	COLUMN_DEMAND,
	COLUMN_ENTITLED,
	COLUMN_CHARGED,
	COLUMN_RAW,
	COLUMN_QUEUED,
	COLUMN_DEVICE,
	COLUMN_VERDICT,
	NR_NODE_COLUMNS
};

/* Flags for status_nodes(). */
#define NODES_FLAT BIT(0) /* the workloads alone, with no tree */
#define NODES_BRIEF BIT(1) /* the verdicts in few words */
#define NODES_CREDIT BIT(2) /* that column, even if nothing has a credit */

void status_summary(const struct cluster *cluster, FILE *out);
struct libscols_table *status_hosts(const struct cluster *cluster);
struct libscols_table *status_nodes(const struct cluster *cluster, u32 flags);
struct libscols_table *status_luns(const struct domain *domain);
struct libscols_table *status_io(const struct cluster *cluster);
struct libscols_table *status_histograms(const struct cluster *cluster);

extern const char *const stat_names[SRP_NR_STATS];

void status_print_text(const struct cluster *cluster, bool histograms);
void status_put_json(struct json_object *object, const struct cluster *cluster);
void status_put_luns(struct json_object *list, const struct domain *domain);

#endif
