/* SPDX-License-Identifier: GPL-2.0-or-later */
/* This host's volumes, as the device mapper and sysfs have them now. */
#ifndef SRPCTL_VOLUMES_H
#define SRPCTL_VOLUMES_H

#include "labels/extents.h"
#include "sys/queue.h"

/* An active LV, or a whole LUN. */
struct volume {
	char *name; /* VG/LV, a LUN's alias, or its WWID */
	char *wwid; /* if the name is an alias */
	char *pool; /* the VG/LV in which a thin LV lies */
	u64 sectors;
	/* None if it cannot be told by its sectors. */
	const struct extent *extents;
	u32 nr_extents;
};

/* Where a device that was met on the way down begins. */
struct footing {
	dev_t device;
	struct queue queue;
	u64 diskseq; /* of that queue; 0 if the device has none */
	bool has_lv;
};

struct volumes {
	struct volume *all; /* the LVs by name, then the LUNs */
	struct footing *footings;
	u32 nr, nr_footings;
	struct extents extents;
};

int volumes_scan(struct volumes *volumes);
void volumes_release(struct volumes *volumes);
const struct volume *volumes_find(const struct volumes *volumes,
				  const char *name);
const struct queue *volumes_disk(const struct volumes *volumes, u64 diskseq);

#endif
