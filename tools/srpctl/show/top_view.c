// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "show/top_view.h"
#include "util/alloc.h"
#include "util/unicode.h"

/* Names are cut to this before any column goes, and then to the second. */
#define ROOMY_NAME 36
#define LEAST_NAME 16
#define ELLIPSIS "..."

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

char *view_heading(const struct cluster *cluster)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);

	status_summary(cluster, out);
	for (u32 i = 0; i < cluster->nr_warnings; i++) {
		char *warning = plain_text(cluster->warnings[i]);

		fprintf(out, "Warning: %s\n", warning);
		free(warning);
	}
	return text_close(&stream);
}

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
	int order;

	if (view->sort <= COLUMN_HOST)
		order = strverscmp(a, b);
	else if (view->sort == COLUMN_VERDICT)
		order = strcmp(b, a);
	else
		order = (number_in(a) < number_in(b)) -
			(number_in(a) > number_in(b));
	return view->reverse ? -order : order;
}

/* How far the longest line runs past @width. */
static int excess(struct libscols_table *table, int width)
{
	char *text = table_text(table);
	int longest = 0, length = 0;

	for (const char *at = text; *at; at++) {
		length = *at == '\n' ? 0 : length + !utf8_continues(*at);
		longest = max(longest, length);
	}
	free(text);
	return longest - width;
}

/* Cuts the start of the longest names: it is their ends that differ. */
static void shorten_names(struct libscols_table *table, int by, size_t least)
{
	struct libscols_iter *iter = must(scols_new_iter(SCOLS_ITER_FORWARD));
	struct libscols_line *line;
	size_t room = 0;

	while (!scols_table_next_line(table, iter, &line))
		room = max(room,
			   strlen(scols_cell_get_data(
				   scols_line_get_cell(line, COLUMN_NAME))));
	room = max(room - min_t(size_t, max(by, 0), room), least);
	scols_reset_iter(iter, SCOLS_ITER_FORWARD);
	while (!scols_table_next_line(table, iter, &line)) {
		const char *name = scols_cell_get_data(
			scols_line_get_cell(line, COLUMN_NAME));

		if (strlen(name) <= room)
			continue;
		name += strlen(name) - room + strlen(ELLIPSIS);
		while (utf8_continues(*name))
			name++;
		scols_line_refer_data(line, COLUMN_NAME,
				      xasprintf(ELLIPSIS "%s", name));
	}
	scols_free_iter(iter);
}

static void fit(struct libscols_table *table, enum node_column keep, int width)
{
	static const enum node_column dispensable[] = {
		COLUMN_RAW,	 COLUMN_SHARES, COLUMN_DEMAND,
		COLUMN_ENTITLED, COLUMN_LIMIT,	COLUMN_RESERVATION,
		COLUMN_CREDIT,
	};

	shorten_names(table, excess(table, width), ROOMY_NAME);
	for (size_t i = 0; i < ARRAY_SIZE(dispensable); i++) {
		if (excess(table, width) <= 0)
			return;
		if (dispensable[i] != keep)
			table_hide(table, dispensable[i]);
	}
	shorten_names(table, excess(table, width), LEAST_NAME);
}

/* The first line holds the columns' titles. */
char *view_table(const struct view *view, const struct cluster *cluster,
		 int width)
{
	struct libscols_table *table;
	char *text;

	if (view->luns) {
		table = status_luns(&cluster->domain);
	} else if (view->hosts) {
		table = status_hosts(cluster);
	} else {
		u32 flags = NODES_BRIEF | (view->flat ? NODES_FLAT : 0);
		struct view order = *view;
		struct libscols_column *column;

		if (view->sort == COLUMN_CREDIT)
			flags |= NODES_CREDIT;
		table = status_nodes(cluster, flags);
		column = scols_table_get_column(table, view->sort);
		scols_column_set_cmpfunc(column, compare, &order);
		scols_sort_table(table, column);
		fit(table, view->sort, width);
	}
	text = table_text(table);
	scols_unref_table(table);
	return text;
}
