/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CONFIG_H
#define SRP_CONFIG_H

#include <linux/kref.h>
#include <linux/mutex.h>

#include "core/policy/policy.h"

/* The policy in force at some moment. */
struct srp_ruleset {
	struct kref ref;
	u64 serial; /* no two rulesets of any devices share one */
	struct srp_policy *policy;
};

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
		     bool rules_only, struct srp_error *err);
int srp_config_set_lun(struct srp_config *config, struct srp_policy *lun);
struct srp_ruleset *srp_ruleset_get(struct srp_config *config);
void srp_ruleset_put(struct srp_ruleset *ruleset);

#endif
