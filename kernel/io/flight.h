/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Counting requests in flight, and their device time.
 *
 * While IO is held, each completion has to know the count at once, and all CPUs write
 * the total. Otherwise each writes a part of its own, and the count runs high until
 * somebody finds it too high, and gathers the parts.
 */
#ifndef SRP_FLIGHT_H
#define SRP_FLIGHT_H

#include <linux/atomic.h>
#include <linux/cache.h>
#include <linux/smp.h>

struct srp_landed {
	atomic_t nr; /* wraps */
	atomic64_t busy_ns;
};

struct srp_cpu_landed {
	struct srp_landed part;
} ____cacheline_aligned_in_smp;

struct srp_flight {
	u32 started; /* written under the queue's lock; wraps */

	struct srp_landed total ____cacheline_aligned_in_smp;
	struct srp_cpu_landed *cpus;
	bool scattered; /* some CPU's part may not be empty */
};

/* The requests that landed between two looks at a flight. */
struct srp_lap {
	u32 nr, total_nr;
	u64 mean_ns, total_ns; /* of device time */
};

int srp_flight_init(struct srp_flight *flight);
void srp_flight_release(struct srp_flight *flight);
void __srp_flight_gather(struct srp_flight *flight);
struct srp_lap srp_flight_lap(struct srp_flight *flight,
			      const struct srp_lap *last);

/* No fewer than there are. */
static inline int srp_flight_most(const struct srp_flight *flight)
{
	return READ_ONCE(flight->started) - atomic_read(&flight->total.nr);
}

/* These need the queue's lock. */
static inline void srp_flight_start(struct srp_flight *flight)
{
	WRITE_ONCE(flight->started, flight->started + 1);
}

static inline struct srp_flight *srp_flight_gather(struct srp_flight *flight)
{
	if (unlikely(READ_ONCE(flight->scattered)))
		__srp_flight_gather(flight);
	return flight;
}

static inline int srp_flight_count(struct srp_flight *flight)
{
	return srp_flight_most(srp_flight_gather(flight));
}

static inline bool srp_flight_below(struct srp_flight *flight, int nr)
{
	return likely(srp_flight_most(flight) < nr) ||
	       srp_flight_count(flight) < nr;
}

/* These take no lock, and a task that moves to another CPU does no harm. */
static inline struct srp_landed *srp_flight_where(struct srp_flight *flight,
						  bool awaited)
{
	return awaited ? &flight->total :
			 &flight->cpus[raw_smp_processor_id()].part;
}

static inline void srp_flight_time(struct srp_flight *flight, bool awaited,
				   u64 device_ns)
{
	atomic64_add(device_ns, &srp_flight_where(flight, awaited)->busy_ns);
}

/* A full barrier follows, after which any srp_flight_count() has it. */
static inline void srp_flight_land(struct srp_flight *flight, bool awaited)
{
	atomic_inc_return(&srp_flight_where(flight, awaited)->nr);
	if (!awaited && unlikely(!READ_ONCE(flight->scattered)))
		smp_store_mb(flight->scattered, true); /* as said */
}

#endif
