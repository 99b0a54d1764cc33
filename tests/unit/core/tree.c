// SPDX-License-Identifier: GPL-2.0-or-later
/* Random trees of pools over several hosts, against the yardstick. */
#include "check.h"
#include "core/alloc/pool.h"
#include "yardstick.h"

#define MOST_POOLS 10
#define HOSTS 3
#define HOST_LOADS 6
#define MOST_NODES (MOST_POOLS + HOSTS * HOST_LOADS)

/* Each level loses a thousandth or two of an IO per second to rounding. */
#define ROUNDING (2 * MOST_POOLS)

/* In the tree's order. A parent comes before its children. */
static struct model {
	int parent;
	double reservation, limit, demand;
	struct part part;
} model[MOST_NODES];
static int nr_pools, nr_nodes;

static struct srp_load loads[HOSTS][HOST_LOADS];
static struct srp_report reports[HOSTS];
static struct srp_tree tree;

static struct model *add_node(int parent, u64 scale)
{
	struct model *node = &model[nr_nodes++];
	u64 reservation = one_in(3) ? between(0, scale / 4) : 0;

	*node = (struct model){
		.parent = parent,
		.reservation = srp_rate(reservation),
		.limit = INFINITY,
		.part.shares = any_size(1, SRP_MAX_SHARES),
	};
	if (one_in(4))
		node->limit = srp_rate(between(max(reservation, 1ULL), scale));
	return node;
}

static struct srp_policy *make_pools(u64 scale)
{
	char names[MOST_POOLS][4 * MOST_POOLS] = { "" };
	struct text text = {};

	nr_nodes = 0;
	nr_pools = between(1, MOST_POOLS);
	for (int i = 0; i < nr_pools; i++) {
		struct model *pool = add_node(i ? (int)between(0, i - 1) : -1,
					      scale);

		if (i)
			sprintf(stpcpy(names[i], names[pool->parent]), "/%d",
				i);
		append(&text, "pool %s reservation=%.0f shares=%.0f",
		       i ? names[i] : "/", pool->reservation / SRP_MILLI,
		       pool->part.shares);
		if (isfinite(pool->limit))
			append(&text, " limit=%.0f", pool->limit / SRP_MILLI);
		append(&text, "\n");
	}
	return policy_of(&text);
}

static void make_host(u32 host, const struct srp_policy *policy, u64 scale)
{
	reports[host].loads = loads[host];
	reports[host].nr_loads = between(0, HOST_LOADS);
	for (u32 i = 0; i < reports[host].nr_loads; i++) {
		struct model *node = add_node(between(0, nr_pools - 1), scale);

		node->demand = one_in(2) ? SRP_MAX_RATE :
					   any_size(0, srp_rate(scale));
		loads[host][i] = (struct srp_load){
			.pool_id = policy->pools.entries[node->parent].id,
			.shares = node->part.shares,
			.reservation = node->reservation,
			.limit = isinf(node->limit) ? SRP_UNLIMITED :
						      (u64)node->limit,
			.demand = node->demand,
		};
	}
}

/* A pool can use what its children can, and by default reserves as they do. */
static void sum_upward(void)
{
	for (int i = nr_nodes; i--;) {
		struct model *node = &model[i];
		double floors = 0;

		for (int child = i + 1; child < nr_nodes; child++) {
			if (model[child].parent != i)
				continue;
			node->demand += model[child].part.ceiling;
			floors += model[child].part.floor;
		}
		node->part.ceiling = fmin(fmin(node->demand, SRP_MAX_RATE),
					  node->limit);
		node->part.floor = fmin(node->reservation ?: floors,
					node->part.ceiling);
	}
}

static void divide_downward(int pool)
{
	struct part parts[MOST_NODES];
	int children[MOST_NODES], nr = 0;

	for (int i = pool + 1; i < nr_nodes; i++) {
		if (model[i].parent != pool)
			continue;
		children[nr] = i;
		parts[nr++] = model[i].part;
	}
	yardstick(model[pool].part.due, parts, nr);
	for (int i = 0; i < nr; i++)
		model[children[i]].part = parts[i];
}

/* The yardstick does not say how floors beyond their pool's are scaled down. */
static bool admissible(void)
{
	for (int pool = 0; pool < nr_pools; pool++) {
		double floors = 0;

		for (int i = pool + 1; i < nr_nodes; i++)
			if (model[i].parent == pool)
				floors += model[i].part.floor;
		if (floors > model[pool].part.floor)
			return false;
	}
	return true;
}

static void agrees_with_yardstick(u64 capacity)
{
	model->part.due = fmin(capacity, model->part.ceiling);
	for (int pool = 0; pool < nr_pools; pool++)
		divide_downward(pool);
	for (int i = 0; i < nr_nodes; i++)
		check_near(tree.nodes[i].dynamic[SRP_ENTITLED],
			   model[i].part.due, ROUNDING);
}

static void children_get_no_more_than_their_pool(void)
{
	for (int pool = 0; pool < nr_pools; pool++) {
		for (int good = 0; good < SRP_NR_GOODS; good++) {
			u64 left = tree.nodes[pool].dynamic[good];

			if (left == SRP_UNLIMITED)
				continue;
			for (int i = pool + 1; i < nr_nodes; i++) {
				if (model[i].parent != pool)
					continue;
				check(tree.nodes[i].dynamic[good] <= left);
				left -= tree.nodes[i].dynamic[good];
			}
		}
	}
}

static void rates_obey_every_limit_and_starve_nobody(void)
{
	for (int i = nr_pools; i < nr_nodes; i++) {
		const struct srp_node *node = &tree.nodes[i];
		struct srp_rates rates = srp_node_rates(&tree, node);

		check(rates.reservation && rates.weight);
		check(rates.reservation <= rates.limit);
		for (int up = i; up >= 0; up = model[up].parent)
			check(rates.limit <= model[up].limit);
	}
}

static void allocate(const struct srp_policy *policy, u64 capacity)
{
	static const struct srp_report *hosts[HOSTS];

	for (u32 h = 0; h < HOSTS; h++)
		hosts[h] = &reports[h];
	check(!srp_tree_build(&tree, policy, hosts, HOSTS));
	srp_tree_allocate(&tree, capacity);
}

static void more_capacity_hurts_nobody(const struct srp_policy *policy,
				       u64 capacity)
{
	u64 before[MOST_NODES];

	for (int i = 0; i < nr_nodes; i++)
		before[i] = tree.nodes[i].dynamic[SRP_ENTITLED];
	allocate(policy, any_size(capacity, SRP_MAX_RATE));
	for (int i = 0; i < nr_nodes; i++)
		check(tree.nodes[i].dynamic[SRP_ENTITLED] >= before[i]);
}

int main(int argc, char **argv)
{
	int compared = 0;

	take_seed(argc, argv);
	for (int round = 0; round < 8000; round++) {
		u64 scale = any_size(4, SRP_MAX_IOPS);
		u64 capacity = between(1, srp_rate(scale));
		struct srp_policy *policy = make_pools(scale);

		for (u32 h = 0; h < HOSTS; h++)
			make_host(h, policy, scale);
		allocate(policy, capacity);
		sum_upward();
		if (admissible()) {
			agrees_with_yardstick(capacity);
			compared++;
		}
		children_get_no_more_than_their_pool();
		rates_obey_every_limit_and_starve_nobody();
		more_capacity_hurts_nobody(policy, capacity);
		srp_policy_free(policy);
	}
	check(compared > 2000);
	srp_tree_release(&tree);
	return 0;
}
