/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_WATCH_H
#define SRP_WATCH_H

#include <linux/blk-mq.h>

#include "core/measure/hits.h"
#include "core/measure/io_stats.h"
#include "core/measure/tail.h"

/* A closer look at some of a workload's requests. */
struct srp_watch {
	/* Guarded by the queue's lock. */
	u32 skip; /* requests to pass over before the next look */
	bool every; /* none is passed over, so that idle time is known */
	u64 idle_ns;
	struct srp_io_stats stats;

	/* Completion counts these, and the control thread takes them away. */
	atomic_t latencies[SRP_NR_BUCKETS], hits, late_hits;
	atomic_t tail[SRP_TAIL_BUCKETS];
	atomic_t probed[SRP_NR_MEASURES][SRP_NR_BINS]; /* of all its requests */
	bool any_probed;
	u32 tail_unit_ns;
	u64 last_end_ns;

	/* The control thread's own. */
	struct srp_histograms histograms;
};

/* Whether to look at the request that is being dispatched. */
static inline bool srp_watch_due(struct srp_watch *watch)
{
	return unlikely(!watch->skip--);
}

void srp_watch_dispatch(struct srp_watch *watch, sector_t sector, u32 bytes,
			u32 outstanding, bool alone, u64 arrival_ns, u64 now);
void srp_watch_completion(struct srp_watch *watch, u64 queue_ns, u64 device_ns,
			  u64 hit_ns, u64 now);
struct srp_hit_window srp_watch_collect(struct srp_watch *watch);
void srp_watch_probed(struct srp_watch *watch, enum srp_bin bin, u32 bytes);
void srp_watch_take_probed(struct srp_watch *watch, struct srp_bins *bins);
void srp_watch_aim(struct srp_watch *watch, u32 target_us);
void srp_watch_take_tail(struct srp_watch *watch, struct srp_load *load);
u64 srp_watch_take_idle_ns(struct srp_watch *watch, bool outstanding, u64 now);

#endif
