/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing a region that holds nothing yet. */
#ifndef SRPCTL_BLANK_H
#define SRPCTL_BLANK_H

#include "region/region.h"

void blank_super(struct srp_super *super, u32 nr_slots, u32 slot_workloads);
int blank_write(const struct region *region);

#endif
