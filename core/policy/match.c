// SPDX-License-Identifier: GPL-2.0-or-later
/* Which rule a cgroup falls under. */
#include "core/policy/policy.h"

static const struct srp_entry default_rule = {
	.kind = SRP_CGROUP,
	.value = {
		[SRP_KEY_LIMIT] = SRP_UNLIMITED,
		[SRP_KEY_SHARES] = SRP_DEFAULT_SHARES,
		[SRP_KEY_BURST] = SRP_DEFAULT_BURST,
		[SRP_KEY_PRIORITY] = SRP_NO_PRIORITY,
	},
};

/*
 * The rule for this very cgroup, or NULL. An exact path wins, then the first
 * line; but all of a host's own rules come before the LUN's.
 *
 * A pattern matches only at its own depth. Testing that first means that each
 * is tried on one of a cgroup's ancestors, however many its owner has made.
 */
const struct srp_entry *srp_policy_match(const struct srp_policy *policy,
					 const char *path, size_t len)
{
	const struct srp_table *rules = &policy->rules;
	const struct srp_entry *exact = srp_table_find_len(rules, path, len);
	u32 depth = 0;

	if (len <= 1)
		return exact ?: &default_rule;
	for (size_t i = 0; i < len; i++)
		depth += path[i] == '/';
	if (depth > SRP_MAX_PATH / 2)
		return NULL;
	if (exact && exact->wild)
		exact = NULL;
	for (u32 i = 0; i < rules->nr; i++) {
		const struct srp_entry *rule = &rules->entries[i];

		if (exact && (exact->local || !rule->local))
			break;
		if (rule->wild && rule->depth == depth &&
		    srp_pattern_match(rule->name, path, len))
			return rule;
		if (i % 256 == 255)
			cond_resched();
	}
	return exact;
}

/*
 * The rule for a cgroup's IO, never NULL. Sets @len to the length of the part
 * of @path that names the workload: 1 for the default workload.
 */
const struct srp_entry *srp_policy_owner(const struct srp_policy *policy,
					 const char *path, size_t *len)
{
	for (*len = strlen(path);; *len = srp_path_parent(path, *len)) {
		const struct srp_entry *rule = srp_policy_match(policy, path,
								*len);

		if (rule)
			return rule;
	}
}
