/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef BENCH_ARRAY_H
#define BENCH_ARRAY_H

#include <linux/blk-mq.h>
#include <linux/hrtimer.h>

#define MAX_HOSTS 64
#define NR_ZONES 72
#define ZONE_SHIFT (30 - SECTOR_SHIFT)

enum stage {
	SERVING,
	CACHED,
	RETURNING,
	DESTAGING
};

/* A request's private data, or a write on its way out of the cache. */
struct work {
	struct hrtimer timer;
	struct list_head waiting;
	enum stage stage; /* what the timer will end */
	uint host, bytes;
	u64 service_ns;
	u64 due_ns; /* on the array's clock; while it waits, when it came */
	u64 arrival_ns;
};

static inline uint zone_of(struct request *rq)
{
	return blk_rq_pos(rq) >> ZONE_SHIFT;
}

int array_init(void);
void array_exit(void);
/* False if the array is full. Otherwise array_submit() must follow. */
bool array_admit(void);
void array_submit(struct request *rq, uint host);

/* Counts and ends a request that is back at its host. */
void disk_complete(struct request *rq, u64 array_latency_ns);

#endif
