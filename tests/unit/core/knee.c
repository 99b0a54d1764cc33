// SPDX-License-Identifier: GPL-2.0-or-later
/* The rules of the search for the knee. The simulator judges how well it is tuned. */
#include "hosts.h"

#include "core/alloc/knee.h"
#include "core/measure/demand.h"

#define PLENTY 1000
#define DEPTH (20 * SRP_MILLI)

static struct srp_array array;
static struct srp_knee knee;

/* Two busy hosts and an idle one. */
static void begin(void)
{
	form_cluster(3, "");
	deliver(add_load(0, "/a", GREEDY), 1000, 10 * MS);
	deliver(add_load(1, "/b", GREEDY), 1000, 10 * MS);
	knee = (struct srp_knee){ .round = 5,
				  .depth = DEPTH,
				  .calm_ns = 10 * MS,
				  .stride = 25,
				  .shift = 26 };
}

/* In thousandths, for the even probes and the odd ones. */
static void gain(int unit, int even, int odd)
{
	for (u32 h = 0; h < 2; h++) {
		u64 *rates = reports[h].gain.rates[unit],
		    rate = loads[h][0].rate;

		rates[SRP_BEFORE_EVEN] = rate;
		rates[SRP_BEFORE_ODD] = rate;
		rates[SRP_DURING_EVEN] = rate * (1000 + even) / 1000;
		rates[SRP_DURING_ODD] = rate * (1000 + odd) / 1000;
		reports[h].gain.nr_probes = PLENTY;
		reports[h].knee = knee;
	}
}

/* Returns whether the round has ended. */
static bool advance(void)
{
	u32 round = knee.round;

	keep_steady();
	srp_array_measure(&array, hosts, policy);
	srp_array_choose_depth(&array, hosts, policy, &knee);
	srp_knee_advance(&knee, &array, hosts);
	return knee.round != round;
}

static u64 depth_after(int gained)
{
	gain(SRP_IN_IOS, gained, gained);
	check(advance());
	return knee.depth;
}

static void all_adopt_the_same_latest_round(void)
{
	struct srp_knee found;

	form_cluster(3, "");
	check(2 * srp_knee_latest(hosts).depth == SRP_INITIAL_DEPTH);
	reports[0].knee = (struct srp_knee){ .round = U32_MAX, .depth = 9000 };
	reports[1].knee = (struct srp_knee){ .round = 1, .depth = 5000 };
	reports[2].knee = (struct srp_knee){ .round = 2 };
	check(srp_knee_latest(hosts).depth == 5000);

	for (u32 h = 0; h < hosts.nr; h++)
		reports[h].knee =
			(struct srp_knee){ .round = between(7, 8),
					   .depth = between(5000, 5001),
					   .stride = between(100, 101),
					   .noise = between(60, 61),
					   .shift = between(27, 28) };
	found = srp_knee_latest(hosts);
	listed[0] = &reports[2];
	listed[2] = &reports[0];
	knee = srp_knee_latest(hosts);
	check(!memcmp(&found, &knee, sizeof(knee)));
}

static void busy_hosts_must_probe_at_the_same_moments(void)
{
	begin();
	gain(SRP_IN_IOS, 0, 0);
	check(srp_knee_agreed(&knee, hosts));
	reports[1].knee.shift++;
	check(!srp_knee_agreed(&knee, hosts));
	reports[1].knee = knee;
	reports[1].knee.stride = SRP_LONG_STRIDE;
	check(srp_knee_spacing(&reports[1].knee) < srp_knee_spacing(&knee));
	check(!srp_knee_agreed(&knee, hosts));
	reports[1].knee = knee;
	reports[1].knee.noise = 200;
	check(srp_knee_spacing(&reports[1].knee) < srp_knee_spacing(&knee));
}

static void a_round_waits_for_every_busy_host(void)
{
	begin();
	gain(SRP_IN_IOS, 500, 500);
	reports[0].gain.nr_probes = 1;
	check(!advance());
	gain(SRP_IN_IOS, 500, 500);
	reports[1].knee.round--;
	check(!advance());
	check(depth_after(500) > DEPTH);
}

/* The fewest probes that end a round. */
static u32 probes_needed(int even, int odd)
{
	u32 nr = 0;

	begin();
	gain(SRP_IN_IOS, even, odd);
	do
		reports[0].gain.nr_probes = ++nr;
	while (nr < PLENTY && !advance());
	return nr;
}

static void doubt_prolongs_a_round_but_not_for_ever(void)
{
	check_between(probes_needed(130, -70), probes_needed(500, 500) + 1,
		      100);
}

