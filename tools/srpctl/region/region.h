/* SPDX-License-Identifier: GPL-2.0-or-later */
/* IO on a region, in a block device or a regular file. */
#ifndef SRPCTL_REGION_H
#define SRPCTL_REGION_H

#include <sys/types.h>
#include <uuid.h>

#include "sys/queue.h"

struct region {
	const char *path; /* not owned */
	int fd;
	dev_t device; /* 0 for a regular file */
	dev_t witness; /* 0, or from stall_witness() to give up in a stall */
	u64 start; /* in bytes; 0 unless opened through the disk beneath it */
	u64 bytes; /* from there to the end of the device */
	struct srp_super super;
};

int region_open_blank(struct region *region, const char *path, int flags);
int region_open_beneath(struct region *region, const struct queue *queue,
			u64 sector);
int region_probe(struct region *region);
int region_changed(const struct region *region);
int region_check_unchanged(const struct region *region);
bool region_is_at(const char *path);
char *region_identify(const char *path);
char *region_nearby(dev_t device);
bool region_is_oversized(const struct region *region);
int region_refuse_absent(const struct region *region, const char *otherwise);
int region_check(const struct region *region, int probed);
int region_open(struct region *region, const char *path, int flags);
void region_close(struct region *region);

/* Buffers come from xblocks(), and lengths are rounded up to whole blocks. */
int region_read(const struct region *region, u64 offset, void *buf, size_t len);
int region_write(const struct region *region, u64 offset, const void *buf,
		 size_t len);
int region_write_super(const struct region *region);

void region_uuid(const struct region *region, char text[UUID_STR_LEN]);

#endif
