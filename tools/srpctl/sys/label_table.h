/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The module's two tables of labels: Documentation/sysfs.md. */
#ifndef SRPCTL_LABEL_TABLE_H
#define SRPCTL_LABEL_TABLE_H

#include "core/policy/labels.h"

struct label_table {
	const char *path;
	unsigned int kinds; /* BIT() of each kind of line that it takes */
};

extern const struct label_table names_table, volumes_table;

bool label_name_is_sound(const char *name);
bool label_table_exists(const struct label_table *table);
void label_table_parse(const struct label_table *table, const char *text,
		       struct srp_labels *labels);
char *label_table_read(const struct label_table *table);
void label_table_load(const struct label_table *table,
		      struct srp_labels *labels);
int label_table_write(const struct label_table *table, const char *text);

#endif
