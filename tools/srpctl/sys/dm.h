/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Asks the device mapper what lies at a sector of one of its devices. */
#ifndef SRPCTL_DM_H
#define SRPCTL_DM_H

#include <linux/dm-ioctl.h>
#include <sys/types.h>

#include "core/base/limits.h"

/* One line of a table. All in 512-byte sectors. */
struct dm_segment {
	char type[DM_MAX_TYPE_NAME + 1];
	u64 start, length;
	dev_t device; /* where a linear segment leads, */
	u64 offset; /* and to which sector */
};

int dm_find_segment(dev_t device, u64 sector, struct dm_segment *segment);

#endif
