// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <unistd.h>

#include "region/blank.h"
#include "region/members.h"
#include "region/signature.h"
#include "sys/elevator.h"
#include "util/command.h"
#include "util/message.h"

#define MIB (1ULL << 20)
#define FORCE_HINT "--force overwrites it"

static u64 nr_hosts = SRP_DEFAULT_HOSTS;
static u64 nr_workloads = SRP_DEFAULT_SLOT_WORKLOADS;
static bool force;

/*
 * Returns a descriptor that keeps others from mounting the device meanwhile.
 * Not even --force gets past this: the kernel would write over the region.
 */
static int open_exclusive(const struct region *region)
{
	int fd = open(region->path,
		      O_RDONLY | O_CLOEXEC | (region->device ? O_EXCL : 0));
	char name[NAME_MAX + 1];
	dev_t holder;

	if (fd >= 0)
		return fd;
	if (errno != EBUSY)
		return fail("cannot open %s: %m", region->path);
	holder = sysfs_holder(region->device);
	if (!holder)
		return fail(
			"%s is in use: it is mounted, is swap, or is part of a device that is held",
			region->path);
	sysfs_name(holder, name);
	return fail("%s is in use: %s is built on it", region->path, name);
}

static int refuse_if_used_here(const struct region *region)
{
	dev_t partition = sysfs_partition(region->device);
	char name[NAME_MAX + 1];
	struct srp_error why;
	struct queue queue;
	u64 sector;

	if (partition) {
		sysfs_name(partition, name);
		return fail(
			"%s is in use: it has partitions, such as %s; name one of them, or " FORCE_HINT,
			region->path, name);
	}
	if (!queue_find(region->device, SRP_BLOCK, &queue, &why) &&
	    elevator_region(&queue, &sector) && sector >= queue.sector &&
	    sector - queue.sector < region->bytes / SECTOR_BYTES)
		return fail(
			"%s is in use: this host has joined a region on it; run 'srpctl leave', or " FORCE_HINT,
			region->path);
	return 0;
}

static int refuse_if_members(const struct region *region)
{
	u32 nr_slots = region->super.nr_slots;
	struct member *members = members_new(nr_slots);
	int ret = members_read(region, members, NULL);

	for (u32 i = 0; !ret && i < nr_slots; i++) {
		if (members[i].state >= MEMBER_DEAD)
			ret = fail(
				"%s is in use: it holds an srp region that host %s has not left; " FORCE_HINT,
				region->path, members[i].report.host);
	}
	members_free(members, nr_slots);
	return ret;
}

static int refuse_unless_blank(struct region *region)
{
	char name[SIGNATURE_NAME_BYTES];
	int ret;

	if (region->device && refuse_if_used_here(region))
		return -1;

	ret = region_probe(region);
	if (ret == -EIO)
		return -1;
	if (!ret && region->bytes >= srp_region_bytes(&region->super) &&
	    refuse_if_members(region))
		return -1;
	if (ret != -ENODATA)
		return fail("%s already holds an srp region; " FORCE_HINT,
			    region->path);

	ret = signature_find(region, name);
	if (ret > 0)
		return fail("%s is not blank: found its %s; " FORCE_HINT,
			    region->path, name);
	return ret;
}

static int format_exclusive(struct region *region, int exclusive_fd)
{
	char uuid[UUID_STR_LEN];
	struct srp_super super;
	u64 bytes;

	blank_super(&super, nr_hosts, nr_workloads);
	bytes = srp_region_bytes(&super);
	if (region->bytes < bytes)
		return fail(
			"%s is too small: it has %llu bytes, and %llu hosts with %llu workloads each need %llu (%llu MiB)",
			region->path, region->bytes, nr_hosts, nr_workloads,
			bytes, DIV_ROUND_UP(bytes, MIB));
	if (force ? signature_wipe_all(region) : refuse_unless_blank(region))
		return -1;

	region->super = super;
	if (blank_write(region))
		return -1;
	if (region->device && sysfs_partition(region->device) &&
	    ioctl(exclusive_fd, BLKRRPART))
		say("the kernel still lists the old partitions of %s: %m",
		    region->path);

	region_uuid(region, uuid);
	printf("Formatted %s for %llu hosts with %llu workloads each (UUID %s).\n",
	       region->path, nr_hosts, nr_workloads, uuid);
	return 0;
}

static int run_format(char *const *operands)
{
	struct region region;
	int exclusive_fd, ret = -1;

	if (region_open_blank(&region, operands[0], O_RDWR))
		return -1;
	exclusive_fd = open_exclusive(&region);
	if (exclusive_fd >= 0) {
		ret = format_exclusive(&region, exclusive_fd);
		close(exclusive_fd);
	}
	region_close(&region);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "hosts",
		.argument = "N",
		.help = "Room for N hosts (default: 64)",
		.number = &nr_hosts,
		.min = 1,
		.max = SRP_MAX_HOSTS,
	},
	{
		.name = "workloads",
		.argument = "N",
		.help = "Room for N active workloads on each (default: 200)",
		.number = &nr_workloads,
		.min = 1,
		.max = SRP_MAX_SLOT_WORKLOADS,
	},
	{
		.name = "force",
		.help = "Overwrite what is there, unless it is mounted or held",
		.set = &force,
	},
	{},
};

const struct command format_command = {
	.name = "format",
	.summary = "Write an empty region",
	.details =
		"Run it once, on any one host. With the defaults, 16 MiB is enough. It refuses\n"
		"a device that is in use or holds a file system, LVM, partitions or a region.",
	.example = "srpctl format /dev/san/srp",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_format,
};
