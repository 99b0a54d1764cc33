// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "sys/dm.h"
#include "sys/queue.h"
#include "util/alloc.h"
#include "util/message.h"

/* What a step down returns, besides a negative errno. */
enum {
	ARRIVED,
	MOVED
};

static void move_to(struct queue *queue, dev_t device)
{
	queue->disk = device;
	sysfs_name(device, queue->name);
}

static int leave_partition(struct queue *queue, struct srp_error *why)
{
	dev_t disk;
	u64 start;

	if (sysfs_read_number(queue->disk, "start", &start) ||
	    sysfs_read_device(queue->disk, "../dev", &disk))
		return srp_fail(why, 0,
				"cannot tell where partition %s lies: %s",
				queue->name, strerror(errno));
	queue->sector += start;
	move_to(queue, disk);
	return MOVED;
}

static const char *objection_to(const char *target)
{
	static const struct {
		const char *target, *objection;
	} known[] = {
		{ "striped", "is striped, so its sectors are not in one run" },
		{ "thin", "is thin, so its sectors have no fixed place" },
		{ "crypt", "is encrypted, so the queue sees only ciphertext" },
		{ "raid", "is a RAID volume, which spans several disks" },
		{ "mirror", "is mirrored, so it spans several disks" },
		{ "multipath",
		  "is a multipath map with queue_mode bio, which takes no IO scheduler" },
	};

	for (size_t i = 0; i < ARRAY_SIZE(known); i++) {
		if (!strcmp(target, known[i].target))
			return known[i].objection;
	}
	return "is not a linear mapping";
}

static int leave_segment(struct queue *queue, const struct dm_segment *segment,
			 u64 sectors, struct srp_error *why)
{
	if (strcmp(segment->type, "linear") != 0 || !segment->nr_legs)
		return srp_fail(
			why, 0,
			"%s %s (target '%s'); use a partition or a linear LV",
			queue->name, objection_to(segment->type),
			segment->type);
	if (queue->sector + sectors > segment->start + segment->length)
		return srp_fail(
			why, 0,
			"the region is split between two segments of %s; make the LV with 'lvcreate --contiguous y'",
			queue->name);
	queue->sector = dm_leg_sector(segment, 0, queue->sector);
	move_to(queue, segment->legs[0].device);
	return MOVED;
}

static int leave_map(struct queue *queue, u64 sectors, struct srp_error *why)
{
	struct dm_map map;
	int ret = dm_map_read(&map, queue->disk);
	const struct dm_segment *segment = dm_map_segment(&map, queue->sector);

	if (segment)
		ret = leave_segment(queue, segment, sectors, why);
	else
		ret = srp_fail(why, 0, "cannot read the table of %s: %s",
			       queue->name, strerror(ret ? -ret : ENXIO));
	dm_map_release(&map);
	return ret;
}

/* A multipath map bypasses its paths' schedulers, and has the same sectors. */
static int prefer_multipath(struct queue *queue, struct srp_error *why)
{
	dev_t holder = sysfs_holder(queue->disk);
	struct dm_map map;
	bool is_path;
	int ret;

	if (!holder || !sysfs_has(holder, "dm"))
		return ARRIVED;
	ret = dm_map_read(&map, holder);
	is_path = dm_map_is_multipath(&map);
	dm_map_release(&map);
	if (ret && ret != -ENXIO)
		return srp_fail(
			why, 0,
			"cannot tell whether %s is a path of a multipath map: %s",
			queue->name, strerror(-ret));
	if (!is_path)
		return ARRIVED;
	move_to(queue, holder);
	return MOVED;
}

/* Whether it is an NVMe namespace with native multipath. Its paths have the queues. */
bool queue_is_namespace(const struct queue *queue)
{
	return !strncmp(queue->name, "nvme", strlen("nvme")) &&
	       !sysfs_has(queue->disk, "mq");
}

/* Lists the directories in /sys/block that have its schedulers. Use globfree(). */
void queue_directories(const struct queue *queue, glob_t *found)
{
	const char *namespace = strrchr(queue->name, 'n');
	char pattern[PATH_MAX];

	if (queue_is_namespace(queue))
		snprintf(pattern, sizeof(pattern), "/sys/block/%.*sc*%s",
			 (int)(namespace - queue->name), queue->name,
			 namespace);
	else
		snprintf(pattern, sizeof(pattern), "/sys/block/%s",
			 queue->name);
	glob(pattern, 0, NULL, found);
}

