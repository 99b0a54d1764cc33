// SPDX-License-Identifier: GPL-2.0-or-later
/* Sampling a workload's requests, off the path that most of them take. */
#include "core/sched/mclock.h"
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
void srp_watch_completion(struct srp_watch *watch, u64 queue_ns, u64 device_ns,
			  u64 hit_ns, u64 now)
{
	u32 bucket = srp_bucket_of(SRP_STAT_LATENCY, device_ns / NSEC_PER_USEC);

	atomic_inc(&watch->latencies[bucket]);
	atomic_inc(&watch->tail[srp_tail_bucket(
		queue_ns + device_ns, READ_ONCE(watch->tail_unit_ns))]);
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

/* For a request that completes in or just before a probe. Takes no lock. */
void srp_watch_probed(struct srp_watch *watch, enum srp_bin bin, u32 bytes)
{
	atomic_add(srp_cost(bytes, true), &watch->probed[SRP_IN_IOS][bin]);
	atomic_add(bytes / SZ_1K, &watch->probed[SRP_IN_KIB][bin]);
	/* Pairs with the xchg() below. */
	smp_store_release(&watch->any_probed, true);
}

void srp_watch_take_probed(struct srp_watch *watch, struct srp_bins *bins)
{
	if (!READ_ONCE(watch->any_probed) || !xchg(&watch->any_probed, false))
		return;
	srp_for_each_bin(unit, bin)
		if (atomic_read(&watch->probed[unit][bin]))
			bins->of[unit][bin] +=
				atomic_xchg(&watch->probed[unit][bin], 0);
}

/* Comes before its first request. The buckets depend on the target. */
void srp_watch_aim(struct srp_watch *watch, u32 target_us)
{
	if (watch->tail_unit_ns == srp_tail_unit_ns(target_us))
		return;
	WRITE_ONCE(watch->tail_unit_ns, srp_tail_unit_ns(target_us));
	for (int i = 0; i < SRP_TAIL_BUCKETS; i++)
		atomic_set(&watch->tail[i], 0);
}

/* Fills in the load's percentiles. Takes no lock. */
void srp_watch_take_tail(struct srp_watch *watch, struct srp_load *load)
{
	u32 counts[SRP_TAIL_BUCKETS];

	for (int i = 0; i < SRP_TAIL_BUCKETS; i++)
		counts[i] = atomic_xchg(&watch->tail[i], 0);
	srp_tail_summarize(load, counts, watch->tail_unit_ns);
	for (int i = 0; i < SRP_TAIL_BUCKETS; i++)
		if (counts[i])
			atomic_add(counts[i], &watch->tail[i]);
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
