// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Which rule a cgroup or a volume falls under.
 *
 * Among the rules of one kind, an exact name wins, and then the first line. Between
 * kinds, the first line does. But all of a host's own rules come before the LUN's.
 */
#include "core/policy/index.h"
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

/* How many rules, from the first, would beat @exact if they were patterns. */
static u32 nr_rivals(const struct srp_policy *policy,
		     const struct srp_entry *exact)
{
	if (!exact)
		return policy->rules.nr;
	return exact->local ? 0 : policy->nr_local;
}

static bool matches_path(const struct srp_entry *rule,
			 const struct srp_search *search)
{
	return srp_pattern_match(rule->name, search->text, search->len);
}

/*
 * The cgroup rule for this very cgroup, or NULL.
 *
 * A pattern matches only at its own depth. Searching only those means that each
 * is tried on one of a cgroup's ancestors, however many its owner has made.
 */
const struct srp_entry *srp_policy_match(const struct srp_policy *policy,
					 const char *path, size_t len)
{
	const struct srp_table *rules = &policy->rules;
	const struct srp_entry *exact = srp_table_find_len(rules, path, len);
	struct srp_search search = { .text = path,
				     .len = len,
				     .matches = matches_path };
	u32 depth = 0;

	if (len <= 1)
		return exact ?: &default_rule;
	for (size_t i = 0; i < len; i++)
		depth += path[i] == '/';
	if (depth > SRP_MAX_PATH / 2)
		return NULL;
	if (exact && exact->wild)
		exact = NULL;
	search.group = SRP_GROUP_CGROUPS + depth;
	search.before = nr_rivals(policy, exact);
	return srp_index_search(policy, &search) ?: exact;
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

static bool matches_label(const struct srp_entry *rule,
			  const struct srp_search *search)
{
	return srp_label_matches(rule, search->subject);
}

static const struct srp_entry *search_label(const struct srp_policy *policy,
					    const struct srp_label *label,
					    u32 group, u32 before)
{
	const char *names = strchr(label->text, ' ');
	struct srp_search search = { .group = group,
				     .before = before,
				     .text = names,
				     .len = strlen(names),
				     .matches = matches_label,
				     .subject = label };

	return srp_index_search(policy, &search);
}

static const struct srp_entry *exact_of(const struct srp_policy *policy,
					const struct srp_label *label)
{
	const struct srp_table *rules = &policy->rules;
	const struct srp_entry *first = NULL;
	char title[SRP_MAX_TITLE + 1];
	const char *name;
	size_t len;

	/* Several names can be reduced to one, so no table leads back from that. */
	if (label->reduced_to)
		return search_label(policy, label, SRP_GROUP_REDUCED_NAMES,
				    rules->nr);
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

/* The rule of the label's kind, or NULL. */
const struct srp_entry *srp_policy_match_label(const struct srp_policy *policy,
					       const struct srp_label *label)
{
	u32 group = label->reduced_to ? SRP_GROUP_REDUCED_PATTERNS :
					label->kind;
	const struct srp_entry *exact;

	if (!(policy->rule_kinds & BIT(label->kind)))
		return NULL;
	exact = exact_of(policy, label);
	return search_label(policy, label, group, nr_rivals(policy, exact)) ?:
		       exact;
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
