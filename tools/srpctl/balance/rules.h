/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the administrator knows and the slots do not: Documentation/balancing.md. */
#ifndef SRPCTL_RULES_H
#define SRPCTL_RULES_H

#include "balance/survey.h"

enum rule_kind {
	RULE_MODEL,
	RULE_LUN,
	RULE_CGROUP,
	RULE_VM,
	RULE_POD,
	RULE_VOLUME,
	RULE_TOGETHER,
	RULE_APART,
	RULE_PIN,
	NR_RULE_KINDS
};

/* A REGION, or a pattern of cgroups, VMs, pods or volumes. */
struct subject {
	char *text; /* as in "/db*" and "vm db*" */
	/* For names: one with just that rule, to match by. */
	struct srp_policy *policy;
};

/* One line. Its other strings lie in the text of the rules; NULL is not given. */
struct rule {
	enum rule_kind kind;
	u32 line;
	struct subject *subjects;
	u32 nr_subjects;
	const char *host, *region; /* only the workloads there */
	const char *place; /* for the mover: a store or a disk */
	u64 bytes; /* a LUN's free space or a workload's size */
	enum pattern pattern;
};

/* Whether it only gives the size and the disks of those that match. */
static inline bool rule_describes(const struct rule *rule)
{
	return rule->kind >= RULE_CGROUP && rule->kind <= RULE_VOLUME;
}

/* Start from zero, which is no rules. */
struct rules {
	const char *path;
	char *text;
	struct rule *list;
	u32 count;
};

int rules_read(struct rules *rules, const char *path, const char *encoding,
	       struct equation *equation);
void rules_release(struct rules *rules);

#endif
