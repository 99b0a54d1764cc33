// SPDX-License-Identifier: GPL-2.0-or-later
/* Division down the tree: the papers' examples, and the largest numbers. */
#include "fixture.h"

#define BUSY SRP_MAX_IOPS

static const struct srp_node *workload(const struct srp_tree *tree, u32 index)
{
	return &tree->nodes[tree->nr_pools + index];
}

static u64 entitled(const struct srp_tree *tree, u32 index)
{
	return nearest(workload(tree, index)->dynamic[SRP_ENTITLED]);
}

static struct srp_tree *figure_3(struct kunit *test, struct srp_report **host,
				 u64 demand_a, u64 demand_b)
{
	struct srp_policy *policy =
		test_policy(test,
			    "pool / reservation=1200 limit=2300 shares=1000\n"
			    "pool /e shares=3\n"
			    "pool /f limit=500 shares=1\n"
			    "cgroup /a pool=/e reservation=400 shares=1\n"
			    "cgroup /b pool=/e shares=2\n"
			    "cgroup /c pool=/f\n"
			    "cgroup /d pool=/f\n");

	*host = test_report(test);
	test_load(test, *host, policy, "/a", demand_a);
	test_load(test, *host, policy, "/b", demand_b);
	test_load(test, *host, policy, "/c", 400);
	test_load(test, *host, policy, "/d", 100);
	return test_tree(test, policy, host, 1, 3000);
}

static void pools_paper_figure_3(struct kunit *test)
{
	/* Demand, reservation, limit and shares of /e, /f and /a to /d. */
	static const u64 due[][4] = {
		{ 1000, 900, 1800, 750 }, { 500, 300, 500, 250 },
		{ 400, 400, 600, 250 },	  { 600, 500, 1200, 500 },
		{ 400, 200, 400, 125 },	  { 100, 100, 100, 125 },
	};
	struct srp_report *host;
	struct srp_tree *tree = figure_3(test, &host, 400, 600);

	for (u32 i = 0; i < ARRAY_SIZE(due); i++) {
		const struct srp_node *node = &tree->nodes[1 + i];
		u64 got[] = { node->ceiling, node->dynamic[SRP_RESERVED],
			      node->dynamic[SRP_LIMITED],
			      node->dynamic_shares };

		for (u32 j = 0; j < ARRAY_SIZE(got); j++)
			KUNIT_EXPECT_EQ_MSG(test, nearest(got[j]), due[i][j],
					    "row %u, column %u", i, j);
	}
}

/* The paper's text swaps these two demands. */
static void figure_3_with_the_demands_as_listed(struct kunit *test)
{
	struct srp_report *host;
	struct srp_tree *tree = figure_3(test, &host, 600, 400);

	KUNIT_EXPECT_EQ(test, nearest(workload(tree, 0)->dynamic[SRP_RESERVED]),
			500);
	KUNIT_EXPECT_EQ(test, nearest(workload(tree, 1)->dynamic[SRP_RESERVED]),
			400);
}

static void mclock_paper_through_the_tree(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "cgroup /rd reservation=250 shares=100\n"
				  "cgroup /oltp reservation=250 shares=200\n"
				  "cgroup /dm limit=1000 shares=300\n");
	struct srp_report *host = test_report(test);

	test_load(test, host, policy, "/rd", BUSY);
	test_load(test, host, policy, "/oltp", BUSY);
	test_load(test, host, policy, "/dm", BUSY);
	for (u32 n = 0; n < MCLOCK_CASES; n++) {
		const struct mclock_case *due = &mclock_cases[n];
		struct srp_tree *tree = test_tree(test, policy, &host, 1,
						  due->capacity);

		for (u32 i = 0; i < MCLOCK_WORKLOADS; i++)
			KUNIT_EXPECT_EQ_MSG(test, entitled(tree, i),
					    due->iops[i], "capacity %llu",
					    due->capacity);
		KUNIT_EXPECT_GT(
			test,
			srp_node_rates(tree, workload(tree, 2)).reservation, 0);
	}
}

static void pool_with_room_throttles_nobody(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "pool /p limit=1000\ncgroup /* pool=/p");
	struct srp_report *host = test_report(test);
	struct srp_tree *tree;

	test_load(test, host, policy, "/busy", 900);
	test_load(test, host, policy, "/quiet", 50);
	tree = test_tree(test, policy, &host, 1, 3000);
	KUNIT_EXPECT_GE(test, workload(tree, 0)->dynamic[SRP_LIMITED],
			srp_rate(900));
	KUNIT_EXPECT_GE(test, workload(tree, 1)->dynamic[SRP_LIMITED],
			srp_rate(50));
}

static void pattern_that_reserves_too_much_is_scaled(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "pool /p reservation=600\n"
				  "cgroup /* pool=/p reservation=400\n");
	struct srp_report *host = test_report(test);
	struct srp_tree *tree;

	for (int i = 0; i < 3; i++)
		test_load(test, host, policy, "/vm", BUSY);
	tree = test_tree(test, policy, &host, 1, 3000);
	for (int i = 0; i < 3; i++) {
		KUNIT_EXPECT_TRUE(test, workload(tree, i)->scaled);
		KUNIT_EXPECT_EQ(
			test, nearest(workload(tree, i)->dynamic[SRP_RESERVED]),
			200);
	}
}

