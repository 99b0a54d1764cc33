// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "region/region.h"
#include "region/stall.h"
#include "sys/domain.h"
#include "util/alloc.h"
#include "util/message.h"

/* Eight times what the defaults take. A device this large was made for data. */
#define OVERSIZED_BYTES (128ULL << 20)

static int fail_to_open(const char *path)
{
	return fail("cannot open %s: %m%s", path,
		    errno == EACCES && geteuid() ? "; run this as root" : "");
}

/* Opens a device or file whatever it holds. @flags are open()'s. */
int region_open_blank(struct region *region, const char *path, int flags)
{
	struct stat info;
	off_t bytes;

	*region = (struct region){ .path = path, .fd = -1 };
	if (stat(path, &info))
		return fail_to_open(path);
	if (S_ISBLK(info.st_mode)) {
		region->device = info.st_rdev;
		/* Other hosts write here, so the page cache would lie. */
		flags |= O_DIRECT;
	} else if (!S_ISREG(info.st_mode)) {
		return fail("%s is neither a block device nor a regular file",
			    path);
	}

	region->fd = open(path, flags | O_CLOEXEC);
	if (region->fd < 0)
		return fail_to_open(path);
	bytes = lseek(region->fd, 0, SEEK_END);
	if (bytes < 0) {
		say("cannot tell the size of %s: %m", path);
		region_close(region);
		return -1;
	}
	region->bytes = bytes;
	return 0;
}

/* Opens the disk, to read at @sector as the module would. */
int region_open_beneath(struct region *region, const struct queue *queue,
			u64 sector)
{
	if (region_open_blank(region, queue->path, O_RDONLY))
		return -1;
	if (region->device != queue->disk) {
		region_close(region);
		return fail("%s is not the device that sysfs calls %s",
			    queue->path, queue->name);
	}
	region->start = min(sector * SECTOR_BYTES, region->bytes);
	region->bytes -= region->start;
	return 0;
}

/* Reads the superblock. Returns as srp_super_decode(), or -EIO with a message. */
int region_probe(struct region *region)
{
	void *block;
	int ret = -EIO;

	if (region->bytes < SRP_BLOCK)
		return -ENODATA;
	block = xblocks(SRP_BLOCK);
	if (!region_read(region, 0, block, SRP_BLOCK))
		ret = srp_super_decode(block, &region->super);
	free(block);
	return ret;
}

/* Returns 1 if the superblock is no longer the one in @region, 0 if it is, or -1. */
int region_changed(const struct region *region)
{
	struct region now = *region;
	int ret = region_probe(&now);

	if (ret == -EIO)
		return -1;
	return ret ||
	       memcmp(&now.super, &region->super, sizeof(now.super)) != 0;
}

/* For one who has waited, and is about to write. */
int region_check_unchanged(const struct region *region)
{
	int ret = region_changed(region);

	if (ret <= 0)
		return ret;
	return fail("%s has been resized or formatted meanwhile; try again",
		    region->path);
}

/*
 * Reads the superblock at @path into a region that is left closed, and says nothing.
 * One that must be @usable is not being resized, cut short or on a stalled LUN.
 */
static bool peek(struct region *region, const char *path, bool usable)
{
	char *complaint = NULL;
	int ret;

	say_into(&complaint);
	ret = region_open_blank(region, path, O_RDONLY);
	if (!ret && usable) {
		region->witness = stall_witness(region->device);
		ret = region_check(region, region_probe(region));
	} else if (!ret) {
		ret = region_probe(region);
	}
	say_into(NULL);
	region_close(region);
	free(complaint);
	return !ret;
}

/* Says nothing. */
bool region_is_at(const char *path)
{
	struct region region;

	return peek(&region, path, false);
}

/* The UUID of the usable region at @path, to be freed, or NULL. Says nothing. */
char *region_identify(const char *path)
{
	char uuid[UUID_STR_LEN];
	struct region region;

	if (!peek(&region, path, true))
		return NULL;
	region_uuid(&region, uuid);
	return must(strdup(uuid));
}

/* Reads through the disk, since the device itself may be suspended. */
static bool holds_region(const struct queue *queue)
{
	struct region region;
	bool found;

	if (region_open_beneath(&region, queue, queue->sector))
		return false;
	region.witness = stall_witness(queue->disk);
	found = !region_probe(&region);
	region_close(&region);
	return found;
}

