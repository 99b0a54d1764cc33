// SPDX-License-Identifier: GPL-2.0-or-later
/* What sets Q, and the capacity that follows. */
#include "hosts.h"

#include "core/alloc/knee.h"

#define FIXED "lun latency=30ms"
#define TIERED "lun fast_iops=9000 slow_iops=900"

static struct srp_array array;
static struct srp_knee knee;

/* Each host has one workload that waits, and takes @view for the threshold's depth. */
static void begin(u32 nr, const char *lines, u32 view, u64 iops, u64 device_ms)
{
	form_cluster(nr, lines);
	knee = (struct srp_knee){};
	for (u32 h = 0; h < nr; h++) {
		deliver(add_load(h, "/a", GREEDY), iops, device_ms * MS);
		reports[h].array_depth = view * SRP_MILLI;
	}
}

static u64 steer(u32 knee_depth)
{
	knee.depth = knee_depth * SRP_MILLI;
	keep_steady();
	srp_array_measure(&array, hosts, policy);
	srp_array_follow_threshold(&array, hosts, policy);
	srp_array_choose_depth(&array, hosts, policy, &knee);
	return array.depth;
}

static void q_rests_on_the_knee(void)
{
	begin(2, "", 90, 1000, 10);
	check_units(steer(20), 20);
	check(array.automatic && array.probing);
	check(array.bound == SRP_BOUND_KNEE && array.threshold_ns == 10 * MS);
	check_units(steer(500), 500);

	begin(2, "", 8, 10, 400);
	steer(9);
	check(!array.outside_load);
}

static void a_workload_alone_has_the_thresholds_depth(void)
{
	begin(1, "", 90, 1000, 10);
	add_load(0, "/cached", 0)->flags = SRP_LOAD_QUICK;
	check_units(steer(20), 90);
	check(array.bound == SRP_BOUND_NONE && !array.probing);
	check_units(steer(200), 200);
	check(array.probing);
}

static void a_threshold_overrides_the_knee(void)
{
	begin(2, FIXED, 90, 1000, 10);
	check_units(steer(20), 90);
	check_units(steer(500), 90);
	check(array.bound == SRP_BOUND_THRESHOLD && !array.probing);
	check(array.threshold_ns == 30 * MS);

	/* Four fifths of the way to 30, or to what 2000 IOPS need. */
	begin(2, FIXED, 90, 100, 90);
	steer(20);
	check_units(array.view, 42);
	begin(2, FIXED, 10, 1000, 5);
	steer(20);
	check_units(array.view, 50);
}

static void a_threshold_leaves_some_depth_to_each_busy_host(void)
{
	static const u32 least[] = { 8, 8, 12, 16, 20, 24, 28, 32, 32, 32 };

	for (u32 nr = 1; nr <= ARRAY_SIZE(least); nr++) {
		begin(nr, FIXED, 1, 1, 400);
		hosts.nr = MOST_HOSTS;
		check_units(steer(100), least[nr - 1]);
		check(array.outside_load && array.probing);
	}

	/* The array is merely slow. */
	begin(2, FIXED, 1, 1, 400);
	check_units(steer(3), 3);
	check(!array.outside_load && array.bound == SRP_BOUND_KNEE);

	begin(2, FIXED, 1, 1, 44);
	steer(100);
	check(!array.outside_load);
	begin(2, FIXED, 14, 1, 46);
	steer(100);
	check(!array.outside_load);
}

static void beside_the_first_release_the_threshold_is_30_ms(void)
{
	begin(2, "", 90, 1000, 10);
	reports[1].knows = 0;
	reports[0].most_depth = 5 * SRP_MILLI;
	check_units(steer(20), 90);
	check(!array.closed && !array.automatic);
	check(array.bound == SRP_BOUND_THRESHOLD);
	check(array.threshold_ns == 30 * MS);
	check_units(array.recent.rate, 2000);

	begin(2, "", 1, 1, 400);
	reports[1].knows = 0;
	check_units(steer(3), 8);
	check_units(array.view, 8);
	check(array.outside_load && !array.probing);
}

