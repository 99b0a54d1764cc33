/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Making a table narrow enough for a terminal. */
#ifndef SRPCTL_FIT_H
#define SRPCTL_FIT_H

#include "util/table.h"

/* One thing to give up: a column's texts are cut to this length, or with 0 it goes. */
struct sacrifice {
	int column;
	int least;
	bool is_host; /* its domain goes first */
};

/* clang-format off */
#define DROP(column) { column, 0, false }
#define CUT(column, least) { column, least, false }
#define CUT_HOST(column, least) { column, least, true }
/* clang-format on */

void table_fit(struct libscols_table *table, int width,
	       const struct sacrifice *order, size_t count, int keep);

#endif
