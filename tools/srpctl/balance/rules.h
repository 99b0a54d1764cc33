/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the administrator knows and the slots do not: Documentation/balancing.md. */
#ifndef SRPCTL_RULES_H
#define SRPCTL_RULES_H

#include "balance/survey.h"

enum rule_kind {
	RULE_MODEL,
	RULE_LUN,
	RULE_CGROUP,
	RULE_TOGETHER,
	RULE_APART,
	RULE_PIN,
	NR_RULE_KINDS
};

/* One line. Its strings lie in the text of the rules; NULL is not given. */
struct rule {
	enum rule_kind kind;
	u32 line;
	char **names; /* a REGION, or patterns of cgroups */
	u32 nr_names;
	const char *host, *region; /* only the cgroups there */
	const char *place; /* for the mover: a LUN's store or a cgroup's disk */
	u64 bytes; /* a LUN's free space or a cgroup's size */
	enum pattern pattern;
};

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
