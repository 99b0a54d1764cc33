/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where a workload stands with the policy: what holds it back, and what would help. */
#ifndef SRPCTL_STANDING_H
#define SRPCTL_STANDING_H

#include "region/verdict.h"

/* These are stored in the history: never renumber them. */
enum hold {
	HOLD_UNKNOWN, /* it was not recorded */
	HOLD_NONE,
	HOLD_LIMIT, /* or a cap */
	HOLD_SPENT, /* likewise, now that its credit is gone */
	HOLD_PEAK, /* of a burst */
	HOLD_LOCAL, /* something that the cluster's policy does not have */
	HOLD_PRIORITY,
	HOLD_SHARES,
	HOLD_RESERVATIONS, /* the others', which leave nothing to share */
	NR_HOLDS
};

/* It owns its texts, which are NULL where they do not apply. */
struct standing {
	enum hold hold;
	char *pool;
	char *line; /* the start of the one that holds it back, as "pool /sales" */
	char *key, *value; /* on that line */
	char *better; /* a value that would give it about twice as much */
	const struct verdict *verdict; /* or NULL */
	double demand; /* in charged IOs a second; infinite for all it can get */
	double entitled;
	double target_ms, tail_ms; /* 0 without a target */
};

struct standing *standings_find(const struct cluster *cluster);
void standing_release(struct standing *standing);

#endif
