/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Writing a region that holds nothing yet. */
#ifndef SRPCTL_BLANK_H
#define SRPCTL_BLANK_H

#include "region/members.h"

void blank_super(struct srp_super *super, u32 nr_slots, u32 slot_workloads);
int blank_check_room(const struct region *region,
		     const struct srp_super *super);
int blank_write_slots(const struct region *region, struct member *members);
int blank_write_names(const struct region *region, u32 slot);
int blank_write(const struct region *region);

#endif