static void tiers_are_not_probed(void)
{
	begin(2, TIERED, 1, 1, 400);
	steer(20);
	check(!array.automatic && !array.probing && !array.outside_load);
}

static void the_tightest_promise_bounds_q(void)
{
	begin(3, "", 90, 1000, 10);
	reports[1].most_depth = 12 * SRP_MILLI;
	reports[2].most_depth = 15 * SRP_MILLI;
	check_units(steer(20), 12);
	check(array.bound == SRP_BOUND_PROMISE && !array.probing);
	check_units(array.unpromised_depth, 20);

	/* It must hold in a probe too. */
	check_units(steer(7), 12);
	check(!array.probing);
	check_units(steer(6), 6);
	check(array.probing);

	reports[1].most_depth = 1;
	check_units(steer(6), 1);

	begin(2, FIXED, 90, 1000, 10);
	reports[1].most_depth = 100 * SRP_MILLI;
	check_units(steer(20), 90);
}

static u64 capacity_at(u32 knee_depth)
{
	steer(knee_depth);
	return array.capacity;
}

/* 2000 IOPS of 10 ms fill a depth of 20. */
static void capacity_is_shown_or_suggested(void)
{
	begin(2, "", 90, 1000, 10);
	check_units(capacity_at(10), 2000);
	check_units(capacity_at(22), 2000);
	check_units(capacity_at(40), 3500);

	loads[0][0].flags = 0;
	loads[1][0].flags |= SRP_LOAD_AT_LIMIT;
	check_units(capacity_at(40), 4000);
	check_units(capacity_at(10), 1000);
	loads[0][0].rate *= 5;
	check_units(capacity_at(40), 12000);

	use_policy(FIXED);
	check_units(capacity_at(40), 9000);
	use_policy("lun latency=2ms");
	steer(40);
	check_near(array.capacity, 300 * array.depth, 10);
	begin(2, FIXED, 10, 1000, 10);
	loads[0][0].flags = loads[1][0].flags = 0;
	check_units(capacity_at(40), 2000);

	begin(2, "", 90, 0, 0);
	check_units(capacity_at(30), 1000);
}

static void an_array_is_full_when_more_depth_would_not_help(void)
{
	begin(2, FIXED, 90, 1000, 27);
	steer(20);
	check(array.full);
	begin(2, FIXED, 90, 1000, 26);
	steer(20);
	check(!array.full);

	begin(2, "", 90, 1000, 1);
	steer(20);
	check(array.full && !array.searching);
	knee.stride = SRP_LONG_STRIDE;
	steer(20);
	check(!array.full && array.searching);
	knee.falls = 1;
	steer(20);
	check(array.full);
	reports[0].most_depth = SRP_MILLI;
	steer(20);
	check(!array.searching);
	loads[0][0].flags = loads[1][0].flags = 0;
	steer(20);
	check(!array.full);
}

/* One host has 9 requests of 1 ms in the array, and the other 1 of 100 ms. */
static void latencies_are_averaged_two_ways(void)
{
	begin(2, "", 90, 9000, 1);
	deliver(&loads[1][0], 10, 100 * MS);
	steer(20);
	check_units(array.outstanding, 10);
	check_near(array.recent.device_ns, 10e9 / 9010, 1);
	check_near(array.slow_ns, 10.9 * MS, 1);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	q_rests_on_the_knee();
	a_workload_alone_has_the_thresholds_depth();
	a_threshold_overrides_the_knee();
	a_threshold_leaves_some_depth_to_each_busy_host();
	beside_the_first_release_the_threshold_is_30_ms();
	tiers_are_not_probed();
	the_tightest_promise_bounds_q();
	capacity_is_shown_or_suggested();
	an_array_is_full_when_more_depth_would_not_help();
	latencies_are_averaged_two_ways();
	return 0;
}
