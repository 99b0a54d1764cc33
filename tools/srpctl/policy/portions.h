/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Reservations that are written as a percentage of their pool's. */
#ifndef SRPCTL_PORTIONS_H
#define SRPCTL_PORTIONS_H

#include "policy/line.h"
#include "policy/remarks.h"

#define NO_PORTION U32_MAX

/* Each reservation that was written, in order. Start from zero. */
struct portions {
	struct portion *all;
	u32 nr;
};

void portions_note(struct portions *portions, const struct line *line,
		   u32 number, u32 fraction);
void portions_resolve(const struct portions *portions,
		      struct srp_policy *policy, struct remarks *remarks);
void portions_release(struct portions *portions);

#endif
