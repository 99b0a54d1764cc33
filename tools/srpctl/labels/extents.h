/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The runs of sectors that volumes lie on. */
#ifndef SRPCTL_EXTENTS_H
#define SRPCTL_EXTENTS_H

#include "core/base/limits.h"

struct extent {
	u32 volume; /* an index */
	u64 diskseq;
	u64 start, end;
};

/* Two volumes that map the same sectors. */
struct overlap {
	u32 volumes[2];
	u64 diskseq;
};

struct extents {
	struct extent *all;
	struct overlap *overlaps; /* once settled */
	u32 nr, nr_overlaps;
};

void extents_add(struct extents *extents, struct extent extent);
void extents_settle(struct extents *extents);
void extents_release(struct extents *extents);

#endif
