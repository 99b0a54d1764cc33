// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mount.h>
#include <unistd.h>

#include "region/blank.h"
#include "revise/overwrite.h"
#include "util/command.h"
#include "util/message.h"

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

static int format_exclusive(struct region *region, int exclusive_fd)
{
	char uuid[UUID_STR_LEN];
	struct srp_super super;

	blank_super(&super, nr_hosts, nr_workloads);
	if (blank_check_room(region, &super))
		return -1;
	if (force ? overwrite_anyway(region) : overwrite_check(region, &super))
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
		.help = "Overwrite what is there, unless it is mounted, held or being written",
		.set = &force,
	},
	{},
};

const struct command format_command = {
	.name = "format",
	.summary = "Write an empty region",
	.details =
		"Run it once, on any one host. With the defaults, 16 MiB is enough. It refuses\n"
		"a device that is open or in use, one that holds a file system, LVM, partitions\n"
		"or a region, and a large one that holds any data. To grow a region, use resize.",
	.example = "srpctl format /dev/san/srp",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_format,
};
