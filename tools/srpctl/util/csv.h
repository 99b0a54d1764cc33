/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Splits text into records and fields, as spreadsheets write them. */
#ifndef SRPCTL_CSV_H
#define SRPCTL_CSV_H

#include "core/base/limits.h"

/* Set @rest, @delimiter and @next_line, and zero the others. */
struct csv {
	const char *rest;
	char delimiter;
	u32 next_line;

	/* The record last read, trimmed and without empty fields at its end. */
	u32 line;
	char **fields;
	u32 nr_fields;
	bool open_quote;
};

bool csv_next(struct csv *csv);
void csv_release(struct csv *csv);

/* A missing field is an empty one. */
static inline const char *csv_field(const struct csv *csv, u32 index)
{
	return index < csv->nr_fields ? csv->fields[index] : "";
}

#endif
