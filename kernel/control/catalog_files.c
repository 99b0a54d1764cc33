// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The files in /sys/kernel/srp/: Documentation/sysfs.md.
 *
 * sysfs passes a page at a time and reports no close. So the pieces of a table are
 * gathered in a draft, which is put in force when its last line has come.
 */
#include <linux/kobject.h>
#include <linux/sched/mm.h>

#include "kernel/control/catalog_files.h"
#include "kernel/control/roster.h"
#include "kernel/draft.h"

struct catalog_file {
	struct bin_attribute attr;
	enum srp_subject subject;

	struct mutex mutex; /* guards the rest */
	const struct file *writer; /* only compared */
	struct srp_draft draft;
	struct srp_error err;
};

static struct kobject *dir;
static struct catalog_file files[SRP_NR_SUBJECTS];

static void drop_draft(struct catalog_file *file)
{
	srp_draft_drop(&file->draft);
	file->writer = NULL;
}

static int take_piece(struct catalog_file *file, const char *text, size_t len)
{
	int ret = srp_draft_extend(&file->draft, text, len,
				   SRP_MAX_LABELS_BYTES, &file->err);

	if (!ret && !srp_draft_complete(&file->draft))
		return 0;
	if (!ret)
		ret = srp_catalog_replace(file->subject, file->draft.text,
					  file->draft.len, &file->err);
	drop_draft(file);
	if (ret)
		pr_warn("srp: %s: line %u: %s\n", file->attr.attr.name,
			file->err.line, file->err.text);
	else
		srp_roster_relabel();
	return ret;
}

static ssize_t write_catalog(struct file *filp, struct kobject *kobj,
			     srp_bin_attr_t *attr, char *buf, loff_t offset,
			     size_t len)
{
	struct catalog_file *file = container_of(attr, struct catalog_file,
						 attr);
	unsigned int noio;
	int ret = -ESTALE;

	if (!capable(CAP_SYS_ADMIN))
		return -EPERM;
	noio = memalloc_noio_save();
	mutex_lock(&file->mutex);
	if (!offset) {
		drop_draft(file);
		file->writer = filp;
	}
	if (file->writer == filp && offset == file->draft.len)
		ret = take_piece(file, buf, len);
	mutex_unlock(&file->mutex);
	memalloc_noio_restore(noio);
	return ret ?: len;
}

static ssize_t read_catalog(struct file *filp, struct kobject *kobj,
			    srp_bin_attr_t *attr, char *buf, loff_t offset,
			    size_t len)
{
	struct srp_catalog *catalog = srp_catalog_get(
		container_of(attr, struct catalog_file, attr)->subject);
	ssize_t ret = memory_read_from_buffer(buf, len, &offset, catalog->text,
					      catalog->len);

	srp_catalog_put(catalog);
	return ret;
}

void srp_catalog_files_exit(void)
{
	/* This waits for readers and writers. */
	kobject_del(dir);
	kobject_put(dir);
	for (int subject = 0; subject < SRP_NR_SUBJECTS; subject++)
		drop_draft(&files[subject]);
}

static int add_file(enum srp_subject subject, const char *name)
{
	struct catalog_file *file = &files[subject];

	sysfs_bin_attr_init(&file->attr);
	file->attr.attr.name = name;
	file->attr.attr.mode = 0644;
	file->attr.read = read_catalog;
	file->attr.write = write_catalog;
	file->subject = subject;
	mutex_init(&file->mutex);
	return sysfs_create_bin_file(dir, &file->attr);
}

int srp_catalog_files_init(void)
{
	int ret;

	dir = kobject_create_and_add("srp", kernel_kobj);
	if (!dir)
		return -ENOMEM;
	ret = add_file(SRP_NAMES, "names") ?: add_file(SRP_VOLUMES, "volumes");
	if (ret)
		srp_catalog_files_exit();
	return ret;
}
