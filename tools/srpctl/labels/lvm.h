/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which LV each of LVM's devices belongs to. */
#ifndef SRPCTL_LVM_H
#define SRPCTL_LVM_H

#include "sys/dm.h"

bool lvm_is_part_of_lv(const struct dm_map *map);
bool lvm_is_visible(const struct dm_map *map);
char *lvm_owner(const struct dm_maps *maps, const struct dm_map *map);

#endif
