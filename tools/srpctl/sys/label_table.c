// SPDX-License-Identifier: GPL-2.0-or-later
#include "sys/label_table.h"
#include "sys/sysfs.h"
#include "util/alloc.h"
#include "util/message.h"

const struct label_table names_table = {
	.path = "/sys/kernel/srp/names",
	.kinds = BIT(SRP_VM) | BIT(SRP_POD),
};

const struct label_table volumes_table = {
	.path = "/sys/kernel/srp/volumes",
	.kinds = BIT(SRP_VOLUME),
};

/* One name that is not would have the whole table refused. */
bool label_name_is_sound(const char *name)
{
	size_t len = 0;

	while ((u8)name[len] > ' ' && name[len] != '=' && name[len] != 0x7f)
		len++;
	return len && len <= SRP_MAX_NAME && !name[len];
}

/* Not without the module, nor with that of the first release. */
bool label_table_exists(const struct label_table *table)
{
	return sysfs_has(0, table->path);
}

static bool try_parse(const struct label_table *table, const char *text,
		      struct srp_labels *labels, struct srp_error *err)
{
	int ret;

	*labels = (struct srp_labels){};
	ret = srp_labels_parse(labels, table->kinds, text, strlen(text), err);
	if (ret == -ENOMEM)
		out_of_memory();
	if (ret) {
		srp_labels_release(labels);
		*labels = (struct srp_labels){};
	}
	return !ret;
}

/* A text that is no table gives no labels. */
void label_table_parse(const struct label_table *table, const char *text,
		       struct srp_labels *labels)
{
	struct srp_error err;

	try_parse(table, text, labels, &err);
}

/* The text in force, or that of an empty table if it cannot be read. */
char *label_table_read(const struct label_table *table)
{
	size_t len;

	return sysfs_read_all(0, table->path, &len) ?:
		       must(strdup(SRP_LABELS_END));
}

void label_table_load(const struct label_table *table,
		      struct srp_labels *labels)
{
	char *text = label_table_read(table);

	label_table_parse(table, text, labels);
	free(text);
}

/* The caller holds the table's lock, and has since before it worked out @text. */
int label_table_write(const struct label_table *table, const char *text)
{
	struct srp_labels labels;
	struct srp_error err;
	char *old;
	bool same;

	if (!label_table_exists(table))
		return fail(
			"there is no %s: the module is not loaded, or is too old for labels; 'srpctl doctor' tells which",
			table->path);
	old = label_table_read(table);
	same = !strcmp(old, text);
	free(old);
	if (same)
		return 0;
	if (!try_parse(table, text, &labels, &err))
		return fail("cannot write %s: %s", table->path, err.text);
	srp_labels_release(&labels);
	if (write_attribute(table->path, text))
		return fail("cannot write %s: %m", table->path);
	return 0;
}
