/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Telling that a transfer did not get its rate, and why. */
#ifndef SRPCTL_SHORTFALL_H
#define SRPCTL_SHORTFALL_H

#include "place/candidate.h"

void shortfall_tell(const struct candidate *lun, const char *cgroup,
		    u64 promised, u64 elapsed_ns);

#endif
