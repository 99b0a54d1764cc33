// SPDX-License-Identifier: GPL-2.0-or-later
/* What keeps the hosts' depths in proportion while load moves between them. */
#include "check.h"
#include "core/alloc/depth.h"

#define THRESHOLD_NS (30 * NSEC_PER_MSEC)

static u32 slowness_after(u32 slowness, u32 ratio, bool hurried)
{
	return srp_slowness(slowness, THRESHOLD_NS / SRP_MILLI * ratio,
			    THRESHOLD_NS, hurried);
}

static void slowness_follows_only_what_lasts(void)
{
	u32 slowness = 0, ratio = any_size(4, 250000);
	bool hurried = one_in(2);

	check_near(slowness_after(0, 9000, false), 1500, 1);
	check_near(slowness_after(0, 9000, true), 1250, 1);
	check_near(slowness_after(3000, 100, false), 2000, 1);
	check_near(slowness_after(3000, 100, true), 2500, 1);
	check(slowness_after(ratio, 0, hurried) == ratio);
	check(srp_slowness(ratio, THRESHOLD_NS, 0, hurried) == ratio);
	check(slowness_after(4, 1, hurried) == 4);
	check(slowness_after(250000, 300000, hurried) == 250000);
	for (int i = 0; i < 60; i++)
		slowness = slowness_after(slowness, ratio, hurried);
	check(slowness == ratio);
}

/* The host counts a rate twice, and its three peers have Q right. */
static void one_bad_view_moves_q_by_its_part(void)
{
	u32 depth = between(40, 400) * SRP_MILLI;
	u64 rate = depth * NSEC_PER_SEC / THRESHOLD_NS;
	struct srp_load load = { .rate = 2 * rate,
				 .raw_rate = 2 * rate,
				 .device_ns = THRESHOLD_NS };
	struct srp_report own = { .array_depth = depth,
				  .nr_loads = 1,
				  .loads = &load };
	struct srp_report peer = { .array_depth = depth };
	const struct srp_report *hosts[] = { &own, &peer, &peer, &peer };
	const struct srp_hosts all = { hosts, ARRAY_SIZE(hosts) };
	struct srp_policy *policy;
	struct srp_array array;
	struct srp_error error;

	check(!srp_policy_load("", 0, &policy, &error));
	srp_array_measure(&array, all, policy);
	srp_array_follow_threshold(&array, all, policy);
	srp_policy_free(policy);
	check_near(array.view, 1.8 * depth, 2);
	check_near(array.threshold_depth, 1.2 * depth, 2);
}

/* Of 1500 IOPS, the first host reserves 1000 and has @shares to the other's 1000. */
static struct srp_depths depths_with(u32 shares)
{
	struct srp_load loads[2] = { { .reservation = 1000 * SRP_MILLI,
				       .shares = shares },
				     { .shares = 1000 } };
	struct srp_report reports[2] = { { .nr_loads = 1, .loads = &loads[0] },
					 { .nr_loads = 1,
					   .loads = &loads[1] } };
	const struct srp_report *hosts[] = { &reports[0], &reports[1] };
	struct srp_tree tree = { 0 };
	struct srp_policy *policy;
	struct srp_depths depths;
	struct srp_error error;

	check(!srp_policy_load("", 0, &policy, &error));
	for (int i = 0; i < 2; i++) {
		loads[i].limit = SRP_UNLIMITED;
		loads[i].demand = SRP_MAX_RATE;
	}
	check(!srp_tree_build(&tree, policy, hosts, 2));
	srp_tree_allocate(&tree, 1500 * SRP_MILLI);
	depths = srp_host_depths(&tree, 0, 45 * SRP_MILLI);
	srp_tree_release(&tree);
	srp_policy_free(policy);
	return depths;
}

/* 1000 IOPS keep 30 in flight. */
static void a_reservation_alone_leaves_no_shared_depth(void)
{
	check(depths_with(1000).shared < 29 * SRP_MILLI);
	check(depths_with(1000).reserved > 31 * SRP_MILLI);
	check_near(depths_with(4000).shared, 36 * SRP_MILLI, 2);
}

/* One host reserves all of 500 IOPS. The other has its default workload, and @others more. */
static void a_starved_host_keeps_a_heartbeat(u32 others)
{
	static struct srp_load loads[202];
	struct srp_report reports[2] = {
		{ .nr_loads = 1 + others, .loads = loads },
		{ .nr_loads = 1, .loads = &loads[1 + others] }
	};
	const struct srp_report *hosts[] = { &reports[0], &reports[1] };
	struct srp_tree tree = { 0 };
	struct srp_policy *policy;
	struct srp_depths depths;
	struct srp_error error;

	check(!srp_policy_load("", 0, &policy, &error));
	for (u32 i = 0; i < others + 2; i++)
		loads[i] = (struct srp_load){ .id = SRP_DEFAULT_LOAD_ID + i,
					      .shares = 1000,
					      .limit = SRP_UNLIMITED,
					      .demand = SRP_MAX_RATE };
	reports[1].loads->reservation = 1000 * SRP_MILLI;
	check(!srp_tree_build(&tree, policy, hosts, 2));
	srp_tree_allocate(&tree, 500 * SRP_MILLI);
	check(srp_node_rates(&tree, &tree.nodes[tree.nr_pools]).reservation ==
	      8 * SRP_MILLI);
	depths = srp_host_depths(&tree, 0, 15 * SRP_MILLI);
	check(depths.reserved > depths.shared);
	depths = srp_host_depths(&tree, 1, 15 * SRP_MILLI);
	check(depths.reserved == depths.shared);
	srp_tree_release(&tree);
	srp_policy_free(policy);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	a_reservation_alone_leaves_no_shared_depth();
	for (int round = 0; round < 100; round++) {
		slowness_follows_only_what_lasts();
		one_bad_view_moves_q_by_its_part();
		a_starved_host_keeps_a_heartbeat(between(0, 200));
	}
	return 0;
}
