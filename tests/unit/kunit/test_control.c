// SPDX-License-Identifier: GPL-2.0-or-later
/* The array's depth Q, each host's part of it, and the measure of demand. */
#include "core/measure/demand.h"
#include "fixture.h"

/*
 * One host keeps Q, but at most @offered requests, in an array of @iops, beside
 * @outside requests of a stranger's. Returns the state after @periods.
 */
static struct srp_array steer(struct kunit *test, u64 depth, u64 iops,
			      u64 offered, u64 outside, u32 periods)
{
	struct srp_policy *policy = test_policy(test, "lun latency=30ms");
	struct srp_report *host = test_report(test);
	struct srp_load *load = test_load(test, host, policy, "/", 0);
	const struct srp_report *view = host;
	struct srp_array array = { .depth = depth * SRP_MILLI };

	while (periods--) {
		u64 own = min(array.depth, offered * SRP_MILLI);
		u64 all = own + outside * SRP_MILLI;

		host->knows = SRP_KNOWS_ALL;
		host->array_depth = array.depth;
		load->flags = own == array.depth ? SRP_LOAD_BACKLOGGED : 0;
		load->rate = srp_rate(iops) * own / all;
		load->raw_rate = load->rate;
		load->device_ns = all * NSEC_PER_SEC / srp_rate(iops);
		host->recent = (struct srp_recent){ load->rate, load->raw_rate,
						    load->device_ns };
		test_steer(&array, policy, &view, 1);
	}
	return array;
}

static void q_settles_at_the_threshold(struct kunit *test)
{
	struct srp_array array = steer(test, 8, 3000, 10000, 0, 10);

	KUNIT_EXPECT_EQ(test, nearest(array.depth), 90);
	KUNIT_EXPECT_EQ(test, nearest(array.capacity), 3000);
	KUNIT_EXPECT_FALSE(test, array.outside_load);
	KUNIT_EXPECT_EQ(test,
			nearest(steer(test, 5000, 3000, 10000, 0, 10).depth),
			90);
}

static void q_does_not_grow_on_a_quiet_lun(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, nearest(steer(test, 64, 1000, 1, 0, 1000).depth),
			64);
}

static void q_survives_a_flood(struct kunit *test)
{
	struct srp_array array = steer(test, 90, 3000, 10000, 10000, 50);

	KUNIT_EXPECT_GE(test,
			nearest(steer(test, 90, 3000, 10000, 10000, 1).depth),
			18);
	KUNIT_EXPECT_EQ(test, nearest(array.depth), 8);
	KUNIT_EXPECT_TRUE(test, array.outside_load);
}

static void hosts_agree_on_q_and_weigh_latency_by_count(struct kunit *test)
{
	struct srp_policy *policy = test_policy(test, "");
	const struct srp_report *hosts[3];
	struct srp_array array = {};

	/* Q of 0, 40 and 80; 0, 100 and 200 IOPS; 0, 3 and 6 ms. */
	for (u32 h = 0; h < 3; h++) {
		struct srp_report *host = test_report(test);
		struct srp_load *load = test_load(test, host, policy, "/", 0);

		host->array_depth = h * 40 * SRP_MILLI;
		load->rate = srp_rate(h * 100);
		load->raw_rate = load->rate;
		load->device_ns = h * 3 * NSEC_PER_MSEC;
		hosts[h] = host;
	}
	test_steer(&array, policy, hosts, 3);
	KUNIT_EXPECT_EQ(test, nearest(array.depth), 60);
	KUNIT_EXPECT_EQ(test, array.latency_ns, 5 * NSEC_PER_MSEC);
}

static void hosts_divide_q_by_entitlement(struct kunit *test)
{
	struct srp_policy *policy =
		test_policy(test, "cgroup /a shares=1\ncgroup /b shares=2");
	struct srp_report *hosts[3];
	struct srp_tree *tree;

	for (u32 h = 0; h < 3; h++) {
		hosts[h] = test_report(test);
		test_load(test, hosts[h], policy, h ? "/b" : "/a",
			  SRP_MAX_IOPS);
	}
	tree = test_tree(test, policy, hosts, 3, 3000);
	for (u32 h = 0; h < 3; h++)
		KUNIT_EXPECT_EQ(test,
				nearest(srp_host_depths(tree, h, 90 * SRP_MILLI)
						.shared),
				h ? 36 : 18);
}

static const struct srp_sample begin;