static void q_rises_with_a_gain_and_falls_without(void)
{
	begin();
	check(depth_after(0) < DEPTH);
	begin();
	check(depth_after(10) < DEPTH);
	begin();
	check(depth_after(50) > DEPTH);
	begin();
	check(depth_after(800) >= DEPTH * 1.8);

	/* A gain in bytes will do, if both halves of the round show it. */
	begin();
	gain(SRP_IN_KIB, 500, 500);
	check(depth_after(0) > DEPTH);
	begin();
	gain(SRP_IN_KIB, 500, 0);
	check(depth_after(0) < DEPTH);

	/* A workload alone has no use for a short queue. */
	begin();
	reports[1].nr_loads = 0;
	check(depth_after(0) == DEPTH);
}

static void a_fall_is_long_only_if_latency_has_risen(void)
{
	begin();
	knee.stride = 1000;
	check(depth_after(0) > 0.9 * DEPTH);
	begin();
	knee.stride = 1000;
	knee.calm_ns /= 4;
	check(depth_after(0) < 0.6 * DEPTH);
}

/* Nobody is held, and the workloads' own 20 requests are well within Q. */
static void call_for_trial(void)
{
	begin();
	loads[0][0].flags = loads[1][0].flags = 0;
	knee.depth = 2 * DEPTH;
	check(depth_after(0) == 2 * DEPTH);
	knee.calm_ns /= 4;
}

static void begin_trial(void)
{
	call_for_trial();
	check(depth_after(0) < DEPTH && knee.resume == 2 * DEPTH);
}

/* A load stays in its host's report for a period or two after its last IO. */
static void a_workload_that_has_stopped_calls_for_no_trial(void)
{
	call_for_trial();
	srp_demand_end(&loads[1][0]);
	check(depth_after(0) == 2 * DEPTH && !knee.resume);
}

/* As when a VM moves: a quarter below the lull would be far below its load. */
static void no_trial_begins_while_the_load_changes(void)
{
	for (u64 iops = 400; iops <= 1600; iops += 1200) {
		call_for_trial();
		gain(SRP_IN_IOS, 0, 0);
		deliver(&loads[1][0], iops, 10 * MS);
		check(advance() && knee.depth == 2 * DEPTH && !knee.resume);
		check(depth_after(0) < DEPTH && knee.resume);
	}
}

static void a_trial_is_kept_only_if_it_costs_nothing(void)
{
	begin_trial();
	check(depth_after(0) < 0.6 * DEPTH && knee.resume);
	check(depth_after(0) == 2 * DEPTH && !knee.resume);
	begin_trial();
	loads[0][0].flags = SRP_LOAD_BACKLOGGED;
	check(depth_after(330) >= 2 * DEPTH && !knee.resume);
	begin_trial();
	loads[0][0].flags = SRP_LOAD_BACKLOGGED;
	check(depth_after(0) < DEPTH && !knee.resume);
}

/* An array of @servers, whose throughput rises with the depth until all are busy. */
static void the_search_finds_a_sharp_knee(void)
{
	u64 servers = any_size(4, 500), service_us = any_size(100, 10000);

	begin();
	knee = srp_knee_latest(hosts);
	for (int round = 0; round < 80; round++) {
		double depth = knee.depth / 1e3, busy = fmin(depth, servers);

		for (u32 h = 0; h < 2; h++)
			deliver(&loads[h][0], busy * 1e6 / service_us / 2,
				service_us * 1e3 * depth / busy);
		depth_after(1000 * (fmin(2 * depth, servers) / busy - 1));
		if (round < 30)
			continue;
		check_between(knee.depth / 1e3, 0.85 * servers, 1.25 * servers);
		check(BIT(knee.shift) > 4ULL * loads[0][0].device_ns);
	}
}

static void a_beat_is_long_enough_for_the_queue_to_turn_over(void)
{
	begin();
	deliver(&loads[0][0], 100, 100 * MS);
	deliver(&loads[1][0], 100, 100 * MS);
	check(advance() && knee.depth == DEPTH);
	check_between(BIT(knee.shift), 400 * MS, 2000 * MS);

	/* Where none would be, the search starts again from a short queue. */
	deliver(&loads[0][0], 10, 1000 * MS);
	deliver(&loads[1][0], 10, 1000 * MS);
	check(advance() && knee.depth < DEPTH / 2 && !knee.calm_ns);
}

static void a_second_faint_gain_ends_a_long_descent(void)
{
	begin();
	knee.stride = 1000;
	knee.falls = 2;
	check(depth_after(40) == DEPTH);
	check(depth_after(40) > DEPTH);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	busy_hosts_must_probe_at_the_same_moments();
	a_round_waits_for_every_busy_host();
	a_second_faint_gain_ends_a_long_descent();
	doubt_prolongs_a_round_but_not_for_ever();
	q_rises_with_a_gain_and_falls_without();
	a_fall_is_long_only_if_latency_has_risen();
	a_trial_is_kept_only_if_it_costs_nothing();
	a_workload_that_has_stopped_calls_for_no_trial();
	no_trial_begins_while_the_load_changes();
	a_beat_is_long_enough_for_the_queue_to_turn_over();
	for (int round = 0; round < 100; round++) {
		all_adopt_the_same_latest_round();
		the_search_finds_a_sharp_knee();
	}
	return 0;
}
