/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The lines in which two policies differ. */
#ifndef SRPCTL_DIFFERENCE_H
#define SRPCTL_DIFFERENCE_H

#include "core/policy/policy.h"

struct changed_line {
	char *before, *after; /* either may be NULL */
};

struct difference {
	struct changed_line *lines;
	u32 nr, nr_removed;
	bool reordered; /* where the order matters */
};

struct json_object;

void difference_find(struct difference *difference,
		     const struct srp_policy *old,
		     const struct srp_policy *new);
char *difference_text(const struct difference *difference);
void put_difference(struct json_object *object,
		    const struct difference *difference);
void difference_release(struct difference *difference);

#endif
