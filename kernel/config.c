// SPDX-License-Identifier: GPL-2.0-or-later
/* The policy in force on a host: its own, or its own rules over the LUN's. */
#include "kernel/config.h"

static atomic64_t last_serial;

static void free_ruleset(struct kref *ref)
{
	struct srp_ruleset *ruleset = container_of(ref, struct srp_ruleset,
						   ref);

	for (int subject = 0; subject < SRP_NR_SUBJECTS; subject++)
		srp_catalog_put(ruleset->catalogs[subject]);
	if (ruleset->lender)
		srp_ruleset_put(ruleset->lender);
	else
		srp_policy_free(ruleset->policy);
	kfree(ruleset);
}

/* May sleep. */
void srp_ruleset_put(struct srp_ruleset *ruleset)
{
	if (ruleset)
		kref_put(&ruleset->ref, free_ruleset);
}

struct srp_ruleset *srp_ruleset_get(struct srp_config *config)
{
	struct srp_ruleset *ruleset;

	spin_lock(&config->lock);
	ruleset = config->active;
	kref_get(&ruleset->ref);
	spin_unlock(&config->lock);
	return ruleset;
}

/* It has the latest labels, and no policy yet. */
static struct srp_ruleset *new_ruleset(void)
{
	struct srp_ruleset *ruleset = kzalloc(sizeof(*ruleset), GFP_KERNEL);

	if (!ruleset)
		return NULL;
	kref_init(&ruleset->ref);
	ruleset->serial = atomic64_inc_return(&last_serial);
	for (int subject = 0; subject < SRP_NR_SUBJECTS; subject++)
		ruleset->catalogs[subject] = srp_catalog_get(subject);
	return ruleset;
}

static struct srp_ruleset *combine(const struct srp_policy *local,
				   const struct srp_policy *lun)
{
	struct srp_ruleset *ruleset = new_ruleset();

	if (!ruleset)
		return NULL;
	ruleset->policy = lun ? srp_policy_overlay(lun, local) :
				srp_policy_new(local);
	if (ruleset->policy)
		return ruleset;
	srp_ruleset_put(ruleset);
	return NULL;
}

static void activate(struct srp_config *config, struct srp_ruleset *ruleset)
{
	lockdep_assert_held(&config->mutex);
	spin_lock(&config->lock);
	swap(config->active, ruleset);
	WRITE_ONCE(config->serial, config->active->serial);
	spin_unlock(&config->lock);
	srp_ruleset_put(ruleset);
}

static bool has_latest_labels(const struct srp_ruleset *ruleset)
{
	for (int subject = 0; subject < SRP_NR_SUBJECTS; subject++)
		if (!srp_catalog_is_current(subject,
					    ruleset->catalogs[subject]))
			return false;
	return true;
}

/* Takes up the host's latest labels, memory permitting. */
void srp_config_relabel(struct srp_config *config)
{
	struct srp_ruleset *active, *ruleset;

	mutex_lock(&config->mutex);
	active = config->active;
	ruleset = has_latest_labels(active) ? NULL : new_ruleset();
	if (ruleset) {
		ruleset->policy = active->policy;
		ruleset->lender = active->lender ?: active;
		kref_get(&ruleset->lender->ref);
		activate(config, ruleset);
	}
	mutex_unlock(&config->mutex);
}

/*
 * Puts the two in force. A local rule can outlive its pool, or no longer fit in
 * it, when the LUN's policy changes or goes. That cannot be refused, so unless
 * @strict a flaw is only logged: the allocator copes with it.
 */
static int install(struct srp_config *config, struct srp_policy *local,
		   struct srp_policy *lun, bool strict, struct srp_error *err)
{
	struct srp_ruleset *ruleset = combine(local, lun);
	int ret;

	if (!ruleset)
		return srp_no_memory(err);
	ret = srp_policy_link(ruleset->policy, err) ?:
		      srp_policy_admit(ruleset->policy, err);
	if (ret == -ENOMEM || (ret && strict)) {
		srp_ruleset_put(ruleset);
		return ret;
	}
	config->flawed = ret;
	if (config->flawed)
		pr_warn("srp %s: mend this host's own rules: %s\n",
			config->disk_name, err->text);
	activate(config, ruleset);
	return 0;
}

/*
 * A flawed policy takes writes that leave it flawed, or it could not be mended
 * a line at a time. But the lines just written must name only what exists.
 */
static int check_new_rules(const struct srp_policy *local,
			   const struct srp_policy *lun, struct srp_error *err)
{
	for (u32 i = 0; i < local->rules.nr; i++) {
		const struct srp_entry *rule = &local->rules.entries[i];

		if (rule->line && srp_rule_check_names(lun ?: local, rule, err))
			return -EINVAL;
	}
	return 0;
}

/*
 * Applies lines written to sysfs, all of them or none. With SRP_PARSE_REMOVE in
 * @flags they edit the host's own, and without it they take the place of those.
 */
int srp_config_write(struct srp_config *config, const char *text, size_t len,
		     unsigned int flags, struct srp_error *err)
{
	bool edits = flags & SRP_PARSE_REMOVE;
	struct srp_policy *local = NULL;
	int ret;

	mutex_lock(&config->mutex);
	ret = srp_policy_parse(edits ? config->local : NULL, text, len, flags,
			       &local, err);
	if (!ret)
		ret = check_new_rules(local, config->lun, err);
	if (!ret)
		ret = install(config, local, config->lun,
			      !edits || !config->flawed, err);
	if (!ret)
		swap(config->local, local);
	mutex_unlock(&config->mutex);
	srp_policy_free(local);
	return ret;
}

/* Takes over @lun, which is NULL on leaving. Fails only for want of memory. */
int srp_config_set_lun(struct srp_config *config, struct srp_policy *lun)
{
	struct srp_error *err = kmalloc(sizeof(*err), GFP_KERNEL);
	int ret = -ENOMEM;

	mutex_lock(&config->mutex);
	if (err)
		ret = install(config, config->local, lun, false, err);
	if (!ret)
		swap(config->lun, lun);
	mutex_unlock(&config->mutex);
	srp_policy_free(lun);
	kfree(err);
	return ret;
}

/* Even after a failure, srp_config_release() must follow. */
int srp_config_init(struct srp_config *config, const char *disk_name)
{
	config->disk_name = disk_name;
	mutex_init(&config->mutex);
	spin_lock_init(&config->lock);
	config->local = srp_policy_new(NULL);
	return config->local ? srp_config_set_lun(config, NULL) : -ENOMEM;
}

void srp_config_release(struct srp_config *config)
{
	srp_ruleset_put(config->active);
	srp_policy_free(config->local);
	srp_policy_free(config->lun);
}
