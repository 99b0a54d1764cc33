// SPDX-License-Identifier: GPL-2.0-or-later
#include <linux/cpumask.h>
#include <linux/slab.h>

#include "kernel/io/flight.h"

/* Not alloc_percpu(), which under a freeze may only try its reserve. */
int srp_flight_init(struct srp_flight *flight)
{
	flight->cpus = kvcalloc(nr_cpu_ids, sizeof(*flight->cpus), GFP_KERNEL);
	return flight->cpus ? 0 : -ENOMEM;
}

void srp_flight_release(struct srp_flight *flight)
{
	kvfree(flight->cpus);
}

void __srp_flight_gather(struct srp_flight *flight)
{
	unsigned int cpu;

	/* A request that lands meanwhile is either seen, or sets this again. */
	smp_store_mb(flight->scattered, false);
	for_each_possible_cpu(cpu) {
		struct srp_landed *part = &flight->cpus[cpu].part;

		if (!atomic_read(&part->nr))
			continue;
		atomic_add(atomic_xchg(&part->nr, 0), &flight->total.nr);
		atomic64_add(atomic64_xchg(&part->busy_ns, 0),
			     &flight->total.busy_ns);
	}
}

/* Under the queue's lock. */
struct srp_lap srp_flight_lap(struct srp_flight *flight,
			      const struct srp_lap *last)
{
	struct srp_landed *total = &srp_flight_gather(flight)->total;
	struct srp_lap lap = { .total_nr = atomic_read(&total->nr),
			       .total_ns = atomic64_read(&total->busy_ns) };

	lap.nr = lap.total_nr - last->total_nr;
	if (lap.nr)
		lap.mean_ns = (lap.total_ns - last->total_ns) / lap.nr;
	return lap;
}
