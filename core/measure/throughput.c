// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A host's throughput between steps. A period's means are too slow to steer by while
 * Q or the load is moving.
 */
#include "core/measure/throughput.h"

/* A workload's first requests come at once, and are no rate. */
#define LEAST_SPAN_NS (20 * NSEC_PER_MSEC)

static void fade(struct srp_throughput *throughput, u64 kept_ns)
{
	u64 *sums[] = { &throughput->charged, &throughput->completed,
			&throughput->device_ns };

	if (throughput->span_ns <= kept_ns)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(sums); i++)
		*sums[i] = mul_u64_u64_div_u64(*sums[i], kept_ns,
					       throughput->span_ns);
	throughput->span_ns = kept_ns;
}

/*
 * Hosts compare latencies that they have measured at different moments. So each counts
 * its time in the device as if the stretch had held just its usual part of the probes.
 */
static u64 evened(u64 device_ns, const struct srp_stretch *stretch)
{
	u64 length_ns = stretch->to_ns - stretch->from_ns + 1;
	const struct srp_probe *probe = stretch->probe;

	if (!probe || !stretch->at_knee)
		return device_ns;
	return mul_u64_u64_div_u64(
		device_ns, length_ns + (length_ns >> probe->spacing),
		length_ns + srp_probe_probing_ns(probe, stretch->from_ns,
						 stretch->to_ns));
}

void srp_throughput_add(struct srp_throughput *throughput,
			const struct srp_report *host,
			const struct srp_stretch *stretch)
{
	u64 length_ns = stretch->to_ns - stretch->from_ns;

	fade(throughput,
	     stretch->horizon_ns - min(length_ns, stretch->horizon_ns));
	throughput->span_ns += length_ns;
	for (int bin = 0; stretch->probe && bin < SRP_NR_BINS; bin++)
		throughput->open_ns[bin] += srp_probe_bin_ns(
			stretch->probe, bin, stretch->from_ns, stretch->to_ns);

	for (u32 i = 0; i < host->nr_loads; i++) {
		const struct srp_tally *tally = &host->loads[i].tally;

		if (host->loads[i].flags & SRP_LOAD_QUICK)
			continue;
		throughput->charged += tally->charged * SRP_MILLI;
		throughput->completed += tally->completed * SRP_MILLI;
		throughput->device_ns += evened(tally->device_ns, stretch);
		if (!stretch->probe)
			continue;
		srp_for_each_bin(unit, bin)
			throughput->probed[unit][bin] +=
				tally->probed.of[unit][bin];
	}
}

void srp_throughput_forget_recent(struct srp_throughput *throughput)
{
	fade(throughput, 0);
}

void srp_throughput_new_round(struct srp_throughput *throughput, u32 round)
{
	throughput->round = round;
	memset(throughput->probed, 0, sizeof(throughput->probed));
	memset(throughput->open_ns, 0, sizeof(throughput->open_ns));
}

struct srp_recent srp_throughput_recent(const struct srp_throughput *throughput)
{
	u64 span_ns = throughput->span_ns;

	if (span_ns < LEAST_SPAN_NS || throughput->completed < SRP_MILLI)
		return (struct srp_recent){};
	return (struct srp_recent){
		srp_scale(throughput->charged, NSEC_PER_SEC, span_ns),
		srp_scale(throughput->completed, NSEC_PER_SEC, span_ns),
		min_t(u64,
		      srp_scale(throughput->device_ns, SRP_MILLI,
				throughput->completed),
		      U32_MAX),
	};
}

struct srp_gain srp_throughput_gain(const struct srp_throughput *throughput,
				    const struct srp_knee *knee)
{
	struct srp_gain gain = {};
	u64 least_ns = U64_MAX;

	if (throughput->round != knee->round)
		return gain;
	srp_for_each_bin(unit, bin) {
		u64 open_ns = throughput->open_ns[bin];

		gain.rates[unit][bin] = srp_scale(throughput->probed[unit][bin],
						  NSEC_PER_SEC * SRP_MILLI,
						  open_ns + 1);
		least_ns = min(least_ns, open_ns);
	}
	/* Each bin is open for half a beat of every other cycle. */
	gain.nr_probes = 2 * (2 * least_ns >> knee->shift);
	return gain;
}
