// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Finding the workloads whose IO does not touch the bottleneck, such as cache hits.
 *
 * Holding those back would help nobody. A read that takes an eighth of what the
 * others' IO does has been in no queue that could cost them more than that. A quick
 * write proves nothing, since a cache only puts its cost off.
 */
#include "core/alloc/quick.h"

#define QUICK_FACTOR 8
#define LEAST_READS (SRP_WHOLE - SRP_WHOLE / 100)

/* One that was quick only while it was held back must not flap. */
#define REST_PERIODS 32

static u32 charge_ns(const struct srp_load *load)
{
	if (load->raw_rate >= load->rate)
		return load->device_ns;
	return mul_u64_u64_div_u64(load->device_ns, load->raw_rate, load->rate);
}

/* The time in the device for a charged IO, averaged over the requests there. */
u64 srp_bottleneck_ns(struct srp_hosts hosts)
{
	struct srp_total total = { 0 };

	for (u32 h = 0; h < hosts.nr; h++) {
		for (u32 i = 0; i < hosts.of[h]->nr_loads; i++) {
			const struct srp_load *load = &hosts.of[h]->loads[i];

			if (load->flags & SRP_LOAD_QUICK || !load->rate)
				continue;
			srp_total_add_times(&total, 0,
					    srp_outstanding(load->raw_rate,
							    load->device_ns),
					    charge_ns(load));
		}
	}
	return srp_total_device_ns(&total);
}

/* Once a period. */
bool srp_load_quick(const struct srp_load *load, struct srp_effort *effort,
		    u64 bottleneck_ns)
{
	bool was = load->flags & SRP_LOAD_QUICK;

	if (effort->quick_rest) {
		effort->quick_rest--;
		return false;
	}
	if (!load->device_ns || !bottleneck_ns)
		return false;
	if (load->reads >= LEAST_READS &&
	    (u64)load->device_ns * QUICK_FACTOR <= bottleneck_ns)
		return true;
	if (was)
		effort->quick_rest = REST_PERIODS;
	return false;
}
