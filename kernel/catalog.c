// SPDX-License-Identifier: GPL-2.0-or-later
/* The labels that user space last gave this host. They outlast whoever gave them. */
#include <linux/overflow.h>
#include <linux/spinlock.h>

#include "kernel/catalog.h"

static DEFINE_SPINLOCK(catalogs_lock);
static struct srp_catalog *catalogs[SRP_NR_SUBJECTS];

static void free_catalog(struct kref *ref)
{
	struct srp_catalog *catalog = container_of(ref, struct srp_catalog,
						   ref);

	srp_labels_release(&catalog->labels);
	kvfree(catalog);
}

/* May sleep. */
void srp_catalog_put(struct srp_catalog *catalog)
{
	if (catalog)
		kref_put(&catalog->ref, free_catalog);
}

struct srp_catalog *srp_catalog_get(enum srp_subject subject)
{
	struct srp_catalog *catalog;

	spin_lock(&catalogs_lock);
	catalog = catalogs[subject];
	kref_get(&catalog->ref);
	spin_unlock(&catalogs_lock);
	return catalog;
}

bool srp_catalog_is_current(enum srp_subject subject,
			    const struct srp_catalog *catalog)
{
	return READ_ONCE(catalogs[subject]) == catalog;
}

int srp_catalog_replace(enum srp_subject subject, const char *text, size_t len,
			struct srp_error *err)
{
	unsigned int kinds = subject == SRP_VOLUMES ?
				     BIT(SRP_VOLUME) :
				     BIT(SRP_VM) | BIT(SRP_POD);
	struct srp_catalog *catalog, *old;
	int ret;

	catalog = kvzalloc(struct_size(catalog, text, len), GFP_KERNEL);
	if (!catalog)
		return srp_no_memory(err);
	kref_init(&catalog->ref);
	catalog->len = len;
	memcpy(catalog->text, text, len);
	ret = srp_labels_parse(&catalog->labels, kinds, text, len, err);
	if (ret) {
		srp_catalog_put(catalog);
		return ret;
	}

	spin_lock(&catalogs_lock);
	old = catalogs[subject];
	WRITE_ONCE(catalogs[subject], catalog);
	spin_unlock(&catalogs_lock);
	srp_catalog_put(old);
	return 0;
}

void srp_catalogs_exit(void)
{
	for (int subject = 0; subject < SRP_NR_SUBJECTS; subject++)
		srp_catalog_put(catalogs[subject]);
}

int srp_catalogs_init(void)
{
	struct srp_error *err = kmalloc(sizeof(*err), GFP_KERNEL);
	int ret = err ? 0 : -ENOMEM;

	for (int subject = 0; !ret && subject < SRP_NR_SUBJECTS; subject++)
		ret = srp_catalog_replace(subject, SRP_LABELS_END,
					  strlen(SRP_LABELS_END), err);
	if (ret)
		srp_catalogs_exit();
	kfree(err);
	return ret;
}
