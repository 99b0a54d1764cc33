// SPDX-License-Identifier: GPL-2.0-or-later
#include <linux/module.h>

#include "core/alloc/knee.h"
#include "fixture.h"

const struct mclock_case mclock_cases[MCLOCK_CASES] = {
	{ .capacity = 400, .iops = { 200, 200, 0 } },
	{ .capacity = 700, .iops = { 250, 250, 200 } },
	{ .capacity = 875, .iops = { 250, 250, 375 } },
	{ .capacity = 1200, .iops = { 250, 380, 570 } },
	{ .capacity = 1500, .iops = { 250, 500, 750 } },
	{ .capacity = 2000, .iops = { 333, 667, 1000 } },
	{ .capacity = 2400, .iops = { 467, 933, 1000 } },
};

void *test_alloc(struct kunit *test, size_t size)
{
	void *memory = kunit_kzalloc(test, size, GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, memory);
	return memory;
}

static void free_policy(void *policy)
{
	srp_policy_free(policy);
}

struct srp_policy *test_keep(struct kunit *test, struct srp_policy *policy)
{
	KUNIT_ASSERT_NOT_NULL(test, policy);
	KUNIT_ASSERT_EQ(test,
			kunit_add_action_or_reset(test, free_policy, policy),
			0);
	return policy;
}

struct srp_policy *test_policy(struct kunit *test, const char *text)
{
	struct srp_error *err = test_alloc(test, sizeof(*err));
	struct srp_policy *policy = NULL;
	int ret = srp_policy_load(text, strlen(text), &policy, err);

	KUNIT_ASSERT_EQ_MSG(test, ret, 0, "line %u: %s", err->line, err->text);
	return test_keep(test, policy);
}

static void release_report(void *report)
{
	srp_report_release(report);
}

struct srp_report *test_report(struct kunit *test)
{
	struct srp_report *report = test_alloc(test, sizeof(*report));

	KUNIT_ASSERT_EQ(test, kunit_add_action(test, release_report, report),
			0);
	return report;
}

/* Adds a workload to @host, whose earlier loads may move. */
struct srp_load *test_load(struct kunit *test, struct srp_report *host,
			   const struct srp_policy *policy, const char *cgroup,
			   u64 demand_iops)
{
	struct srp_load *load;
	size_t len;

	KUNIT_ASSERT_EQ(test, srp_report_reserve(host, host->nr_loads + 1), 0);
	load = &host->loads[host->nr_loads++];
	*load = (struct srp_load){ .id = host->nr_loads,
				   .demand = srp_rate(demand_iops),
				   .name = cgroup };
	srp_load_configure(load, policy,
			   srp_policy_owner(policy, NULL, cgroup, &len));
	return load;
}

static void release_tree(void *tree)
{
	srp_tree_release(tree);
}

/* Built and allocated. */
struct srp_tree *test_tree(struct kunit *test, const struct srp_policy *policy,
			   struct srp_report **hosts, u32 nr_hosts,
			   u64 capacity_iops)
{
	const struct srp_report *const *reports = (const void *)hosts;
	struct srp_tree *tree = test_alloc(test, sizeof(*tree));

	KUNIT_ASSERT_EQ(test, kunit_add_action(test, release_tree, tree), 0);
	KUNIT_ASSERT_EQ(test, srp_tree_build(tree, policy, reports, nr_hosts),
			0);
	srp_tree_allocate(tree, srp_rate(capacity_iops));
	return tree;
}

/* A period's choice of Q. */
void test_steer(struct srp_array *array, const struct srp_policy *policy,
		const struct srp_report *const *hosts, u32 nr_hosts)
{
	const struct srp_hosts all = { hosts, nr_hosts };
	const struct srp_knee knee = srp_knee_latest(all);

	srp_array_measure(array, all, policy);
	srp_array_follow_threshold(array, all, policy);
	srp_array_choose_depth(array, all, policy, &knee);
}

MODULE_DESCRIPTION("Tests of the srp IO scheduler's core");
MODULE_LICENSE("GPL");
