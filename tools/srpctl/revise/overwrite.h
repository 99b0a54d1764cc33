/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a format would destroy. */
#ifndef SRPCTL_OVERWRITE_H
#define SRPCTL_OVERWRITE_H

#include "region/region.h"

int overwrite_check(struct region *region, const struct srp_super *wanted);
int overwrite_anyway(struct region *region);

#endif
