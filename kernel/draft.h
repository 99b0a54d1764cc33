/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A text that comes through sysfs a page at a time, until its line "end". */
#ifndef SRP_DRAFT_H
#define SRP_DRAFT_H

#include "core/policy/labels.h"

/* Start from zero. Its owner guards it. */
struct srp_draft {
	char *text;
	size_t len, room;
};

static inline bool srp_draft_complete(const struct srp_draft *draft)
{
	return srp_labels_complete(draft->text, draft->len);
}

int srp_draft_extend(struct srp_draft *draft, const char *text, size_t len,
		     size_t most, struct srp_error *err);
void srp_draft_drop(struct srp_draft *draft);

#endif
