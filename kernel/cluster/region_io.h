/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_REGION_IO_H
#define SRP_REGION_IO_H

#include <linux/blkdev.h>
#include <linux/completion.h>

#include "compat/block.h"

/* One transfer at a time, for one caller at a time. */
struct srp_io {
	struct gendisk *disk;
	u64 diskseq;
	sector_t start; /* of the region */
	struct task_struct *
		*exempt; /* tells the scheduler who submits for us */
	void *buf;
	size_t size;

	/* The transfer. The work has the buffer for as long as it is busy. */
	struct work_struct work;
	enum req_op op;
	sector_t sector;
	size_t bytes;
	int result;
	struct completion done;
	bool busy; /* the caller has yet to see it done */
	bool overdue; /* and has stopped waiting */

	struct list_head link; /* for its owner's use */
};

int srp_io_init(void);
void srp_io_exit(void);

struct srp_io *srp_io_open(struct gendisk *disk, sector_t start,
			   struct task_struct **exempt);
bool srp_io_idle(struct srp_io *io);
void srp_io_close(struct srp_io *io);
void *srp_io_buffer(struct srp_io *io, size_t bytes);
void *srp_io_read(struct srp_io *io, u64 offset, size_t bytes, u64 timeout_ns);
int srp_io_write(struct srp_io *io, u64 offset, size_t bytes, u64 timeout_ns);

#endif
