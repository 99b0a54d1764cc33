/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Aligned tables and trees on standard output. */
#ifndef SRPCTL_TABLE_H
#define SRPCTL_TABLE_H

#include <libsmartcols.h>

#include "core/alloc/pool.h"

struct column {
	const char *title;
	int flags; /* SCOLS_FL_* */
};

/* A line, filled from left to right. */
struct row {
	struct libscols_line *line;
	size_t next;
};

struct libscols_table *table_new(const struct column *columns, size_t count);
struct row table_row(struct libscols_table *table);
struct row *table_tree(struct libscols_table *table,
		       const struct srp_tree *tree, const bool *hidden);
void table_hide(struct libscols_table *table, size_t column);
void table_finish(struct libscols_table *table);
char *table_text(struct libscols_table *table);

__printf(2, 3) void cell(struct row *row, const char *fmt, ...);
void cell_paint(struct row *row, const char *paint);
void cell_whole(struct row *row, u64 thousandths);
void cell_depth(struct row *row, u64 depth);
void cell_ms(struct row *row, u64 ns);
void cell_fraction(struct row *row, u16 fraction);
void cell_workload(struct row *row, const struct srp_load *load,
		   const char *title);
char *workload_title(const struct srp_load *load, const char *title);

#endif
