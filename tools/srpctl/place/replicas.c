// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "place/replicas.h"
#include "sys/domain.h"
#include "util/message.h"

/* The disk beneath a device, or beneath a file's file system; else 0. */
static dev_t disk_beneath(const struct stat *info)
{
	dev_t device = S_ISBLK(info->st_mode) ? info->st_rdev : info->st_dev;
	struct srp_error why;
	struct queue queue;

	return queue_find(device, SRP_BLOCK, &queue, &why) ? 0 : queue.disk;
}

/* The LUNs of a domain share its capacity, and its region stands for them all. */
static bool same_domain(dev_t one, dev_t other)
{
	struct queue queue = { .disk = one };
	struct domain domain;
	bool same;

	sysfs_name(one, queue.name);
	same = domain_read(&domain, &queue) && domain_lun(&domain, other);
	domain_release(&domain);
	return same;
}

static bool holds(const struct candidate *lun, const struct stat *replica)
{
	struct stat region;
	dev_t disk;

	if (stat(lun->path, &region))
		return false;
	if (region.st_dev == replica->st_dev &&
	    region.st_ino == replica->st_ino)
		return true;
	disk = S_ISBLK(region.st_mode) ? disk_beneath(&region) : 0;
	return disk && (disk == disk_beneath(replica) ||
			same_domain(disk, disk_beneath(replica)));
}

static void locate(const char *path, struct candidate *luns, u32 count)
{
	struct stat replica;

	if (stat(path, &replica)) {
		say("warning: cannot find the replica %s: %m", path);
		return;
	}
	for (struct candidate *lun = luns; lun < luns + count; lun++) {
		if (!holds(lun, &replica))
			continue;
		if (!lun->replica)
			lun->replica = path;
		return;
	}
	say("warning: the replica %s is on none of these LUNs", path);
}

/* Keeps the LUNs that hold one of @paths, which end with NULL. */
int replicas_narrow(const char *const *paths, struct candidate *luns,
		    u32 *count)
{
	u32 kept = 0;

	for (; *paths; paths++)
		locate(*paths, luns, *count);
	for (u32 i = 0; i < *count; i++) {
		if (luns[i].replica)
			luns[kept++] = luns[i];
	}
	*count = kept;
	return kept ? 0 : fail("none of these LUNs holds a replica");
}
