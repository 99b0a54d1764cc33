/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The text of 'srpctl top': sorted, and fitted to a width. */
#ifndef SRPCTL_TOP_VIEW_H
#define SRPCTL_TOP_VIEW_H

#include "show/status.h"

struct view {
	enum node_column sort;
	bool reverse, flat, hosts, luns;
};

extern const char *const view_sort_names[NR_NODE_COLUMNS];

char *view_heading(const struct cluster *cluster);
char *view_table(const struct view *view, const struct cluster *cluster,
		 int width);

#endif
