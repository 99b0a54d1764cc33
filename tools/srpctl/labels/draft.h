/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A table of names while it is drawn up. */
#ifndef SRPCTL_DRAFT_H
#define SRPCTL_DRAFT_H

#include "labels/sources.h"
#include "sys/label_table.h"

struct draft_line {
	char *label; /* as "vm db 101" */
	char *cgroup;
	u32 order;
};

struct draft {
	struct sources *sources;
	const char *cgroups; /* where they are mounted */
	struct srp_labels last; /* the table that it is to replace */
	struct draft_line *lines;
	u32 nr;
};

void draft_add(struct draft *draft, const char *label, const char *cgroup);
const char *draft_last_label(const struct draft *draft, const char *cgroup);
char *draft_finish(struct draft *draft);

#endif
