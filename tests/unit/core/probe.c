// SPDX-License-Identifier: GPL-2.0-or-later
/* When the hosts probe, what a host's places do then, and what it counts. */
#include "check.h"

#include "core/measure/throughput.h"
#include "core/sched/places.h"

#define MS NSEC_PER_MSEC
#define SHIFT 26
#define BEAT_NS (1ULL << SHIFT)

static struct srp_probe draw_probe(void)
{
	return (struct srp_probe){ random_bits(), between(26, 31),
				   between(1, 3) };
}

static void bins_are_open_as_long_as_their_phases_last(void)
{
	struct srp_probe probe = draw_probe();
	u64 from = any_size(0, 1ULL << 60), open_ns[SRP_NR_BINS + 1] = {};
	u64 to = from + any_size(0, 50ULL << probe.shift);

	for (u64 now = from; now < to;) {
		struct srp_phase phase = srp_probe_phase(&probe, now);

		check(phase.until_ns > now);
		open_ns[phase.bin] += min(phase.until_ns, to) - now;
		now = phase.until_ns;
	}
	for (int bin = 0; bin < SRP_NR_BINS; bin++)
		check(srp_probe_bin_ns(&probe, bin, from, to) == open_ns[bin]);
}

/* Two cycles of four beats, by eighths. Capitals are in a probe. */
static void the_last_beat_of_a_cycle_is_a_probe(void)
{
	static const char due[] =
		"...................eeee.---EEEE-...................oooo.---OOOO-";
	const struct srp_probe probe = { random_bits(), SHIFT, 2 }, none = {};

	for (size_t i = 0; due[i]; i++) {
		u64 clock_ns = i * BEAT_NS / 8 + between(0, BEAT_NS / 8 - 1);
		struct srp_phase phase =
			srp_probe_phase(&probe, clock_ns - probe.offset_ns);

		check((phase.probing ? "?E?O-" : "e?o?.")[phase.bin] == due[i]);
	}
	check(!srp_probe_phase(&none, random_bits()).probing);
	check(srp_probe_phase(&none, 0).bin == SRP_NO_BIN);
	check(srp_probe_phase(&none, 0).until_ns == U64_MAX);
}

/* Every other beat is a probe, from the second on. */
static struct srp_places places_with(struct srp_depths depths, u32 most)
{
	const struct srp_window window = { .depths = depths,
					   .probe = { 0, SHIFT, 1 },
					   .latency_ns = 30 * MS };
	struct srp_places places = {};

	srp_places_set(&places, &window, most, 0);
	return places;
}

static void a_probe_has_more_places(void)
{
	struct srp_places places =
		places_with((struct srp_depths){ 10500, 13000, 21000 }, 128);

	for (u64 beat = 0; beat < 4; beat++) {
		srp_places_follow(&places, beat * BEAT_NS);
		check(srp_places_shared(&places) == (beat % 2 ? 22 : 11));
		check(srp_places_all(&places) == (beat % 2 ? 27 : 14));
	}
	places = places_with(places.depths, 16);
	srp_places_follow(&places, BEAT_NS);
	check(srp_places_all(&places) == 16);
}

/* The credit just after a probe, in whose first half @busy_ns of IO ended. */
static s64 credit_after_probe(u64 depth, u64 busy_ns)
{
	struct srp_places places = places_with(
		(struct srp_depths){ depth, depth, 2 * depth }, 128);

	places.settled_ns = BEAT_NS;
	srp_places_follow(&places, BEAT_NS);
	srp_places_follow(&places, BEAT_NS + BEAT_NS / 2);
	srp_places_settle(&places, busy_ns, BEAT_NS + BEAT_NS / 2);
	check(busy_ns || places.credit > 0);
	srp_places_follow(&places, 2 * BEAT_NS);
	srp_places_settle(&places, busy_ns, 2 * BEAT_NS);
	if (!busy_ns) {
		s64 credit = places.credit;

		srp_places_settle(&places, 0, 2 * BEAT_NS + MS);
		check(places.credit == credit + (s64)(depth * MS));
		return credit;
	}
	return places.credit;
}

static void a_probe_leaves_no_credit_but_to_a_pace(void)
{
	check(credit_after_probe(4000, 0) == 0);
	check(credit_after_probe(4000, NSEC_PER_SEC) < 0);
	check(credit_after_probe(100, 0) > 0);
}

static void debt_shuts_a_host_out_for_a_second_at_most(void)
{
	struct srp_places places =
		places_with((struct srp_depths){ 10, 10, 20 }, 128);

	srp_places_settle(&places, NSEC_PER_SEC, MS);
	check(!srp_places_shared(&places));
	check_near(srp_places_wait_ns(&places), NSEC_PER_SEC, 1);
}

static void a_pace_takes_no_notice_of_latency(void)
{
	const struct srp_window window = { .depths = { 100, 100, 150 },
					   .latency_ns = 30 * MS,
					   .paced_ns = MS };
	struct srp_places places = {};

	srp_places_set(&places, &window, 128, 0);
	srp_places_take(&places);
	srp_places_settle(&places, any_size(1, NSEC_PER_SEC), MS);
	check_near(srp_places_wait_ns(&places), 9 * MS, 1);
}

