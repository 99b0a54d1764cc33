// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which rule a cgroup or a volume falls under.
 *
 * Among the rules of one kind, an exact name wins, and then the first line. Between
 * kinds, the first line does. But all of a host's own rules come before the LUN's.
 */
#include "core/policy/labels.h"

static const struct srp_entry default_rule = {
	.kind = SRP_CGROUP,
	.value = {
		[SRP_KEY_LIMIT] = SRP_UNLIMITED,
		[SRP_KEY_SHARES] = SRP_DEFAULT_SHARES,
		[SRP_KEY_BURST] = SRP_DEFAULT_BURST,
		[SRP_KEY_PRIORITY] = SRP_NO_PRIORITY,
	},
};

/* The next pattern of @kind after @rule, or from the start, that would beat @exact. */
static const struct srp_entry *next_pattern(const struct srp_table *rules,
					    const struct srp_entry *rule,
					    enum srp_kind kind,
					    const struct srp_entry *exact)
{
	for (u32 i = rule ? rule - rules->entries + 1 : 0; i < rules->nr; i++) {
		rule = &rules->entries[i];
		if (exact && (exact->local || !rule->local))
			break;
		if (i % 256 == 255)
			cond_resched();
		if (rule->wild && rule->kind == kind)
			return rule;
	}
	return NULL;
}

/*
 * The cgroup rule for this very cgroup, or NULL.
 *
 * A pattern matches only at its own depth. Testing that first means that each
 * is tried on one of a cgroup's ancestors, however many its owner has made.
 */
const struct srp_entry *srp_policy_match(const struct srp_policy *policy,
					 const char *path, size_t len)
{
	const struct srp_table *rules = &policy->rules;
	const struct srp_entry *exact = srp_table_find_len(rules, path, len);
	const struct srp_entry *rule = NULL;
	u32 depth = 0;

	if (len <= 1)
		return exact ?: &default_rule;
	for (size_t i = 0; i < len; i++)
		depth += path[i] == '/';
	if (depth > SRP_MAX_PATH / 2)
		return NULL;
	if (exact && exact->wild)
		exact = NULL;
	while ((rule = next_pattern(rules, rule, SRP_CGROUP, exact)))
		if (rule->depth == depth &&
		    srp_pattern_match(rule->name, path, len))
			return rule;
	return exact;
}

#define for_each_name(name, len, label)           \
	for ((name) = strchr((label)->text, ' '); \
	     *(name)++ && ((len) = strcspn(name, " "), true); (name) += (len))

/* They must be of one kind. "vm *gold" does not match tag:gold. */
bool srp_label_matches(const struct srp_entry *rule,
		       const struct srp_label *label)
{
	const char *pattern = srp_entry_word(rule), *name;
	size_t len;

	if (label->reduced_to)
		return srp_machine_match(pattern, label);
	for_each_name(name, len, label) {
		if (rule->kind == SRP_VM &&
		    !strchr(pattern, ':') != !memchr(name, ':', len))
			continue;
		if (srp_pattern_match(pattern, name, len))
			return true;
	}
	return false;
}

/* Several names can be reduced to one, so no table leads back from that. */
static const struct srp_entry *exact_if_reduced(const struct srp_table *rules,
						const struct srp_label *label)
{
	for (u32 i = 0; i < rules->nr; i++) {
		const struct srp_entry *rule = &rules->entries[i];

		if (!rule->wild && rule->kind == label->kind &&
		    srp_label_matches(rule, label))
			return rule;
	}
	return NULL;
}

static const struct srp_entry *exact_of(const struct srp_table *rules,
					const struct srp_label *label)
{
	const struct srp_entry *first = NULL;
	char title[SRP_MAX_TITLE + 1];
	const char *name;
	size_t len;

	if (label->reduced_to)
		return exact_if_reduced(rules, label);
	for_each_name(name, len, label) {
		const struct srp_entry *rule;

		snprintf(title, sizeof(title), "%s %.*s",
			 srp_kind_names[label->kind], (int)len, name);
		rule = srp_table_find(rules, title);
		if (rule && !rule->wild && (!first || rule < first))
			first = rule;
	}
	return first;
}

/* The rule of the label's kind, or NULL. The policy must be linked. */
const struct srp_entry *srp_policy_match_label(const struct srp_policy *policy,
					       const struct srp_label *label)
{
	const struct srp_entry *exact, *rule = NULL;

	if (!(policy->rule_kinds & BIT(label->kind)))
		return NULL;
	exact = exact_of(&policy->rules, label);
	while ((rule = next_pattern(&policy->rules, rule, label->kind, exact)))
		if (srp_label_matches(rule, label))
			return rule;
	return exact;
}

/* Between rules of different kinds, the lower wins. "cgroup /" is last. */
u32 srp_rule_rank(const struct srp_policy *policy, const struct srp_entry *rule)
{
	if (rule->kind == SRP_CGROUP && !rule->depth)
		return U32_MAX;
	return rule - policy->rules.entries;
}

static const struct srp_entry *label_rule(const struct srp_policy *policy,
					  const struct srp_labels *labels,
					  const char *path, size_t len)
{
	const struct srp_label *label;
	struct srp_machine machine;

	if (!(policy->rule_kinds & SRP_LABEL_KINDS))
		return NULL;
	label = srp_cgroup_label(labels, path, len, &machine);
	return label ? srp_policy_match_label(policy, label) : NULL;
}

/* Whether @rule takes a cgroup out of the workload that an ancestor's @owner makes. */
static bool overrides(const struct srp_policy *policy,
		      const struct srp_entry *rule,
		      const struct srp_entry *owner)
{
	return rule->kind == owner->kind ||
	       srp_rule_rank(policy, rule) < srp_rule_rank(policy, owner);
}

/*
 * The rule for a cgroup's IO, never NULL. Sets @len to the length of the part
 * of @path that names the workload: 1 for the default workload. @labels may be NULL.
 */
const struct srp_entry *srp_policy_owner(const struct srp_policy *policy,
					 const struct srp_labels *labels,
					 const char *path, size_t *len)
{
	const struct srp_entry *owner = srp_policy_match(policy, "/", 1);

	*len = 1;
	for (size_t at = 0; path[at] && path[at + 1];) {
		const struct srp_entry *rules[2];

		at += 1 + strcspn(path + at + 1, "/");
		rules[0] = srp_policy_match(policy, path, at);
		rules[1] = label_rule(policy, labels, path, at);
		for (int i = 0; i < 2; i++) {
			if (rules[i] && overrides(policy, rules[i], owner)) {
				owner = rules[i];
				*len = at;
			}
		}
	}
	return owner;
}
