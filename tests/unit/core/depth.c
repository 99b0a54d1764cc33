// SPDX-License-Identifier: GPL-2.0-or-later
/* What keeps the hosts' depths in proportion while load moves between them. */
#include "hosts.h"

#include "core/alloc/depth.h"

#define THRESHOLD_NS (30 * NSEC_PER_MSEC)

static u32 slowness_after(u32 slowness, u32 ratio)
{
	return srp_slowness(slowness, THRESHOLD_NS / SRP_MILLI * ratio,
			    THRESHOLD_NS, false);
}

static void slowness_follows_only_what_lasts(void)
{
	u32 slowness = 0, ratio = any_size(4, 250000);

	check_near(slowness_after(0, 9000), 1250, 1);
	check_near(slowness_after(3000, 100), 2500, 1);
	check(slowness_after(ratio, 0) == ratio);
	check(srp_slowness(ratio, THRESHOLD_NS, 0, false) == ratio);
	check(srp_slowness(1300, 11 * MS, 10 * MS, true) == 1100);
	check(srp_slowness(800, 11 * MS, 10 * MS, true) == 1050);
	check(slowness_after(4, 1) == 4);
	check(slowness_after(250000, 300000) == 250000);
	for (int i = 0; i < 60; i++)
		slowness = slowness_after(slowness, ratio);
	check(slowness == ratio);
}

/* The host counts a rate twice, and its three peers have Q right. */
static void one_bad_view_moves_q_by_its_part(void)
{
	u32 depth = between(14, 130) * 3;
	struct srp_array array;

	form_cluster(4, "");
	for (u32 h = 0; h < hosts.nr; h++)
		reports[h].array_depth = depth * SRP_MILLI;
	deliver(add_load(0, "/a", GREEDY),
		2 * depth * NSEC_PER_SEC / THRESHOLD_NS, THRESHOLD_NS);
	srp_array_measure(&array, hosts, policy);
	srp_array_follow_threshold(&array, hosts, policy);
	check_near(array.view, 1800 * depth, 2);
	check_near(array.threshold_depth, 1200 * depth, 2);
}

/* Of 1500 IOPS and a Q of 45, so that 100 IOPS keep 3 in flight. */
static struct srp_depths depths_of(u32 host)
{
	allocate(1500);
	return srp_host_depths(&tree, host, 45 * SRP_MILLI);
}

static void two_hosts(const char *lines, u64 demand_iops)
{
	form_cluster(2, lines);
	deliver(add_load(0, "/a", demand_iops), 750, THRESHOLD_NS);
	deliver(add_load(1, "/b", GREEDY), 750, THRESHOLD_NS);
}

static void depth_goes_by_the_time_that_io_takes(void)
{
	two_hosts("", GREEDY);
	check_units(depths_of(0).shared, 22.5);
	reports[0].slowness = 2000;
	check_units(depths_of(0).shared, 30);
	check_units(depths_of(1).shared, 15);

	/* Requests of cost 4 that take no longer. */
	reports[0].slowness = 0;
	loads[0][0].raw_rate /= 4;
	check_units(depths_of(0).shared, 9);

	/* One not yet measured is taken for the usual. */
	loads[1][0].rate = loads[1][0].raw_rate = 0;
	check_units(depths_of(0).shared, 22.5);

	/* Within a host: /c is due 250 IOPS of 50 ms, but has had 750. */
	two_hosts("cgroup /c shares=400", GREEDY);
	loads[0][0].device_ns = 10 * MS;
	deliver(add_load(0, "/c", GREEDY), 750, 50 * MS);
	check_units(depths_of(0).shared, 22.5);
}

static void a_small_part_is_a_fraction(void)
{
	two_hosts("cgroup /a shares=1\ncgroup /b shares=99", GREEDY);
	check_units(depths_of(0).shared, 0.45);
}

