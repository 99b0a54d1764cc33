// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * An LV that is more than a list of segments is made of several devices: layers,
 * as "vg-db-real" beneath a snapshot's origin, and sub-LVs, as "vg-db_rimage_0".
 */
#include "labels/lvm.h"
#include "sys/sysfs.h"
#include "util/alloc.h"

/* No LV of an admin's may begin with this, or hold one of the marks below. */
#define PVMOVE "pvmove"

/* The length of an LV's name, up to the mark that makes it a sub-LV's. */
static size_t stem_len(const char *lv)
{
	static const char *const marks[] = {
		"_cdata", "_cmeta",  "_corig", "_cpool",   "_cvol",   "_imeta",
		"_iorig", "_mimage", "_mlog",  "_pmspare", "_rimage", "_rmeta",
		"_tdata", "_tmeta",  "_vdata", "_vorigin", "_wcorig",
	};
	size_t len = strlen(lv);

	for (size_t i = 0; i < ARRAY_SIZE(marks); i++) {
		const char *mark = strstr(lv, marks[i]);

		if (mark)
			len = min_t(size_t, len, mark - lv);
	}
	return len;
}

static bool is_sub_lv(const struct dm_map *map)
{
	return map->lv[stem_len(map->lv)];
}

/* pvmove's mirror is not: it carries pieces of all the LVs that are moving. */
bool lvm_is_part_of_lv(const struct dm_map *map)
{
	return map && map->lv && *map->lv &&
	       strncmp(map->lv, PVMOVE, strlen(PVMOVE)) != 0;
}

/* Whether it is the device that the LV's users open. */
bool lvm_is_visible(const struct dm_map *map)
{
	return !*map->layer && !is_sub_lv(map);
}

/* "VG/LV". A cache is not named after the LV that it serves, so holders are asked. */
char *lvm_owner(const struct dm_maps *maps, const struct dm_map *map)
{
	for (u32 i = 0; i < maps->nr && is_sub_lv(map); i++) {
		const struct dm_map *holder =
			dm_maps_find(maps, sysfs_holder(map->device));

		if (!lvm_is_part_of_lv(holder))
			break;
		map = holder;
	}
	return xasprintf("%s/%.*s", map->vg, (int)stem_len(map->lv), map->lv);
}
