/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Carries out moves, one at a time, through the administrator's program. */
#ifndef SRPCTL_MOVER_H
#define SRPCTL_MOVER_H

#include "balance/advice.h"
#include "balance/journal.h"

struct mover {
	const char *program;
	const char **arguments; /* end with NULL; may be NULL */
	u64 quiet_percent; /* of a LUN's performance */
	u64 patience_ms; /* for each move */
	bool at_once;
};

int mover_run(const struct mover *mover, struct advice *advice,
	      const struct survey *survey, struct journal *journal);

#endif
