// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reading and writing the region, with a timeout.
 *
 * A driver may tear itself down once its last opener has gone, so the disk is
 * open for each transfer. Between transfers it is not, and a multipath map can
 * be flushed; references to the gendisk and its driver keep the memory alive.
 */
#include <linux/highmem.h>
#include <linux/module.h>
#include <linux/vmalloc.h>

#include "kernel/cluster/region_io.h"

struct srp_io *srp_io_open(struct gendisk *disk, sector_t start)
{
	struct srp_io *io = kzalloc(sizeof(*io), GFP_KERNEL);

	if (!io)
		return ERR_PTR(-ENOMEM);
	if (!try_module_get(disk->fops->owner)) {
		kfree(io);
		return ERR_PTR(-ENODEV);
	}
	get_device(disk_to_dev(disk));
	io->disk = disk;
	io->diskseq = disk->diskseq;
	io->start = start;
	init_completion(&io->done);
	return io;
}

/* The device number, or the loop device, may stand for another disk by now. */
static int open_disk(struct srp_io *io)
{
	srp_bdev_handle *handle;

	if (!disk_live(io->disk))
		return -ENODEV;
	handle = srp_bdev_open(disk_devt(io->disk));
	if (IS_ERR(handle))
		return PTR_ERR(handle);
	if (srp_bdev_of(handle)->bd_disk->diskseq != io->diskseq) {
		srp_bdev_close(handle);
		return -ENODEV;
	}
	io->handle = handle;
	return 0;
}

static void close_disk(struct srp_io *io)
{
	srp_bdev_close(io->handle);
	io->handle = NULL;
}

static bool await_transfer(struct srp_io *io, unsigned long timeout)
{
	if (io->handle && wait_for_completion_timeout(&io->done, timeout))
		close_disk(io);
	return !io->handle;
}

bool srp_io_idle(struct srp_io *io)
{
	return await_transfer(io, 0);
}

/* Waits out a transfer that timed out, however long the LUN stalls. */
void srp_io_close(struct srp_io *io)
{
	struct module *driver;

	if (!io)
		return;
	while (!await_transfer(io, 10 * HZ))
		;
	driver = io->disk->fops->owner;
	put_device(disk_to_dev(io->disk));
	module_put(driver);
	vfree(io->buf);
	kfree(io);
}

/* The buffer, for srp_io_write(). It is good until the next call. */
void *srp_io_buffer(struct srp_io *io, size_t bytes)
{
	if (!srp_io_idle(io))
		return ERR_PTR(-ETIMEDOUT);
	if (bytes > io->size) {
		void *buf = vzalloc(bytes);

		if (!buf)
			return ERR_PTR(-ENOMEM);
		vfree(io->buf);
		io->buf = buf;
		io->size = bytes;
	}
	return io->buf;
}

static void end_io(struct bio *bio)
{
	struct srp_io *io = bio->bi_private;

	io->status = bio->bi_status;
	bio_put(bio);
	complete(&io->done);
}

static void submit(struct srp_io *io, enum req_op op, sector_t sector,
		   size_t bytes)
{
	struct bio *bio = NULL;

	for (size_t at = 0; at < bytes;) {
		size_t len = min_t(size_t, bytes - at, PAGE_SIZE);
		struct bio *full = bio;

		if (bio &&
		    bio_add_page(bio, vmalloc_to_page(io->buf + at), len, 0)) {
			at += len;
			continue;
		}
		bio = bio_alloc(io->disk->part0,
				bio_max_segs(
					DIV_ROUND_UP(bytes - at, PAGE_SIZE)),
				op | REQ_SYNC | REQ_META, GFP_NOIO);
		bio->bi_iter.bi_sector = sector + (at >> SECTOR_SHIFT);
		if (full) {
			bio_chain(full, bio);
			submit_bio(full);
		}
	}
	bio->bi_private = io;
	bio->bi_end_io = end_io;
	submit_bio(bio);
}

static int transfer(struct srp_io *io, enum req_op op, u64 offset, size_t bytes,
		    u64 timeout_ns)
{
	sector_t sector = io->start + (offset >> SECTOR_SHIFT);
	int ret;

	if (!bytes)
		return 0;
	ret = open_disk(io);
	if (ret)
		return ret;
	if (sector + (bytes >> SECTOR_SHIFT) > get_capacity(io->disk)) {
		close_disk(io);
		return -ENXIO;
	}

	flush_kernel_vmap_range(io->buf, bytes);
	submit(io, op, sector, bytes);
	if (!await_transfer(io, nsecs_to_jiffies(timeout_ns)))
		return -ETIMEDOUT;
	invalidate_kernel_vmap_range(io->buf, bytes);
	return blk_status_to_errno(io->status);
}

/* Returns the buffer, or an error pointer. */
void *srp_io_read(struct srp_io *io, u64 offset, size_t bytes, u64 timeout_ns)
{
	void *buf = srp_io_buffer(io, bytes);
	int ret;

	if (IS_ERR(buf))
		return buf;
	ret = transfer(io, REQ_OP_READ, offset, bytes, timeout_ns);
	return ret ? ERR_PTR(ret) : buf;
}

int srp_io_write(struct srp_io *io, u64 offset, size_t bytes, u64 timeout_ns)
{
	if (get_disk_ro(io->disk))
		return -EROFS;
	return transfer(io, REQ_OP_WRITE, offset, bytes, timeout_ns);
}
