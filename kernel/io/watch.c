// SPDX-License-Identifier: GPL-2.0-or-later
/* Sampling a workload's requests, off the path that most of them take. */
#include "kernel/io/watch.h"

static void add_idle(struct srp_watch *watch, u64 until_ns)
{
	u64 since_ns = READ_ONCE(watch->last_end_ns);

	if (until_ns > since_ns)
		watch->idle_ns += until_ns - since_ns;
}

/* @alone: the workload has no other request in the device. */
void srp_watch_dispatch(struct srp_watch *watch, sector_t sector, u32 bytes,
			u32 outstanding, bool alone, u64 arrival_ns, u64 now)
{
	watch->skip = srp_io_stats_note(&watch->stats, sector << SECTOR_SHIFT,
					bytes, outstanding, now);
	if (!watch->every)
		return;
	watch->skip = 0;
	if (alone)
		add_idle(watch, arrival_ns);
}

/* Takes no lock. */
void srp_watch_completion(struct srp_watch *watch, u64 device_ns, u64 hit_ns,
			  u64 now)
{
	u32 bucket = srp_bucket_of(SRP_STAT_LATENCY, device_ns / NSEC_PER_USEC);

	atomic_inc(&watch->latencies[bucket]);
	if (device_ns < hit_ns) {
		atomic_inc(&watch->hits);
		if (device_ns > hit_ns / 2)
			atomic_inc(&watch->late_hits);
	}
	WRITE_ONCE(watch->last_end_ns, now);
}

/* Takes in what completion has counted, and ends a gap: the IO may have slowed. */
struct srp_hit_window srp_watch_collect(struct srp_watch *watch)
{
	struct srp_hit_window window = {};

	for (int i = 0; i < SRP_NR_BUCKETS; i++) {
		u32 more = atomic_read(&watch->latencies[i]);

		if (!more)
			continue;
		atomic_sub(more, &watch->latencies[i]);
		srp_io_stats_count(&watch->stats, SRP_STAT_LATENCY, i, more);
		window.count += more;
	}
	watch->skip = 0;
	window.hits = atomic_xchg(&watch->hits, 0);
	window.late_hits = atomic_xchg(&watch->late_hits, 0);
	return window;
}

/* For how long it had no IO outstanding, since this was last asked. */
u64 srp_watch_take_idle_ns(struct srp_watch *watch, bool outstanding, u64 now)
{
	u64 idle_ns;

	if (!outstanding) {
		add_idle(watch, now);
		WRITE_ONCE(watch->last_end_ns, now);
	}
	idle_ns = watch->idle_ns;
	watch->idle_ns = 0;
	return idle_ns;
}
