/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A cluster's tables on a terminal: sorted, coloured and fitted to its width. */
#ifndef SRPCTL_VIEW_H
#define SRPCTL_VIEW_H

#include "show/status.h"
#include "util/terminal.h"

struct view {
	enum node_column sort;
	bool trouble_first; /* whatever the column says */
	bool reverse, flat, hosts, luns;
};

extern const char *const view_sort_names[NR_NODE_COLUMNS];

char *view_table(const struct view *view, const struct cluster *cluster,
		 const struct terminal *terminal);
void view_print(struct cluster *cluster, const struct terminal *terminal,
		bool all);

#endif
