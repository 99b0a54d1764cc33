/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Times IO at a fixed queue depth. It writes only to a scratch device. */
#ifndef SRPCTL_READER_H
#define SRPCTL_READER_H

#include "region/region.h"

/* Big enough to be typical of VMs, and still one charged IO. */
#define SMALL_READ_BYTES (16U << 10)

struct reader {
	struct region disk;
	bool writable;
	u64 bytes_moved;
	u64 reads, blank_reads;
};

struct reading {
	u32 depth, bytes;
	double writes, sequential; /* parts of the requests */
	double iops;
	u64 latency_ns;
};

int reader_open(struct reader *reader, const struct queue *queue,
		u32 most_bytes);
int reader_open_scratch(struct reader *reader, const char *path,
			u32 most_bytes);
int reader_measure(struct reader *reader, struct reading *reading,
		   u64 duration_ns);
void reader_close(struct reader *reader);

#endif
