/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Follows the workloads that have moved since they were sampled. */
#ifndef SRPCTL_WHEREABOUTS_H
#define SRPCTL_WHEREABOUTS_H

#include "balance/journal.h"

void whereabouts_update(struct survey *survey, const struct journal *journal,
			u64 cooldown_ms);

#endif
