// SPDX-License-Identifier: GPL-2.0-or-later
/* Finding what a policy's lines refer to: parents, pools and profiles. */
#include "core/policy/index.h"

static int link_pool(struct srp_policy *policy, u32 index,
		     struct srp_error *err)
{
	struct srp_entry *pools = policy->pools.entries, *pool = &pools[index];
	size_t len = srp_path_parent(pool->name, strlen(pool->name));
	u32 twin = srp_policy_pool_by_id(policy, pool->id);
	const struct srp_entry *parent = srp_table_find_len(&policy->pools,
							    pool->name, len);

	pool->pool = parent ? parent - pools : 0;
	if (!parent)
		return srp_fail(
			err, pool->line,
			"pool %s needs its parent, pool %.*s, which is not defined",
			pool->name, (int)len, pool->name);
	/* A load that was merged from several pools has the pool id 0. */
	if (!pool->id)
		return srp_fail(
			err, pool->line,
			"pool %s has the checksum 0, which is reserved; rename it",
			pool->name);
	if (twin != index)
		return srp_fail(
			err, pools[twin].line,
			"pools %s and %s have the same checksum; rename one",
			pool->name, pools[twin].name);
	return 0;
}

static const struct srp_entry *profile_of(const struct srp_policy *policy,
					  const struct srp_entry *rule)
{
	if (!rule->profile_name)
		return NULL;
	return srp_table_find(&policy->profiles, rule->profile_name);
}

/* Whether @policy has what a rule or a profile names. */
int srp_rule_check_names(const struct srp_policy *policy,
			 const struct srp_entry *rule, struct srp_error *err)
{
	if (rule->pool_name && !srp_table_find(&policy->pools, rule->pool_name))
		return srp_fail(err, rule->line,
				"%s %s is in pool %s, which is not defined",
				srp_kind_names[rule->kind],
				srp_entry_word(rule), rule->pool_name);
	if (rule->profile_name && strcmp(rule->profile_name, SRP_NONE) != 0 &&
	    !profile_of(policy, rule))
		return srp_fail(
			err, rule->line,
			"%s %s uses profile %s, which must be defined while it is in use",
			srp_kind_names[rule->kind], srp_entry_word(rule),
			rule->profile_name);
	return 0;
}

static int link_rule(struct srp_policy *policy, struct srp_entry *rule,
		     struct srp_error *err)
{
	const struct srp_entry *profile = profile_of(policy, rule), *pool;
	const char *pool_name = rule->pool_name;

	if (profile) {
		srp_entry_take(rule, profile);
		rule->taken = profile->given & ~rule->given;
		pool_name = pool_name ?: profile->pool_name;
	}
	pool = srp_table_find(&policy->pools, pool_name ?: "/");
	rule->pool = pool ? pool - policy->pools.entries : 0;
	policy->rule_kinds |= BIT(rule->kind) & SRP_RULE_KINDS;
	policy->tunes |= rule->value[SRP_KEY_PRIORITY] != SRP_NO_PRIORITY;
	return srp_rule_check_names(policy, rule, err);
}

static int link_rules(struct srp_policy *policy, struct srp_table *table,
		      struct srp_error *err, struct srp_listener *listener)
{
	int ret = 0;

	for (u32 i = table->nr; i--;)
		ret |= srp_tell(listener, err,
				link_rule(policy, &table->entries[i], err));
	return ret;
}

/* @entry if it has @key, or else the nearest pool that does, or else the root. */
const struct srp_entry *srp_entry_source(const struct srp_policy *policy,
					 const struct srp_entry *entry,
					 enum srp_key key)
{
	const struct srp_entry *pools = policy->pools.entries;

	while (!((entry->given | entry->taken) & BIT_ULL(key)) &&
	       entry != pools)
		entry = &pools[entry->pool];
	return entry;
}

static void note_features(struct srp_policy *policy,
			  const struct srp_entry *pool)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (pool->value[SRP_KEY_CAPS + cap])
			policy->pool_cap_mask |= BIT(cap);
	policy->pools_burst |= srp_entry_bursting(pool) != 0;
	policy->tunes |= pool->value[SRP_KEY_PRIORITY] != SRP_NO_PRIORITY;
}

/*
 * The policy can be used even after -EINVAL: what names a missing pool is then
 * in the root, and a missing profile is empty. Errors overwrite each other, so
 * the entries are taken last to first.
 */
int srp_policy_link_all(struct srp_policy *policy, struct srp_error *err,
			struct srp_listener *listener)
{
	int ret = 0;

	if (srp_index_build(policy))
		return srp_no_memory(err);
	ret |= link_rules(policy, &policy->rules, err, listener);
	ret |= link_rules(policy, &policy->profiles, err, listener);
	for (u32 i = policy->pools.nr; i--;) {
		ret |= srp_tell(listener, err, link_pool(policy, i, err));
		note_features(policy, &policy->pools.entries[i]);
	}
	return ret ? -EINVAL : 0;
}
