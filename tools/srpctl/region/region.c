// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "region/region.h"
#include "region/stall.h"
#include "util/alloc.h"
#include "util/message.h"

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

/* Says what, if anything, is wrong, given what region_probe() returned. */
int region_check(const struct region *region, int probed)
{
	switch (probed) {
	case 0:
		break;
	case -ENODATA:
		return fail("%s holds no srp region; 'srpctl format' makes one",
			    region->path);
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
	if (region->bytes < srp_region_bytes(&region->super))
		return fail(
			"%s is cut short: it has %llu bytes, and its region takes %llu",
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

void region_uuid(const struct region *region, char text[UUID_STR_LEN])
{
	uuid_unparse_lower(region->super.uuid, text);
}