static int step(struct queue *queue, u64 sectors, struct srp_error *why)
{
	if (!sysfs_has(queue->disk, "dev"))
		return srp_fail(why, 0, "device %s is not in /sys/dev/block",
				queue->name);
	if (sysfs_has(queue->disk, "partition"))
		return leave_partition(queue, why);
	if (sysfs_has(queue->disk, "mq"))
		return prefer_multipath(queue, why);
	if (sysfs_has(queue->disk, "dm"))
		return leave_map(queue, sectors, why);
	if (sysfs_has(queue->disk, "md"))
		return srp_fail(
			why, 0,
			"%s is an md RAID array, which takes no IO scheduler",
			queue->name);
	if (queue_is_namespace(queue))
		return ARRIVED;
	return srp_fail(why, 0, "%s is bio-based, and takes no IO scheduler",
			queue->name);
}

/* Finds the disk on which the first @bytes of @device lie in one run. */
int queue_find(dev_t device, u64 bytes, struct queue *queue,
	       struct srp_error *why)
{
	int ret = MOVED;

	if (!device)
		return srp_fail(why, 0, "it is a file, not a block device");
	*queue = (struct queue){};
	move_to(queue, device);
	for (int layer = 0; layer < MAX_LAYERS && ret == MOVED; layer++)
		ret = step(queue, DIV_ROUND_UP(bytes, SECTOR_BYTES), why);
	if (ret == MOVED)
		return srp_fail(why, 0, "it lies on more than %d devices",
				MAX_LAYERS);

	snprintf(queue->path, sizeof(queue->path), "/dev/%s", queue->name);
	/* sysfs spells the slash in a name like cciss/c0d0 as '!'. */
	for (char *at = queue->path; (at = strchr(at, '!'));)
		*at = '/';
	return ret;
}

/* The queue that serves a disk in /sys/block. Says nothing. */
bool queue_of_disk(const char *name, struct queue *queue)
{
	struct srp_error why;

	return !queue_find(sysfs_disk(name), SRP_BLOCK, queue, &why);
}

/* As queue_find(), by name. A failure is told as "cannot @verb @path". */
int queue_beneath(const char *path, const char *verb, struct queue *queue)
{
	struct srp_error why;
	struct stat info;

	if (stat(path, &info))
		return fail("cannot find %s: %m", path);
	if (queue_find(S_ISBLK(info.st_mode) ? info.st_rdev : 0, SRP_BLOCK,
		       queue, &why))
		return fail("cannot %s %s: %s", verb, path, why.text);
	return 0;
}

/* The block devices that begin on it: itself, its partitions and its linear LVs. */
struct queue_device *queue_devices(const struct queue *queue, u32 *count)
{
	struct queue_device *devices;
	glob_t found;

	glob("/sys/class/block/*/dev", 0, NULL, &found);
	devices = xcalloc(found.gl_pathc, sizeof(*devices));
	*count = 0;
	for (size_t i = 0; i < found.gl_pathc; i++) {
		struct queue_device *next = &devices[*count];
		struct srp_error why;

		if (!sysfs_read_device(0, found.gl_pathv[i], &next->device) &&
		    !queue_find(next->device, SRP_BLOCK, &next->queue, &why) &&
		    next->queue.disk == queue->disk)
			++*count;
	}
	globfree(&found);
	return devices;
}

/* What an admin would call it, to be freed. */
char *device_path(dev_t device)
{
	char name[NAME_MAX + 1], *path;
	struct dm_map map = {};

	sysfs_name(device, name);
	if (!sysfs_has(device, "dm") || dm_map_read(&map, device))
		path = xasprintf("/dev/%s", name);
	else if (map.lv)
		path = xasprintf("/dev/%s/%s", map.vg, map.lv);
	else
		path = xasprintf("/dev/mapper/%s", map.name);
	dm_map_release(&map);
	return path;
}
