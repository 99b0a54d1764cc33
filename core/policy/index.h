/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finding the first pattern that matches a name, without trying them all. */
#ifndef SRP_INDEX_H
#define SRP_INDEX_H

#include "core/policy/policy.h"

/* A search is among the rules of one group. Those of labels go by their kinds. */
enum {
	/* The vm rules as a machine's scope would show them: see machine.c. */
	SRP_GROUP_REDUCED_NAMES = SRP_NR_KINDS,
	SRP_GROUP_REDUCED_PATTERNS,
	SRP_GROUP_CGROUPS, /* plus their depth */
};

static inline u32 srp_pattern_group(const struct srp_entry *rule)
{
	if (rule->kind == SRP_CGROUP)
		return SRP_GROUP_CGROUPS + rule->depth;
	return rule->kind;
}

struct srp_search {
	u32 group;
	u32 before; /* only rules of a lower index count */
	const char *text; /* the name, or several; not empty */
	size_t len;
	/* Is asked at most once of a rule, and only if @text might match it. */
	bool (*matches)(const struct srp_entry *rule,
			const struct srp_search *search);
	const void *subject; /* for its use */
};

int srp_index_build(struct srp_policy *policy);
const struct srp_entry *srp_index_search(const struct srp_policy *policy,
					 const struct srp_search *search);

#endif
