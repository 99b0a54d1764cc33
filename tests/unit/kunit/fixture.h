/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Things that several suites need. Each lasts until its test ends. */
#ifndef SRP_KUNIT_FIXTURE_H
#define SRP_KUNIT_FIXTURE_H

#include <kunit/test.h>

#include "core/alloc/depth.h"

/* Section 2.1 of the mClock paper: three busy workloads at each capacity. */
#define MCLOCK_WORKLOADS 3
#define MCLOCK_CASES 7

struct mclock_case {
	u64 capacity;
	u64 iops[MCLOCK_WORKLOADS];
};

extern const struct mclock_case mclock_cases[MCLOCK_CASES];

static inline u64 nearest(u64 thousandths)
{
	return (thousandths + SRP_MILLI / 2) / SRP_MILLI;
}

void *test_alloc(struct kunit *test, size_t size);
struct srp_policy *test_keep(struct kunit *test, struct srp_policy *policy);
struct srp_policy *test_policy(struct kunit *test, const char *text);
struct srp_report *test_report(struct kunit *test);
struct srp_load *test_load(struct kunit *test, struct srp_report *host,
			   const struct srp_policy *policy, const char *cgroup,
			   u64 demand_iops);
struct srp_tree *test_tree(struct kunit *test, const struct srp_policy *policy,
			   struct srp_report **hosts, u32 nr_hosts,
			   u64 capacity_iops);
void test_steer(struct srp_array *array, const struct srp_policy *policy,
		const struct srp_report *const *hosts, u32 nr_hosts);

#endif
