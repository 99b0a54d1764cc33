/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DISK_H
#define SRP_DISK_H

#include <linux/blkdev.h>

/* One of an NVMe namespace's paths. They have schedulers, and the namespace has none. */
static inline bool srp_disk_is_path(const struct gendisk *disk)
{
	return disk->flags & GENHD_FL_HIDDEN;
}

static inline bool srp_disk_dead(const struct gendisk *disk)
{
	return test_bit(GD_DEAD, &disk->state);
}

struct gendisk *srp_disk_find(struct gendisk *any, const char *name);
bool srp_disk_gone(struct gendisk *any, const char *name, u64 diskseq);
struct gendisk *srp_disk_head(struct gendisk *path);
void srp_disk_put(struct gendisk *disk);

#endif
