/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The device mapper's devices and their tables. Asking does no IO to any disk. */
#ifndef SRPCTL_DM_H
#define SRPCTL_DM_H

#include "sys/dm_segment.h"

struct dm_map {
	dev_t device;
	char *name;
	/* NULL unless it is LVM's. The layer is as "real" or "tpool", or empty. */
	char *vg, *lv, *layer;
	struct dm_segment *segments; /* in order */
	u32 nr_segments;
};

struct dm_maps {
	struct dm_map *all; /* by device */
	u32 nr;
};

/* Both are silent, and return 0 or a negative errno. Release the result either way. */
int dm_map_read(struct dm_map *map, dev_t device);
int dm_maps_read(struct dm_maps *maps);

void dm_map_release(struct dm_map *map);
void dm_maps_release(struct dm_maps *maps);
const struct dm_map *dm_maps_find(const struct dm_maps *maps, dev_t device);
const struct dm_segment *dm_map_segment(const struct dm_map *map, u64 sector);
bool dm_map_is_multipath(const struct dm_map *map);
u64 dm_map_sectors(const struct dm_map *map);

#endif