static void a_content_host_has_headroom(void)
{
	/* It is allowed as much as the other is due, but never gets more than Q. */
	two_hosts("", 100);
	check_units(depths_of(1).shared, 42);
	check_units(depths_of(0).shared, 45);

	/* One that wants a little more than it is due is not content. */
	two_hosts("", 780);
	check_units(depths_of(0).shared, 22.5);

	two_hosts("cgroup /a limit=400", GREEDY);
	check_units(depths_of(0).shared, 1.25 * 12 + 2);
	check_units(depths_of(0).probing, 2 * (1.25 * 12 + 2));
}

static void a_probe_offers_q_again_to_those_who_want_it(void)
{
	two_hosts("cgroup /a shares=500", GREEDY);
	check_units(depths_of(0).probing, 30);
	check_units(depths_of(1).probing, 60);

	two_hosts("cgroup /a limit=1400 shares=100000", GREEDY);
	check_units(depths_of(1).shared, 3);
	check_units(depths_of(1).probing, 48);
}

static void a_reservation_may_go_past_the_shared_depth(void)
{
	two_hosts("cgroup /a reservation=1000 shares=4000", GREEDY);
	check_units(depths_of(0).shared, 36);
	check_units(depths_of(0).reserved, 36 + 2 * 30);

	/* A host that lives on it leaves a quarter to it alone. */
	two_hosts("cgroup /a reservation=1000", GREEDY);
	check_units(depths_of(0).shared, 22.5);
	check_units(depths_of(0).probing, 45);
	check_units(depths_of(0).reserved, 30 + 2 * 30);

	/* Not where nine tenths of the capacity are reserved. */
	two_hosts("cgroup /a reservation=1400", GREEDY);
	check_units(depths_of(0).shared, 42);
	check_units(depths_of(0).reserved, 42);
}

/* It has 2 requests in flight. */
static void a_quick_workload_has_depth_beside_q(void)
{
	struct srp_depths before, after;
	struct srp_load *quick;

	two_hosts("", GREEDY);
	before = depths_of(0);
	quick = deliver(add_load(0, "/cached", GREEDY), 20000, MS / 10);
	quick->flags |= SRP_LOAD_QUICK;
	after = depths_of(0);
	check_units(after.shared - before.shared, 2);
	check_units(after.reserved - before.reserved, 2 + 4 * 2);
	check_units(depths_of(1).shared, 22.5);
}

/* One host reserves all of 500 IOPS. The other has its default workload, and @others more. */
static void a_starved_host_keeps_a_heartbeat(u32 others)
{
	static struct srp_load many[201];
	struct srp_depths depths;

	form_cluster(2, "cgroup /db reservation=1000");
	add_load(1, "/db", GREEDY);
	for (u32 i = 0; i <= others; i++)
		many[i] = (struct srp_load){ .id = SRP_DEFAULT_LOAD_ID + i,
					     .shares = 1000,
					     .limit = SRP_UNLIMITED,
					     .demand = SRP_MAX_RATE };
	reports[0].loads = many;
	reports[0].nr_loads = 1 + others;
	allocate(500);
	check(srp_node_rates(&tree, node_of(many)).reservation ==
	      8 * SRP_MILLI);
	depths = srp_host_depths(&tree, 0, 15 * SRP_MILLI);
	check(depths.reserved > depths.shared);
	depths = srp_host_depths(&tree, 1, 15 * SRP_MILLI);
	check(depths.reserved == depths.shared);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	depth_goes_by_the_time_that_io_takes();
	a_small_part_is_a_fraction();
	a_content_host_has_headroom();
	a_probe_offers_q_again_to_those_who_want_it();
	a_reservation_may_go_past_the_shared_depth();
	a_quick_workload_has_depth_beside_q();
	for (int round = 0; round < 100; round++) {
		slowness_follows_only_what_lasts();
		one_bad_view_moves_q_by_its_part();
		a_starved_host_keeps_a_heartbeat(between(0, 200));
	}
	return 0;
}
