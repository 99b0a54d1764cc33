/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CATALOG_H
#define SRP_CATALOG_H

#include <linux/kref.h>

#include "core/policy/labels.h"

/* Each has its own supplier, and so is replaced by itself. */
enum srp_subject {
	SRP_NAMES, /* of cgroups */
	SRP_VOLUMES,
	SRP_NR_SUBJECTS
};

/* A host's labels on one subject, never changed once made. */
struct srp_catalog {
	struct kref ref;
	struct srp_labels labels;
	size_t len;
	char text[]; /* as it was written */
};

int srp_catalog_replace(enum srp_subject subject, const char *text, size_t len,
			struct srp_error *err);
struct srp_catalog *srp_catalog_get(enum srp_subject subject);
bool srp_catalog_is_current(enum srp_subject subject,
			    const struct srp_catalog *catalog);
void srp_catalog_put(struct srp_catalog *catalog);

int srp_catalogs_init(void);
void srp_catalogs_exit(void);

#endif
