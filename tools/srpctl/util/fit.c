// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>

#include "util/alloc.h"
#include "util/fit.h"
#include "util/terminal.h"
#include "util/unicode.h"

#define ELLIPSIS "..."

/* How far the longest line runs past @width. */
static int excess(struct libscols_table *table, int width)
{
	char *text = table_text(table);
	int longest = 0;

	for (char *rest = text; rest;) {
		const char *line = strsep(&rest, "\n");

		longest = max(longest, text_width(line, strlen(line)));
	}
	free(text);
	return longest - width;
}

/* Paths differ at their ends, and other names at either. */
static char *shortened(const char *text, int room)
{
	size_t len = strlen(text), head = 0, tail = len;

	room -= (int)strlen(ELLIPSIS);
	while (!strchr("/.", *text) && text_width(text, head + 1) <= room / 2)
		head++;
	while (head && utf8_continues(text[head]))
		head--;
	room -= text_width(text, head);
	for (size_t at = len; at-- > head;) {
		if (!utf8_continues(text[at]) &&
		    text_width(text + at, len - at) <= room)
			tail = at;
	}
	return xasprintf("%.*s" ELLIPSIS "%s", (int)head, text, text + tail);
}

static bool has_domain(const char *host)
{
	return isalpha((u8)*host) && strchr(host, '.') &&
	       !strstr(host, ELLIPSIS);
}

/* Cuts the texts that are wider than @room. Returns how wide the widest was. */
static int cut_column(struct libscols_table *table, const struct sacrifice *of,
		      int room)
{
	int column = of->column;
	struct libscols_iter *iter = must(scols_new_iter(SCOLS_ITER_FORWARD));
	struct libscols_line *line;
	int widest = 0;

	while (!scols_table_next_line(table, iter, &line)) {
		const char *text =
			scols_cell_get_data(scols_line_get_cell(line, column));
		int width = text_width(text, strlen(text));
		char *shorter = NULL;

		widest = max(widest, width);
		if (room < INT_MAX && of->is_host && has_domain(text))
			shorter = must(strndup(text, strcspn(text, ".")));
		else if (width > room)
			shorter = shortened(text, room);
		if (shorter && scols_line_set_data(line, column, shorter))
			out_of_memory();
		free(shorter);
	}
	scols_free_iter(iter);
	return widest;
}

/* Makes the sacrifices in order, as far as is needed. The column @keep stays. */
void table_fit(struct libscols_table *table, int width,
	       const struct sacrifice *order, size_t count, int keep)
{
	int over = excess(table, width);

	for (const struct sacrifice *at = order;
	     over > 0 && at < order + count;) {
		int widest = at->least ? cut_column(table, at, INT_MAX) : 0;

		if (widest > at->least) {
			cut_column(table, at, max(widest - over, at->least));
		} else {
			if (!at->least && at->column != keep)
				table_hide(table, at->column);
			at++;
		}
		over = excess(table, width);
	}
}
