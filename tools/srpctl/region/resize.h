/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Changing how many hosts and workloads a region has room for. */
#ifndef SRPCTL_RESIZE_H
#define SRPCTL_RESIZE_H

#include "region/region.h"

struct srp_super resize_geometry(const struct srp_super *super, u32 nr_slots,
				 u32 slot_workloads);
int resize_to(struct region *region, const struct srp_super *target);
int resize_await(const char *path);

#endif
