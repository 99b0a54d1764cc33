// SPDX-License-Identifier: GPL-2.0-or-later
/* One host's choice of the next IO, and the heap beneath it. */
#include "core/sched/mclock.h"
#include "fixture.h"

#define START_NS (1000 * NSEC_PER_SEC)

/* A workload with one stream. */
struct client {
	struct srp_flow flow;
	struct srp_tags tags;
	struct srp_stream stream;
};

static struct srp_flow *start(struct kunit *test, struct srp_mclock *mc,
			      struct srp_rates rates)
{
	struct client *client = test_alloc(test, sizeof(*client));

	client->flow.tags = &client->tags;
	srp_mclock_set_rates(mc, &client->flow, &rates, 0, START_NS);
	srp_mclock_wake(mc, &client->flow, &client->stream, START_NS);
	return &client->flow;
}

static void mclock_paper_at(struct kunit *test, const struct mclock_case *due)
{
	static const struct srp_rates rates[MCLOCK_WORKLOADS] = {
		{ 250 * SRP_MILLI, SRP_UNLIMITED, 100 * SRP_MILLI },
		{ 250 * SRP_MILLI, SRP_UNLIMITED, 200 * SRP_MILLI },
		{ 1, 1000 * SRP_MILLI, 300 * SRP_MILLI },
	};
	const u64 warm_up_s = 2, seconds = 20;
	struct srp_flow *flows[MCLOCK_WORKLOADS];
	u64 served[MCLOCK_WORKLOADS] = {};
	struct srp_mclock mc = {};

	for (u32 i = 0; i < MCLOCK_WORKLOADS; i++)
		flows[i] = start(test, &mc, rates[i]);
	for (u64 io = 0; io < (warm_up_s + seconds) * due->capacity; io++) {
		u64 now = START_NS + io * NSEC_PER_SEC / due->capacity;
		struct srp_turn turn = srp_mclock_pick(&mc, now, true);

		KUNIT_ASSERT_NOT_NULL(test, turn.flow);
		srp_mclock_charge(&mc, turn, 1, SRP_BACKLOG_FAR, now);
		for (u32 i = 0; i < MCLOCK_WORKLOADS; i++)
			served[i] += turn.flow == flows[i] &&
				     io >= warm_up_s * due->capacity;
	}
	for (u32 i = 0; i < MCLOCK_WORKLOADS; i++)
		KUNIT_EXPECT_EQ_MSG(test,
				    nearest(srp_rate(served[i]) / seconds),
				    due->iops[i], "capacity %llu",
				    due->capacity);
}

static void mclock_paper_through_the_tags(struct kunit *test)
{
	for (u32 n = 0; n < MCLOCK_CASES; n++)
		mclock_paper_at(test, &mclock_cases[n]);
}

static void cost_counts_whole_32_kib(struct kunit *test)
{
	KUNIT_EXPECT_EQ(test, srp_cost(32767, true), 1);
	KUNIT_EXPECT_EQ(test, srp_cost(32768, true), 2);
	KUNIT_EXPECT_EQ(test, srp_cost(1 << 20, true), 33);
	KUNIT_EXPECT_EQ(test, srp_cost(1 << 30, false), 8);
}

static void limit_says_when_to_come_back(struct kunit *test)
{
	const u64 release = START_NS + 300 * NSEC_PER_MSEC;
	struct srp_mclock mc = {};
	struct srp_flow *flow;

	flow = start(test, &mc, (struct srp_rates){ 1, srp_rate(10), 1000 });
	srp_mclock_charge(&mc, srp_mclock_pick(&mc, START_NS, true), 3,
			  SRP_BACKLOG_FAR, START_NS);
	KUNIT_EXPECT_EQ(test, srp_mclock_next_release(&mc), release);
	KUNIT_EXPECT_NULL(test, srp_mclock_pick(&mc, release - 1, true).flow);
	KUNIT_EXPECT_NULL(test, srp_mclock_pick(&mc, release, false).flow);
	KUNIT_EXPECT_PTR_EQ(test, srp_mclock_pick(&mc, release, true).flow,
			    flow);
}

static void io_out_of_turn_is_a_bounded_debt(struct kunit *test)
{
	struct srp_mclock mc = {};
	struct srp_flow *flow;

	flow = start(test, &mc, (struct srp_rates){ 1, srp_rate(10), 1000 });
	srp_tags_owe(flow->tags, 100000);
	srp_mclock_charge(&mc, srp_mclock_pick(&mc, START_NS, true), 1,
			  SRP_BACKLOG_FAR, START_NS);
	KUNIT_EXPECT_EQ(test, srp_mclock_next_release(&mc),
			START_NS + 1100 * NSEC_PER_MSEC);
}

/* The largest request at the highest rate, then at the lowest, and back. */
static void debt_at_the_extremes(struct kunit *test)
{
	const struct srp_rates most = { SRP_MAX_RATE, SRP_MAX_RATE,
					SRP_MAX_RATE };
	const struct srp_rates least = { 1, 1, 1 };
	struct srp_mclock mc = {};
	struct srp_flow *flow;

	flow = start(test, &mc, most);
	srp_mclock_charge(&mc, srp_mclock_pick(&mc, START_NS, true),
			  srp_cost(U32_MAX, true), SRP_BACKLOG_FAR, START_NS);
	srp_mclock_set_rates(&mc, flow, &least, SRP_MAX_BURST, START_NS);
	KUNIT_EXPECT_EQ(test, srp_mclock_next_release(&mc) - START_NS,
			65536ULL * 1000 * NSEC_PER_SEC);
	srp_mclock_set_rates(&mc, flow, &most, SRP_MAX_BURST, START_NS);
	KUNIT_EXPECT_EQ(test,
			(srp_mclock_next_release(&mc) - START_NS) /
				NSEC_PER_MSEC,
			4);
}

static void heap_sorts_across_the_wrap(struct kunit *test)
{
	const u32 nr = 101;
	struct srp_heap_node *nodes = test_alloc(test, nr * sizeof(*nodes));
	struct srp_heap heap = {};

	for (u32 i = 0; i < nr; i++) {
		nodes[i].key = i * 37ULL % nr - 50;
		srp_heap_add(&heap, &nodes[i]);
	}
	for (u32 i = 0; i < nr; i++)
		if (nodes[i].key % 2)
			srp_heap_remove(&heap, &nodes[i]);
	for (s64 key = -50; key <= 50; key += 2) {
		KUNIT_ASSERT_NOT_NULL(test, heap.min);
		KUNIT_EXPECT_EQ(test, (s64)heap.min->key, key);
		srp_heap_remove(&heap, heap.min);
	}
	KUNIT_EXPECT_NULL(test, heap.min);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(mclock_paper_through_the_tags),
	KUNIT_CASE(cost_counts_whole_32_kib),
	KUNIT_CASE(limit_says_when_to_come_back),
	KUNIT_CASE(io_out_of_turn_is_a_bounded_debt),
	KUNIT_CASE(debt_at_the_extremes),
	KUNIT_CASE(heap_sorts_across_the_wrap),
	{},
};

static struct kunit_suite suite = {
	.name = "srp_mclock",
	.test_cases = cases,
};

kunit_test_suite(suite);