/* A second of 100 requests, each of cost 2 and 10 ms in the device. */
static struct srp_sample one_second(u64 queue_ms, u64 backlog_ms)
{
	return (struct srp_sample){
		.time_ns = NSEC_PER_SEC,
		.usage.requests = 100,
		.usage.charged = 200,
		.usage.completed = 100,
		.usage.device_ns = NSEC_PER_SEC,
		.usage.queue_ns = 100 * queue_ms * NSEC_PER_MSEC,
		.usage.backlog_ns = backlog_ms * NSEC_PER_MSEC,
	};
}

static void burst_demands_what_it_got(struct kunit *test)
{
	struct srp_rates rates = { 1, SRP_UNLIMITED, srp_rate(1000) };
	struct srp_sample end = one_second(30, 200);
	struct srp_load load = {};

	KUNIT_EXPECT_FALSE(test,
			   srp_demand_measure(&load, &rates, &begin, &end));
	KUNIT_EXPECT_EQ(test, load.demand, srp_rate(200));
	KUNIT_EXPECT_EQ(test, load.raw_rate, srp_rate(100));
	KUNIT_EXPECT_EQ(test, load.device_ns, 10 * NSEC_PER_MSEC);
	KUNIT_EXPECT_EQ(test, load.queue_us, 30000);
	KUNIT_EXPECT_EQ(test, load.flags, 0);
}

static void held_back_workload_demands_more(struct kunit *test)
{
	struct srp_rates rates = { 1, SRP_UNLIMITED, srp_rate(200) };
	struct srp_sample end = one_second(30, 1000);
	struct srp_load load = {};

	KUNIT_EXPECT_TRUE(test,
			  srp_demand_measure(&load, &rates, &begin, &end));
	KUNIT_EXPECT_EQ(test, load.demand, srp_rate(800));
	KUNIT_EXPECT_EQ(test, load.flags, SRP_LOAD_BACKLOGGED);

	/* Waiting at a limit is no sign of a saturated array. */
	rates.limit = srp_rate(200);
	KUNIT_EXPECT_FALSE(test,
			   srp_demand_measure(&load, &rates, &begin, &end));
	KUNIT_EXPECT_EQ(test, load.flags,
			SRP_LOAD_BACKLOGGED | SRP_LOAD_AT_LIMIT);
}

static void demand_follows_a_start_and_a_stop(struct kunit *test)
{
	struct srp_rates rates = { 1, SRP_UNLIMITED, srp_rate(200) };
	struct srp_sample busy = one_second(30, 1000);
	struct srp_sample idle = { .time_ns = NSEC_PER_SEC };
	struct srp_load load = {};

	for (int ticks = 0; ticks < 2; ticks++) {
		srp_demand_revise(&load, &rates, &begin, &busy);
		KUNIT_EXPECT_EQ(test, load.demand, SRP_MAX_RATE);
		KUNIT_EXPECT_EQ(test, load.flags, SRP_LOAD_BACKLOGGED);
	}
	srp_demand_revise(&load, &rates, &begin, &idle);
	KUNIT_EXPECT_EQ(test, load.flags, 0);
	KUNIT_EXPECT_EQ(test, load.demand, 0);
}

/* Vast counts in no time at all, and an endless wait for an instant device. */
static void demand_at_the_extremes(struct kunit *test)
{
	struct srp_rates rates = { 1, 1, 1 };
	struct srp_sample end = { .usage = { .requests = 1,
					     .charged = S64_MAX,
					     .queue_ns = U64_MAX,
					     .completed = 1,
					     .device_ns = 1 } };
	struct srp_load load = {};

	srp_demand_measure(&load, &rates, &begin, &end);
	KUNIT_EXPECT_EQ(test, load.rate, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, load.demand, SRP_MAX_RATE);
	KUNIT_EXPECT_EQ(test, load.queue_us, U32_MAX);
	srp_demand_measure(&load, &rates, &begin, &begin);
	KUNIT_EXPECT_EQ(test, load.demand, 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(q_settles_at_the_threshold),
	KUNIT_CASE(q_does_not_grow_on_a_quiet_lun),
	KUNIT_CASE(q_survives_a_flood),
	KUNIT_CASE(hosts_agree_on_q_and_weigh_latency_by_count),
	KUNIT_CASE(hosts_divide_q_by_entitlement),
	KUNIT_CASE(burst_demands_what_it_got),
	KUNIT_CASE(held_back_workload_demands_more),
	KUNIT_CASE(demand_follows_a_start_and_a_stop),
	KUNIT_CASE(demand_at_the_extremes),
	{},
};

static struct kunit_suite suite = {
	.name = "srp_control",
	.test_cases = cases,
};

kunit_test_suite(suite);
