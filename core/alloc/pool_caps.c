// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A pool's caps and its min_bytes_sec, divided among its workloads on all hosts.
 *
 * Each cap goes down a copy of the tree as a limit does, but in its own unit. A
 * workload that its part holds back asks for all it can get, and any other for
 * what it used. So what one cannot use, whichever cap, limit or array is the
 * reason, goes to the others a period later.
 */
#include "core/alloc/pool_caps.h"

/* A rate in the tree stays below 2^34, so bytes are counted in larger units. */
static u64 unit_of(enum srp_cap cap)
{
	return cap < SRP_CAP_IOPS ? SRP_BYTES_UNIT : 1;
}

static u64 in_units(u64 amount, enum srp_cap cap)
{
	if (amount == SRP_UNLIMITED)
		return amount;
	return min(DIV_ROUND_UP(amount, unit_of(cap)), SRP_MAX_RATE);
}

static struct srp_total total_of(const struct srp_tree *tree, u32 index)
{
	struct srp_total total = { 0 };

	if (index < tree->nr_pools)
		return tree->totals[index];
	srp_total_add(&total, tree->nodes[index].load);
	return total;
}

/*
 * The root's reservation is what the LUN can do, and nobody's due. And the tree
 * has given a pool without one its children's, which are theirs alone.
 */
static bool reserves(const struct srp_policy *policy, u32 index)
{
	return index >= policy->pools.nr ||
	       (index &&
		policy->pools.entries[index].value[SRP_KEY_RESERVATION]);
}

/* Restates a node's use and its reservation in the unit of @cap. */
static void restate(struct srp_node *node, const struct srp_tree *tree,
		    const struct srp_policy *policy, u32 index,
		    enum srp_cap cap)
{
	struct srp_total total = total_of(tree, index);
	const struct srp_entry *pool =
		&policy->pools.entries[index < tree->nr_pools ?
					       index :
					       tree->nodes[index].parent];
	u32 op_bytes = srp_entry_source(policy, pool, SRP_KEY_OP_BYTES)
			       ->value[SRP_KEY_OP_BYTES];

	*node = tree->nodes[index];
	node->demand = in_units(srp_total_units(&total, cap, op_bytes), cap);
	node->limit = SRP_UNLIMITED;
	if (!reserves(policy, index) || !total.rate)
		node->reservation = 0;
	else
		node->reservation = srp_scale(node->demand, node->reservation,
					      total.rate);
	node->implied = !node->load && !node->reservation;
}

static void divide_cap(struct srp_pool_caps *pool_caps, struct srp_tree *copy,
		       const struct srp_tree *tree,
		       const struct srp_policy *policy,
		       const struct srp_credits *credits, enum srp_cap cap)
{
	for (u32 i = 0; i < tree->nr_nodes; i++) {
		struct srp_node *node = &copy->nodes[i];

		restate(node, tree, policy, i, cap);
		if (!node->load)
			node->limit = in_units(
				srp_credits_cap(credits, policy, i, cap), cap);
		else if (node->load->pressing & BIT(cap))
			node->demand = SRP_MAX_RATE;
	}
	srp_tree_divide(copy, SRP_LIMITED);
	for (u32 i = 0; i < tree->hosts[0]->nr_loads; i++) {
		u64 part = copy->nodes[tree->nr_pools + i].allowed[SRP_LIMITED];

		if (part != SRP_UNLIMITED)
			pool_caps->of[i].caps.of[cap] = part * unit_of(cap);
	}
}

/* A pool's floor goes down the tree as a reservation does. */
static void divide_floors(struct srp_pool_caps *pool_caps,
			  struct srp_tree *copy, const struct srp_tree *tree,
			  const struct srp_policy *policy)
{
	for (u32 i = 0; i < tree->nr_nodes; i++) {
		struct srp_node *node = &copy->nodes[i];

		restate(node, tree, policy, i, SRP_CAP_BYTES);
		if (!node->load) {
			node->reservation =
				max(node->reservation,
				    in_units(policy->pools.entries[i]
						     .value[SRP_KEY_MIN_BYTES],
					     SRP_CAP_BYTES));
			node->implied = !node->reservation;
		} else if (node->load->flags & SRP_LOAD_BACKLOGGED) {
			node->demand = SRP_MAX_RATE;
		}
	}
	srp_tree_divide(copy, SRP_RESERVED);
	for (u32 i = 0; i < tree->hosts[0]->nr_loads; i++)
		pool_caps->of[i].floor_bytes_sec =
			copy->nodes[tree->nr_pools + i].dynamic[SRP_RESERVED] *
			SRP_BYTES_UNIT;
}

void srp_pool_caps_release(struct srp_pool_caps *pool_caps)
{
	kvfree(pool_caps->of);
	kvfree(pool_caps->nodes);
	memset(pool_caps, 0, sizeof(*pool_caps));
}

static int make_room(struct srp_pool_caps *pool_caps, u32 nr)
{
	if (srp_room_suits(pool_caps->room, nr))
		return 0;
	srp_pool_caps_release(pool_caps);
	pool_caps->of = kvcalloc(nr, sizeof(*pool_caps->of), GFP_KERNEL);
	pool_caps->nodes = kvcalloc(nr, sizeof(*pool_caps->nodes), GFP_KERNEL);
	if (!pool_caps->of || !pool_caps->nodes)
		return -ENOMEM;
	pool_caps->room = nr;
	return 0;
}

static struct srp_pool_cap no_pool_cap(void)
{
	struct srp_pool_cap pool_cap = { 0 };

	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		pool_cap.caps.of[cap] = SRP_UNLIMITED;
	return pool_cap;
}

/* Finds the pool caps of the tree's first host. It uses up the tree's sums. */
int srp_pool_caps_divide(struct srp_pool_caps *pool_caps,
			 const struct srp_tree *tree,
			 const struct srp_policy *policy,
			 const struct srp_credits *credits)
{
	struct srp_tree copy = *tree;

	pool_caps->any = false;
	if (!policy->pool_cap_mask && !policy->tunes)
		return 0;
	if (make_room(pool_caps, tree->room))
		return -ENOMEM;
	pool_caps->any = true;
	copy.nodes = pool_caps->nodes;
	copy.root_reserves = false;
	for (u32 i = 0; i < tree->hosts[0]->nr_loads; i++)
		pool_caps->of[i] = no_pool_cap();
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (policy->pool_cap_mask & BIT(cap))
			divide_cap(pool_caps, &copy, tree, policy, credits,
				   cap);
	if (policy->tunes)
		divide_floors(pool_caps, &copy, tree, policy);
	return 0;
}

struct srp_pool_cap srp_pool_cap_of(const struct srp_pool_caps *pool_caps,
				    u32 load)
{
	return pool_caps->any ? pool_caps->of[load] : no_pool_cap();
}
