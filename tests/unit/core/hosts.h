/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A small cluster for fixed cases: a policy, some hosts' reports, and their tree. */
#ifndef SRP_TESTS_HOSTS_H
#define SRP_TESTS_HOSTS_H

#include "check.h"
#include "core/alloc/array.h"
#include "core/alloc/pool.h"

#define MOST_HOSTS 12
#define MOST_LOADS 8
#define MS NSEC_PER_MSEC
#define GREEDY SRP_MAX_IOPS

static struct srp_policy *policy;
static struct srp_report reports[MOST_HOSTS];
static struct srp_load loads[MOST_HOSTS][MOST_LOADS];
static const struct srp_report *listed[MOST_HOSTS];
static struct srp_hosts hosts = { listed, 0 };
static struct srp_tree tree;

static inline void use_policy(const char *lines)
{
	struct text text = {};

	append(&text, "%s\n", lines);
	srp_policy_free(policy);
	policy = policy_of(&text);
}

/* Begins afresh, with @nr idle hosts of this release. */
static inline void form_cluster(u32 nr, const char *lines)
{
	use_policy(lines);
	hosts.nr = nr;
	for (u32 h = 0; h < MOST_HOSTS; h++) {
		reports[h] = (struct srp_report){ .boot_id = 101 + 2 * h,
						  .period_ms = 4000,
						  .knows = SRP_KNOWS_ALL,
						  .loads = loads[h] };
		listed[h] = &reports[h];
	}
}

static inline struct srp_load *add_load(u32 host, const char *cgroup,
					u64 demand_iops)
{
	struct srp_load *load = &loads[host][reports[host].nr_loads++];
	size_t len;

	*load = (struct srp_load){
		.id = SRP_DEFAULT_LOAD_ID + reports[host].nr_loads,
		.flags = demand_iops == GREEDY ? SRP_LOAD_BACKLOGGED : 0,
		.demand = srp_rate(demand_iops),
		.hits = SRP_UNKNOWN,
	};
	srp_load_configure(load, policy,
			   srp_policy_owner(policy, NULL, cgroup, &len));
	return load;
}

/* Small reads. */
static inline struct srp_load *deliver(struct srp_load *load, u64 iops,
				       u64 device_ns)
{
	load->rate = srp_rate(iops);
	load->raw_rate = load->rate;
	load->device_ns = device_ns;
	load->reads = SRP_WHOLE;
	return load;
}

/* Lately each host has done as in the whole period. */
static inline void keep_steady(void)
{
	for (u32 h = 0; h < hosts.nr; h++) {
		struct srp_total total = {};

		for (u32 i = 0; i < reports[h].nr_loads; i++)
			if (!(loads[h][i].flags & SRP_LOAD_QUICK))
				srp_total_add(&total, &loads[h][i]);
		if (reports[h].knows)
			reports[h].recent = (struct srp_recent){
				total.rate, total.raw_rate,
				srp_total_device_ns(&total)
			};
	}
}

/* Ready for lifts. */
static inline void build_tree(u64 capacity_iops)
{
	check(!srp_tree_build(&tree, policy, hosts.of, hosts.nr));
	srp_tree_set_aside(&tree, srp_rate(capacity_iops));
}

static inline void allocate(u64 capacity_iops)
{
	build_tree(capacity_iops);
	srp_tree_allocate(&tree, tree.capacity);
}

static inline struct srp_node *node_of(const struct srp_load *load)
{
	struct srp_node *node = &tree.nodes[tree.nr_pools];

	while (node->load != load)
		node++;
	return node;
}

static inline struct srp_node *pool_of(const struct srp_load *load)
{
	return &tree.nodes[node_of(load)->parent];
}

/* A rate or a depth, in whole units, to within rounding. */
#define check_units(thousandths, due) check_near((thousandths) / 1e3, due, 0.01)

#endif