/* Requests of 1 ms fill every place. */
static void places_keep_to_the_mean_depth(void)
{
	u64 depth = any_size(50, 40000), busy_ns = 0, now = 0;
	struct srp_places places = places_with(
		(struct srp_depths){ depth, depth, 2 * depth }, 128);

	while (now < 100 * BEAT_NS) {
		srp_places_follow(&places, now);
		busy_ns += srp_places_shared(&places) * MS;
		now += MS;
		srp_places_settle(&places, busy_ns, now);
	}
	check_near(1e3 * busy_ns / now, 1.5 * depth, 0.015 * depth);
}

/* The second load is quick, and does as much as the first. */
static struct srp_load loads[2] = { {}, { .flags = SRP_LOAD_QUICK } };
static const struct srp_report host = { .nr_loads = 2, .loads = loads };
static struct srp_throughput throughput;
static u64 now;

/* Requests of cost 3 and 5 ms. */
static void run(u64 ms, u32 per_ms, const struct srp_probe *probe)
{
	const struct srp_stretch stretch = { now, now + ms * MS, NSEC_PER_SEC,
					     probe, false };

	loads[0].tally.completed = ms * per_ms;
	loads[0].tally.charged = 3 * ms * per_ms;
	loads[0].tally.device_ns = 5 * MS * ms * per_ms;
	loads[1].tally = loads[0].tally;
	srp_throughput_add(&throughput, &host, &stretch);
	now = stretch.to_ns;
}

static void recent_io_fades(void)
{
	struct srp_recent recent;

	throughput = (struct srp_throughput){};
	run(10, 2, NULL);
	check(!srp_throughput_recent(&throughput).rate);
	for (int i = 0; i < 20; i++) {
		run(any_size(10, 4000), 2, NULL);
		recent = srp_throughput_recent(&throughput);
		check_near(recent.rate, 6e6, 6e3);
		check_near(recent.raw_rate, 2e6, 2e3);
		check_near(recent.device_ns, 5e6, 5e3);
	}
	run(1000, 4, NULL);
	check(srp_throughput_recent(&throughput).raw_rate == srp_rate(4000));
	run(250, 0, NULL);
	check(srp_throughput_recent(&throughput).raw_rate == srp_rate(3000));
	run(1000, 0, NULL);
	check(!srp_throughput_recent(&throughput).device_ns);
}

/* A host's latency must not depend on where its period lies among the probes. */
static void probes_weigh_the_same_in_every_stretch(void)
{
	const struct srp_probe probe = draw_probe();
	const u64 beat_ns = 1ULL << probe.shift;
	struct srp_stretch stretch = { now, now + between(1, 80) * beat_ns / 8,
				       .probe = &probe, .at_knee = true };

	loads[0].tally = (struct srp_tally){};
	for (; now < stretch.to_ns; now += beat_ns / 64) {
		loads[0].tally.completed++;
		loads[0].tally.device_ns +=
			8 * MS << srp_probe_phase(&probe, now).probing;
	}
	throughput = (struct srp_throughput){};
	stretch.horizon_ns = now;
	srp_throughput_add(&throughput, &host, &stretch);
	check_near(throughput.device_ns / loads[0].tally.completed,
		   8 * MS + (8 * MS >> probe.spacing), 0.15 * 8 * MS);
}

/* Each unit and bin has a rate of its own, in a second. */
static u64 rate_in(int unit, int bin)
{
	return 1000000 * (1 + bin + unit * SRP_NR_BINS);
}

static void gains_are_the_rates_in_the_bins(void)
{
	struct srp_probe probe = draw_probe();
	struct srp_knee knee = { .round = 7, .shift = probe.shift };
	u64 start_ns = now, cycles = between(2, 9);
	struct srp_gain gain;

	srp_throughput_new_round(&throughput, knee.round);
	check(!srp_throughput_gain(&throughput, &knee).nr_probes);
	while (now - start_ns < cycles << (probe.shift + probe.spacing)) {
		u64 ms = between(1, 30);

		srp_for_each_bin(unit, bin)
			loads[0].tally.probed.of[unit][bin] =
				rate_in(unit, bin) *
				srp_probe_bin_ns(&probe, bin, now,
						 now + ms * MS) /
				NSEC_PER_SEC;
		run(ms, 1, &probe);
	}
	/* The hosts were out of step. */
	loads[0].tally.probed.of[SRP_IN_IOS][SRP_DURING_ODD] = U32_MAX;
	run(60000, 1, NULL);

	gain = srp_throughput_gain(&throughput, &knee);
	check(gain.nr_probes == cycles / 2 * 2);
	srp_for_each_bin(unit, bin)
		check_near(gain.rates[unit][bin] / 1e3, rate_in(unit, bin),
			   1000);
	knee.round++;
	check(!srp_throughput_gain(&throughput, &knee).nr_probes);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	a_probe_has_more_places();
	debt_shuts_a_host_out_for_a_second_at_most();
	a_pace_takes_no_notice_of_latency();
	a_probe_leaves_no_credit_but_to_a_pace();
	for (int round = 0; round < 100; round++) {
		bins_are_open_as_long_as_their_phases_last();
		the_last_beat_of_a_cycle_is_a_probe();
		places_keep_to_the_mean_depth();
		recent_io_fades();
		probes_weigh_the_same_in_every_stretch();
		gains_are_the_rates_in_the_bins();
	}
	return 0;
}
