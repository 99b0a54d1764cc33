// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Reading and writing the region, with a timeout.
 *
 * On a stalled LUN, opening the disk and submitting a bio can each wait as long as
 * the IO itself. So a work item does all three, and the caller times that.
 *
 * A driver may tear itself down once its last opener has gone, so the disk is
 * open for each transfer. Between transfers it is not, and a multipath map can
 * be flushed; references to the gendisk and its driver keep the memory alive,
 * until the disk is deleted.
 */
#include <linux/highmem.h>
#include <linux/module.h>
#include <linux/sched/mm.h>
#include <linux/vmalloc.h>

#include "kernel/cluster/region_io.h"
#include "kernel/disk.h"

static struct workqueue_struct *region_wq;

/* A stalled LUN is no hung task. */
static void wait_quietly(struct completion *done)
{
	while (!wait_for_completion_timeout(done, 10 * HZ))
		;
}

static void end_io(struct bio *bio)
{
	complete(bio->bi_private);
}

/* Submits all of the transfer but its last bio, which ends when all have. */
static struct bio *submit_chain(struct srp_io *io)
{
	struct bio *bio = NULL;

	for (size_t at = 0; at < io->bytes;) {
		size_t len = min_t(size_t, io->bytes - at, PAGE_SIZE);
		size_t pages = DIV_ROUND_UP(io->bytes - at, PAGE_SIZE);
		struct bio *full = bio;

		if (bio &&
		    bio_add_page(bio, vmalloc_to_page(io->buf + at), len, 0)) {
			at += len;
			continue;
		}
		bio = bio_alloc(io->disk->part0, bio_max_segs(pages),
				io->op | REQ_SYNC | REQ_META, GFP_NOIO);
		bio->bi_iter.bi_sector = io->sector + (at >> SECTOR_SHIFT);
		if (full) {
			bio_chain(full, bio);
			submit_bio(full);
		}
	}
	return bio;
}

static int submit_and_wait(struct srp_io *io)
{
	DECLARE_COMPLETION_ONSTACK(done);
	struct bio *bio;
	int ret;

	flush_kernel_vmap_range(io->buf, io->bytes);
	WRITE_ONCE(*io->exempt, current);
	bio = submit_chain(io);
	bio->bi_private = &done;
	bio->bi_end_io = end_io;
	submit_bio(bio);
	/* A later session's transfer may have taken our place. */
	cmpxchg(io->exempt, current, NULL);

	wait_quietly(&done);
	invalidate_kernel_vmap_range(io->buf, io->bytes);
	ret = blk_status_to_errno(bio->bi_status);
	bio_put(bio);
	return ret;
}

static int open_and_submit(struct srp_io *io)
{
	srp_bdev_handle *handle;
	int ret;

	/* Its name, and even its driver's next probe, may wait for our reference. */
	if (io->disk && !disk_live(io->disk)) {
		srp_disk_put(io->disk);
		io->disk = NULL;
	}
	if (!io->disk)
		return -ENODEV;
	if (op_is_write(io->op) && get_disk_ro(io->disk))
		return -EROFS;
	handle = srp_bdev_open(disk_devt(io->disk));
	if (IS_ERR(handle))
		return PTR_ERR(handle);
	/* The device number, or the loop device, may stand for another disk by now. */
	if (srp_bdev_of(handle)->bd_disk->diskseq != io->diskseq)
		ret = -ENODEV;
	else if (io->sector + (io->bytes >> SECTOR_SHIFT) >
		 get_capacity(io->disk))
		ret = -ENXIO;
	else if (READ_ONCE(io->overdue))
		ret = -ETIMEDOUT;
	else
		ret = submit_and_wait(io);
	srp_bdev_close(handle);
	return ret;
}

static void run_transfer(struct work_struct *work)
{
	struct srp_io *io = container_of(work, struct srp_io, work);
	unsigned int noio = memalloc_noio_save();

	io->result = open_and_submit(io);
	memalloc_noio_restore(noio);
	complete(&io->done);
}

struct srp_io *srp_io_open(struct gendisk *disk, sector_t start,
			   struct task_struct **exempt)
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
	io->exempt = exempt;
	INIT_WORK(&io->work, run_transfer);
	init_completion(&io->done);
	return io;
}

static bool await_transfer(struct srp_io *io, unsigned long timeout)
{
	if (io->busy && wait_for_completion_timeout(&io->done, timeout))
		io->busy = false;
	WRITE_ONCE(io->overdue, io->busy);
	return !io->busy;
}

bool srp_io_idle(struct srp_io *io)
{
	return await_transfer(io, 0);
}

/* Waits out a transfer that timed out, however long the LUN stalls. */
void srp_io_close(struct srp_io *io)
{
	if (!io)
		return;
	if (io->busy)
		wait_quietly(&io->done);
	if (io->disk)
		srp_disk_put(io->disk);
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

static int transfer(struct srp_io *io, enum req_op op, u64 offset, size_t bytes,
		    u64 timeout_ns)
{
	if (!bytes)
		return 0;
	if (!srp_io_idle(io))
		return -ETIMEDOUT;
	io->op = op;
	io->sector = io->start + (offset >> SECTOR_SHIFT);
	io->bytes = bytes;
	io->busy = true;
	queue_work(region_wq, &io->work);
	if (!await_transfer(io, nsecs_to_jiffies(timeout_ns)))
		return -ETIMEDOUT;
	return io->result;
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
	return transfer(io, REQ_OP_WRITE, offset, bytes, timeout_ns);
}

int srp_io_init(void)
{
	region_wq = alloc_workqueue("srp-region", WQ_UNBOUND, 0);
	return region_wq ? 0 : -ENOMEM;
}

void srp_io_exit(void)
{
	destroy_workqueue(region_wq);
}
