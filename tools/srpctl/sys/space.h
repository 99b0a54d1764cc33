/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What LVM has allocated on each LUN, and what it has free. */
#ifndef SRPCTL_SPACE_H
#define SRPCTL_SPACE_H

#include "sys/queue.h"

#define UNKNOWN_BYTES U64_MAX

/* Start from zero. LVM is asked once, when it is first needed. */
struct space {
	bool asked;
	struct stretch *all;
	u32 nr;
};

u64 space_free(struct space *space, const char *region);
u64 space_taken(struct space *space, const char *region, const char *pattern);
void space_release(struct space *space);

#endif
