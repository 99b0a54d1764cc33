// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "region/verdict.h"
#include "show/filter.h"
#include "show/heading.h"
#include "show/view.h"
#include "util/alloc.h"
#include "util/fit.h"

#define NO_COLUMN (-1)
/* A blank line, the titles, what is not shown, and the shell's two prompts. */
#define SPARE_LINES 5
#define LEAST_ROWS 4

static const struct sacrifice node_sacrifices[] = {
	CUT(COLUMN_NAME, 36),	  CUT_HOST(COLUMN_HOST, 16),
	DROP(COLUMN_RAW),	  DROP(COLUMN_SHARES),
	DROP(COLUMN_DEMAND),	  DROP(COLUMN_ENTITLED),
	DROP(COLUMN_CREDIT),	  CUT_HOST(COLUMN_HOST, 9),
	DROP(COLUMN_RESERVATION), DROP(COLUMN_LIMIT),
	CUT(COLUMN_NAME, 24),	  DROP(COLUMN_DEVICE),
	CUT(COLUMN_NAME, 16),	  DROP(COLUMN_QUEUED),
	DROP(COLUMN_HOST),	  DROP(COLUMN_CHARGED),
};

/* Of host_columns[]: the name, RAW, SLOT, POLICY and DEPTH. */
static const struct sacrifice host_sacrifices[] = {
	CUT_HOST(0, 16), DROP(5), DROP(1), DROP(2), DROP(3),
};

/* Of lun_columns[]: the WWID and the name. */
static const struct sacrifice lun_sacrifices[] = {
	CUT(1, 20),
	CUT(0, 24),
	DROP(1),
};

const char *const view_sort_names[NR_NODE_COLUMNS] = {
	[COLUMN_NAME] = "name",
	[COLUMN_HOST] = "host",
	[COLUMN_RESERVATION] = "reservation",
	[COLUMN_LIMIT] = "limit",
	[COLUMN_CREDIT] = "credit",
	[COLUMN_SHARES] = "shares",
	[COLUMN_DEMAND] = "demand",
	[COLUMN_ENTITLED] = "entitled",
	[COLUMN_CHARGED] = "charged",
	[COLUMN_RAW] = "raw",
	[COLUMN_QUEUED] = "queued",
	[COLUMN_DEVICE] = "device",
	[COLUMN_VERDICT] = "verdict",
};

static double number_in(const char *cell)
{
	if (!strcmp(cell, "-"))
		return -INFINITY;
	return strcmp(cell, "max") ? strtod(cell, NULL) : INFINITY;
}

/* Names go up. Numbers go down, as do verdicts, which puts "short" first. */
static int compare(struct libscols_cell *left, struct libscols_cell *right,
		   void *data)
{
	const char *a = scols_cell_get_data(left),
		   *b = scols_cell_get_data(right);
	const struct view *view = data;
	int order = !scols_cell_get_userdata(left) -
		    !scols_cell_get_userdata(right);

	if (view->trouble_first && order)
		return order;
	if (view->sort <= COLUMN_HOST)
		order = strverscmp(a, b);
	else if (view->sort == COLUMN_VERDICT)
		order = strcmp(b, a);
	else
		order = (number_in(a) < number_in(b)) -
			(number_in(a) > number_in(b));
	return view->reverse ? -order : order;
}

/* Marks the cells to sort by of the lines in trouble, and of the pools above them. */
static void mark_trouble(struct libscols_table *table, enum node_column sort)
{
	struct libscols_iter *iter = must(scols_new_iter(SCOLS_ITER_FORWARD));
	struct libscols_line *line;

	while (!scols_table_next_line(table, iter, &line)) {
		const struct verdict *verdict = scols_line_get_userdata(line);

		for (struct libscols_line *at = line;
		     at && verdict_is_trouble(verdict);
		     at = scols_line_get_parent(at))
			scols_cell_set_userdata(scols_line_get_cell(at, sort),
						line);
	}
	scols_free_iter(iter);
}

static struct libscols_table *sorted_nodes(struct view view,
					   const struct cluster *cluster)
{
	struct libscols_table *table = status_nodes(
		cluster,
		NODES_BRIEF | (view.flat ? NODES_FLAT : 0) |
			(view.sort == COLUMN_CREDIT ? NODES_CREDIT : 0));
	struct libscols_column *column = scols_table_get_column(table,
								view.sort);

	mark_trouble(table, view.sort);
	scols_column_set_cmpfunc(column, compare, &view);
	scols_sort_table(table, column);
	return table;
}

/* The first line holds the columns' titles. It is empty if there are no rows. */
char *view_table(const struct view *view, const struct cluster *cluster,
		 const struct terminal *terminal)
{
	struct libscols_table *table;
	char *text;

	if (view->luns) {
		table = status_luns(&cluster->domain);
		table_fit(table, terminal->columns, lun_sacrifices,
			  ARRAY_SIZE(lun_sacrifices), NO_COLUMN);
	} else if (view->hosts) {
		table = status_hosts(cluster);
		table_fit(table, terminal->columns, host_sacrifices,
			  ARRAY_SIZE(host_sacrifices), NO_COLUMN);
	} else {
		table = sorted_nodes(*view, cluster);
		table_fit(table, terminal->columns, node_sacrifices,
			  ARRAY_SIZE(node_sacrifices), view->sort);
	}
	scols_table_enable_colors(table, terminal->colour);
	text = table_text(table);
	scols_unref_table(table);
	return text;
}

static void print_table(struct view view, const struct cluster *cluster,
			const struct terminal *terminal, const char *if_empty)
{
	char *text = view_table(&view, cluster, terminal);

	if (*text || if_empty)
		printf("\n%s\n", *text ? text : if_empty);
	free(text);
}

/* One screenful, unless @all is to be listed. */
void view_print(struct cluster *cluster, const struct terminal *terminal,
		bool all)
{
	char *heading = heading_text(cluster, terminal,
				     all ? INT_MAX : terminal->lines / 2);
	int rows = terminal->lines - count_lines(heading) - SPARE_LINES;
	u32 nr_hidden = all ? 0 : filter_keep(cluster, max(rows, LEAST_ROWS));

	fputs(heading, stdout);
	free(heading);
	if (all)
		print_table((struct view){ .hosts = true }, cluster, terminal,
			    NULL);
	if (all && cluster->domain.nr_luns > 1)
		print_table((struct view){ .luns = true }, cluster, terminal,
			    NULL);
	print_table((struct view){ .sort = COLUMN_CHARGED,
				   .trouble_first = true },
		    cluster, terminal, "No active workload matches.");
	if (nr_hidden)
		printf("And %u more: see --all, --pool, --host or --name.\n",
		       nr_hidden);
}