/* The path of a region on the LUN beneath @device, or in its domain; or NULL. */
char *region_nearby(dev_t device)
{
	struct domain domain = {};
	struct srp_error why;
	struct queue queue;
	struct queue_device *devices;
	dev_t found = 0;
	u32 count;

	if (queue_find(device, SRP_BLOCK, &queue, &why))
		return NULL;
	if (domain_find(&domain, &queue) && domain.has_region &&
	    domain.home.disk)
		queue = domain.home;
	domain_release(&domain);
	devices = queue_devices(&queue, &count);
	for (u32 i = 0; i < count; i++) {
		/* A multipath map's partition, rather than a path's. */
		if ((!found || sysfs_has(devices[i].device, "dm")) &&
		    holds_region(&devices[i].queue))
			found = devices[i].device;
	}
	free(devices);
	return found ? device_path(found) : NULL;
}

bool region_is_oversized(const struct region *region)
{
	return region->bytes > OVERSIZED_BYTES;
}

/* For a device that holds no region. @otherwise is said if its LUN has none either. */
int region_refuse_absent(const struct region *region, const char *otherwise)
{
	char *nearby = region_nearby(region->device);

	if (nearby)
		say("%s holds no srp region; the one for this LUN is %s",
		    region->path, nearby);
	else
		say("%s holds no srp region%s", region->path, otherwise);
	free(nearby);
	return -1;
}

/* Says what, if anything, is wrong, given what region_probe() returned. */
int region_check(const struct region *region, int probed)
{
	switch (probed) {
	case 0:
		break;
	case -ENODATA:
		return region_refuse_absent(
			region,
			region_is_oversized(region) ?
				", and is far larger than one; a region takes a partition or LV of its own, of 16 MiB" :
				"; if it holds nothing else, 'srpctl format' makes one");
	case -EBADMSG:
		return fail(
			"%s: the region's superblock is damaged; 'srpctl format --force' starts afresh",
			region->path);
	case -EPROTONOSUPPORT:
		return fail(
			"%s has format version %u, newer than this srpctl's %u; upgrade srp on this host",
			region->path, region->super.version,
			SRP_FORMAT_VERSION);
	default:
		return -1;
	}
	if (region->super.resize.nonce)
		return fail(
			"%s is being resized; if that was cut short, 'srpctl resize %s' finishes it",
			region->path, region->path);
	if (region->bytes < srp_region_bytes(&region->super))
		return fail(
			"%s is cut short: it has %llu bytes, and its region takes %llu; if another host has grown it, refresh it on this one",
			region->path, region->bytes,
			srp_region_bytes(&region->super));
	return 0;
}

int region_open(struct region *region, const char *path, int flags)
{
	if (region_open_blank(region, path, flags))
		return -1;
	if (region_check(region, region_probe(region))) {
		region_close(region);
		return -1;
	}
	return 0;
}

void region_close(struct region *region)
{
	if (region->fd >= 0)
		close(region->fd);
	region->fd = -1;
}

static const char *why_unread(ssize_t got)
{
	if (got == -ETIMEDOUT)
		return SRP_STALLED;
	return got ? strerror((int)-got) : "it ends too soon";
}

int region_read(const struct region *region, u64 offset, void *buf, size_t len)
{
	size_t done = 0;

	len = round_up(len, SRP_BLOCK);
	while (done < len) {
		ssize_t got =
			stall_pread(region->witness, region->fd,
				    (char *)buf + done, len - done,
				    (off_t)(region->start + offset + done));

		if (got <= 0)
			return fail("cannot read %s: %s", region->path,
				    why_unread(got));
		done += got;
	}
	return 0;
}

/* Returns once the data would survive a loss of power. */
int region_write(const struct region *region, u64 offset, const void *buf,
		 size_t len)
{
	size_t done = 0;

	len = round_up(len, SRP_BLOCK);
	while (done < len) {
		ssize_t put = pwrite(region->fd, (const char *)buf + done,
				     len - done,
				     (off_t)(region->start + offset + done));

		if (put <= 0)
			return fail("cannot write to %s: %s", region->path,
				    strerror(put ? errno : ENOSPC));
		done += put;
	}
	if (fdatasync(region->fd))
		return fail("cannot flush %s: %m", region->path);
	return 0;
}

int region_write_super(const struct region *region)
{
	void *block = xblocks(SRP_BLOCK);
	int ret = region_write(region, 0, block,
			       srp_super_encode(block, &region->super));

	free(block);
	return ret;
}

void region_uuid(const struct region *region, char text[UUID_STR_LEN])
{
	uuid_unparse_lower(region->super.uuid, text);
}
