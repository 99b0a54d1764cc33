/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Gives each LUN to one pattern of IO, since random IO breaks up streams. */
#ifndef SRPCTL_SEGREGATE_H
#define SRPCTL_SEGREGATE_H

#include "balance/survey.h"

void segregate_luns(struct survey *survey);
bool segregate_allows(const struct survey *survey,
		      const struct workload *workload, const struct lun *lun);

#endif