static void divvy_at_the_extremes(struct kunit *test)
{
	struct srp_portion portions[] = {
		{ 0, 1, SRP_MAX_MERGED_SHARES },
		{ 0, SRP_UNLIMITED, 1 },
		{ SRP_MAX_RATE / 2, SRP_MAX_RATE / 2 + 1,
		  SRP_MAX_MERGED_SHARES },
	};
	struct srp_bend bends[2 * ARRAY_SIZE(portions)];

	srp_divvy(SRP_MAX_RATE, portions, 3, bends);
	KUNIT_EXPECT_EQ(test, portions[0].result, 1);
	KUNIT_EXPECT_EQ(test, portions[1].result, SRP_MAX_RATE / 2 - 2);
	KUNIT_EXPECT_EQ(test, portions[2].result, SRP_MAX_RATE / 2 + 1);

	/* The first portion's ceiling is at a level too small to represent. */
	srp_divvy(100, portions, 2, bends);
	KUNIT_EXPECT_EQ(test, portions[1].result, 99);
	srp_divvy(0, portions, 2, bends);
	KUNIT_EXPECT_EQ(test, portions[0].result + portions[1].result, 0);
}

/* Each bit of @corner puts one field at its least or at its most. */
static struct srp_load corner_load(u32 corner)
{
	return (struct srp_load){
		.shares = corner & BIT(0) ? SRP_MAX_MERGED_SHARES : 1,
		.reservation = corner & BIT(1) ? SRP_MAX_RATE : 0,
		.limit = corner & BIT(2) ? SRP_UNLIMITED : SRP_MILLI,
		.demand = corner & BIT(3) ? SRP_MAX_RATE : 0,
		.rate = corner & BIT(4) ? SRP_MAX_RATE : 1,
		.raw_rate = corner & BIT(5) ? SRP_MAX_RATE : 1,
		.device_ns = corner & BIT(6) ? U32_MAX : 1,
		.queue_us = U32_MAX,
	};
}

static void whole_period_at_the_extremes(struct kunit *test)
{
	struct srp_policy *policy = test_policy(test, "pool / limit=16000000");
	struct srp_report *host = test_report(test);
	const struct srp_report *view = host;
	struct srp_tree *tree;

	test_load(test, host, policy, "/", 0);
	test_load(test, host, policy, "/", 0);
	tree = test_tree(test, policy, &host, 1, 1);
	for (u32 corner = 0; corner < BIT(17); corner += 7) {
		struct srp_array array = {};
		struct srp_depths depths;

		host->loads[0] = corner_load(corner);
		host->loads[1] = corner_load(corner >> 7);
		host->array_depth = corner & BIT(14) ? U32_MAX : 1;
		host->slowness = host->array_depth;
		policy->lun.value[SRP_KEY_LATENCY] =
			corner & BIT(15) ? SRP_MAX_LATENCY_NS :
					   SRP_MIN_LATENCY_NS;
		host->knows = corner & BIT(16) ? SRP_KNOWS_ALL : 0;
		host->recent = (struct srp_recent){ host->loads->rate,
						    host->loads->raw_rate,
						    host->loads->device_ns };
		host->knee.depth = host->array_depth;
		test_steer(&array, policy, &view, 1);
		KUNIT_ASSERT_EQ(test, srp_tree_build(tree, policy, &view, 1),
				0);
		srp_tree_allocate(tree, array.capacity);
		depths = srp_host_depths(tree, 0, array.depth);

		KUNIT_ASSERT_LE(
			test,
			workload(tree, 0)->dynamic[SRP_ENTITLED] +
				workload(tree, 1)->dynamic[SRP_ENTITLED],
			array.capacity);
		KUNIT_ASSERT_GT(test, depths.shared, 0);
		KUNIT_ASSERT_LE(test, depths.shared, SRP_MAX_DEPTH);
	}
}

static void totals_of_a_full_region(struct kunit *test)
{
	const struct srp_load load = corner_load(U32_MAX);
	struct srp_total total = {};

	for (u32 i = 0; i < SRP_MAX_HOSTS * SRP_MAX_SLOT_WORKLOADS; i++)
		srp_total_add(&total, &load);
	KUNIT_EXPECT_EQ(test, srp_total_device_ns(&total) / NSEC_PER_USEC,
			U32_MAX / NSEC_PER_USEC);
	KUNIT_EXPECT_EQ(test, srp_total_queue_ns(&total) / NSEC_PER_SEC,
			U32_MAX / 1000000);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(pools_paper_figure_3),
	KUNIT_CASE(figure_3_with_the_demands_as_listed),
	KUNIT_CASE(mclock_paper_through_the_tree),
	KUNIT_CASE(pool_with_room_throttles_nobody),
	KUNIT_CASE(pattern_that_reserves_too_much_is_scaled),
	KUNIT_CASE(divvy_at_the_extremes),
	KUNIT_CASE(whole_period_at_the_extremes),
	KUNIT_CASE(totals_of_a_full_region),
	{},
};

static struct kunit_suite suite = {
	.name = "srp_tree",
	.test_cases = cases,
};

kunit_test_suite(suite);
