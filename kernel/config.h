/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CONFIG_H
#define SRP_CONFIG_H

#include <linux/mutex.h>

#include "kernel/catalog.h"

/* The policy and the labels in force at some moment. */
struct srp_ruleset {
	struct kref ref;
	u64 serial; /* no two rulesets of any devices share one */
	struct srp_policy *policy;
	struct srp_ruleset *lender; /* whose policy that is, if not its own */
	struct srp_catalog *catalogs[SRP_NR_SUBJECTS];
};

static inline const struct srp_labels *srp_labels_of(
	const struct srp_ruleset *ruleset, enum srp_subject subject)
{
	return &ruleset->catalogs[subject]->labels;
}

struct srp_config {
	const char *disk_name;

	struct mutex mutex; /* guards these, and orders changes of active */
	struct srp_policy *local; /* as written to sysfs */
	struct srp_policy *lun; /* NULL without a region */
	bool flawed; /* the two do not fit together */

	spinlock_t lock; /* guards these; the IO path takes only this */
	struct srp_ruleset *active;
	u64 serial; /* active's */
};

int srp_config_init(struct srp_config *config, const char *disk_name);
void srp_config_release(struct srp_config *config);
int srp_config_write(struct srp_config *config, const char *text, size_t len,
		     unsigned int flags, struct srp_error *err);
int srp_config_set_lun(struct srp_config *config, struct srp_policy *lun);
void srp_config_relabel(struct srp_config *config);
struct srp_ruleset *srp_ruleset_get(struct srp_config *config);
void srp_ruleset_put(struct srp_ruleset *ruleset);

#endif
