/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which LUNs hold a copy of what is to be read. */
#ifndef SRPCTL_REPLICAS_H
#define SRPCTL_REPLICAS_H

#include "place/candidate.h"

int replicas_narrow(const char *const *paths, struct candidate *luns,
		    u32 *count);

#endif
