/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One line of a device mapper's table, and where its sectors lie. */
#ifndef SRPCTL_DM_SEGMENT_H
#define SRPCTL_DM_SEGMENT_H

#include <sys/types.h>

#include "core/base/limits.h"

#define DM_TYPE_BYTES 16

/* All in 512-byte sectors. */
struct dm_leg {
	dev_t device;
	u64 offset;
};

struct dm_segment {
	char type[DM_TYPE_BYTES + 1];
	u64 start, length;
	/* The legs take turns by this much. If it is 0, each has every sector. */
	u64 chunk;
	struct dm_leg *legs; /* none if the sectors have no fixed place */
	u32 nr_legs;
	dev_t pool; /* of a thin segment */
};

void dm_segment_parse(struct dm_segment *segment, const char *params);
u64 dm_leg_sector(const struct dm_segment *segment, u32 leg, u64 sector);

#endif
