// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The tree of pools, and who gets what.
 *
 * Every host builds the same tree from the policy and all hosts' reports. It
 * sums demand upward, and then divides downward the root's reservation, its
 * limit, the array's capacity and the root's shares.
 *
 * A node's "dynamic" part of each follows from the demand measured last period.
 * Enforcing only that would hold a quiet workload to its past, so each node is
 * also "allowed" about what it would have got by asking for more. The others
 * lose nothing to an allowance that goes unused, and one that is used shows as
 * demand in the next period.
 */
#include "core/alloc/pool.h"

/*
 * Nobody starves: a workload entitled to nothing still gets a few IOs a second.
 * Together they take at most 4% of the capacity. In a default workload a
 * heartbeat takes turns with other cgroups, so these get more, from a second 4%
 * that does not shrink as others starve.
 */
#define MIN_RATE (4 * SRP_MILLI)
#define DEFAULT_MIN_RATE (8 * SRP_MILLI)
#define MIN_RATE_PART 25
/* Where reservations use up a pool's limit, its others share 1% more. */
#define LIMIT_MIN_RATE_PART 100

/* Lifts leave this part of the capacity to the shares. */
#define UNLIFTED_PART 10

/* A tiered LUN is paced this part below its entitlements, so that queues drain. */
#define TIER_MARGIN_PART 32

static u64 add_rates(u64 a, u64 b)
{
	return min(a + b, SRP_MAX_RATE);
}

void srp_tree_release(struct srp_tree *tree)
{
	kvfree(tree->nodes);
	kvfree(tree->order);
	kvfree(tree->portions);
	kvfree(tree->bends);
	kvfree(tree->totals);
	memset(tree, 0, sizeof(*tree));
}

static int make_room(struct srp_tree *tree, u32 nr)
{
	if (srp_room_suits(tree->room, nr))
		return 0;
	srp_tree_release(tree);
	nr += nr / 4;
	tree->nodes = kvcalloc(nr, sizeof(*tree->nodes), GFP_KERNEL);
	tree->order = kvcalloc(nr, sizeof(*tree->order), GFP_KERNEL);
	tree->portions = kvcalloc(nr, sizeof(*tree->portions), GFP_KERNEL);
	tree->bends = kvcalloc(2UL * nr, sizeof(*tree->bends), GFP_KERNEL);
	if (!tree->nodes || !tree->order || !tree->portions || !tree->bends)
		return -ENOMEM;
	tree->room = nr;
	return 0;
}

/* A pool is in use, and counts as a child, from its own first child on. */
static void count_child(struct srp_tree *tree, u32 pool)
{
	while (!tree->nodes[pool].nr_children++ && pool)
		pool = tree->nodes[pool].parent;
}

/* Lays out tree->order, one level of pools after another. */
static void order_nodes(struct srp_tree *tree)
{
	struct srp_node *nodes = tree->nodes;
	u32 next = 1;

	for (u32 depth = 0; next < tree->nr_used; depth++) {
		for (u32 i = 0; i < tree->nr_pools; i++) {
			if (nodes[i].depth != depth)
				continue;
			next += nodes[i].nr_children;
			nodes[i].first_child = next;
		}
	}
	tree->order[0] = 0;
	for (u32 i = tree->nr_nodes - 1; i; i--)
		if (nodes[i].load || nodes[i].nr_children)
			tree->order[--nodes[nodes[i].parent].first_child] = i;
}

/* Puts a node's sums within its own settings, and adds them to its parent's. */
static void pass_up(struct srp_tree *tree, struct srp_node *node)
{
	struct srp_node *parent = &tree->nodes[node->parent];

	node->ceiling = min(node->ceiling, node->limit);
	node->reach = min(node->reach, node->limit);
	if (node->implied)
		node->reservation = node->below;
	node->floor = min(node->implied ? node->floors : node->reservation,
			  node->ceiling);
	if (node == parent)
		return;
	parent->ceiling = add_rates(parent->ceiling, node->ceiling);
	parent->reach = add_rates(parent->reach, node->reach);
	parent->floors = add_rates(parent->floors, node->floor);
	parent->below = add_rates(parent->below, node->reservation);
}

/* Takes the workloads as they lie in memory, which is far quicker than by pool. */
void srp_tree_sum_demand(struct srp_tree *tree)
{
	struct srp_node *node;

	for (node = tree->nodes; node < tree->nodes + tree->nr_pools; node++) {
		node->ceiling = 0;
		node->reach = 0;
		node->floors = 0;
		node->below = 0;
	}
	srp_for_each_workload(node, tree) {
		node->ceiling = node->demand;
		node->reach = SRP_MAX_RATE;
		pass_up(tree, node);
	}
	for (u32 n = tree->nr_used; n--;)
		if (tree->order[n] < tree->nr_pools)
			pass_up(tree, &tree->nodes[tree->order[n]]);
}

static int sum_totals(struct srp_tree *tree)
{
	const struct srp_node *node;

	if (tree->nr_pools > tree->totals_room) {
		kvfree(tree->totals);
		tree->totals = kvcalloc(tree->nr_pools, sizeof(*tree->totals),
					GFP_KERNEL);
		tree->totals_room = tree->totals ? tree->nr_pools : 0;
		if (!tree->totals)
			return -ENOMEM;
	}
	memset(tree->totals, 0, tree->nr_pools * sizeof(*tree->totals));
	srp_for_each_workload(node, tree) {
		for (u32 at = node->parent; at; at = tree->nodes[at].parent)
			srp_total_add(&tree->totals[at], node->load);
		srp_total_add(&tree->totals[0], node->load);
	}
	return 0;
}

/* A pool's settings may depend on the hit ratio of all the IO in it. */
static int configure_pools(struct srp_tree *tree,
			   const struct srp_policy *policy)
{
	bool tiered = srp_policy_tiered(policy);

	if ((tiered || policy->pool_cap_mask || policy->tunes) &&
	    sum_totals(tree))
		return -ENOMEM;
	for (enum srp_tier tier = 0; tier < SRP_NR_TIERS; tier++)
		tree->tier_capacity[tier] =
			tiered ? srp_rate(policy->lun.value[SRP_KEY_FAST_IOPS +
							    tier]) :
				 0;
	for (u32 i = 0; i < tree->nr_pools; i++) {
		const struct srp_entry *pool = &policy->pools.entries[i];
		struct srp_node *node = &tree->nodes[i];

		node->hits = tiered ? srp_total_hits(&tree->totals[i]) :
				      SRP_UNKNOWN;
		node->reservation = srp_rate(
			srp_entry_iops(pool, SRP_KEY_RESERVATION, node->hits));
		node->implied = !node->reservation;
		node->limit = srp_rate(
			srp_entry_iops(pool, SRP_KEY_LIMIT, node->hits));
	}
	tree->root_reserves = tree->nodes->reservation;
	return 0;
}

/* The tree points into @hosts and their loads until it is built again. */
int srp_tree_build(struct srp_tree *tree, const struct srp_policy *policy,
		   const struct srp_report *const *hosts, u32 nr_hosts)
{
	u32 nr = policy->pools.nr;

	for (u32 h = 0; h < nr_hosts; h++)
		nr += hosts[h]->nr_loads;
	if (make_room(tree, nr))
		return -ENOMEM;
	tree->hosts = hosts;
	tree->nr_hosts = nr_hosts;
	tree->nr_pools = policy->pools.nr;
	tree->any_quick = false;

	for (nr = 0; nr < tree->nr_pools; nr++) {
		const struct srp_entry *pool = &policy->pools.entries[nr];

		tree->nodes[nr] = (struct srp_node){
			.parent = pool->pool,
			.depth = srp_path_depth(pool->name),
			.shares = pool->value[SRP_KEY_SHARES],
		};
	}
	for (u32 h = 0; h < nr_hosts; h++) {
		for (u32 i = 0; i < hosts[h]->nr_loads; i++) {
			const struct srp_load *load = &hosts[h]->loads[i];
			u32 pool = srp_policy_pool_by_id(policy, load->pool_id);

			tree->nodes[nr++] = (struct srp_node){
				.load = load,
				.host = h,
				.parent = pool,
				.reservation = load->reservation,
				.limit = srp_load_plain_limit(load),
				.shares = load->shares,
				.hits = load->hits,
				.demand = load->demand,
			};
			count_child(tree, pool);
		}
	}
	tree->nr_nodes = nr;
	if (configure_pools(tree, policy))
		return -ENOMEM;

	tree->nr_used = 1;
	for (u32 i = 0; i < tree->nr_pools; i++)
		tree->nr_used += tree->nodes[i].nr_children;
	order_nodes(tree);
	srp_tree_sum_demand(tree);
	return 0;
}

/* Leaves each child's part in tree->portions, and returns the level. */
static u64 divvy_by_demand(struct srp_tree *tree, const struct srp_node *pool,
			   u64 amount)
{
	struct srp_node *child;
	u32 i;

	srp_for_each_child(child, i, tree, pool)
		tree->portions[i] = (struct srp_portion){ child->floor,
							  child->ceiling,
							  child->shares, 0 };
	return srp_divvy(amount, tree->portions, pool->nr_children,
			 tree->bends);
}

/*
 * In a pool with room every child gets its demand, and the rest goes by shares.
 * Going by shares alone would throttle a busy child beside a quiet one.
 */
static void divvy_beyond_demand(struct srp_tree *tree,
				const struct srp_node *pool, u64 amount)
{
	struct srp_node *child;
	u32 i;

	srp_for_each_child(child, i, tree, pool)
		tree->portions[i] = (struct srp_portion){ child->ceiling,
							  child->reach,
							  child->shares, 0 };
	srp_divvy(amount, tree->portions, pool->nr_children, tree->bends);
}

/* Sets the children's allowances from the last divvy_by_demand(). */
static void allow(struct srp_tree *tree, const struct srp_node *pool,
		  enum srp_good good, u64 level, u64 shares)
{
	u64 amount = pool->allowed[good], spare = amount, most = amount;
	u64 least = 0;
	struct srp_node *child;
	u32 i;

	for (i = 0; i < pool->nr_children; i++)
		spare -= tree->portions[i].result;
	if (good == SRP_RESERVED)
		most = max(most, pool->reservation);
	if (good == SRP_LIMITED)
		least = amount / LIMIT_MIN_RATE_PART / pool->nr_children + 1;

	srp_for_each_child(child, i, tree, pool) {
		u64 part = tree->portions[i].result, fair;

		if (level == SRP_UNLIMITED) {
			part += spare * child->shares / shares;
			fair = amount * child->shares / shares;
		} else {
			fair = srp_level_times(level, child->shares);
		}
		if (part >= child->ceiling) {
			fair = max(fair, child->reservation);
			part = max(part, min(fair, most));
		}
		part = max(part, child->dynamic[good]);
		part = max(part, least);
		child->allowed[good] = min(part, child->limit);
	}
}

static void divide(struct srp_tree *tree, const struct srp_node *pool,
		   enum srp_good good, u64 shares)
{
	u64 amount = pool->dynamic[good], level;
	struct srp_node *child;
	bool beyond;
	u32 i;

	if (amount == SRP_UNLIMITED) {
		srp_for_each_child(child, i, tree, pool) {
			child->dynamic[good] = child->limit;
			child->allowed[good] = child->limit;
		}
		return;
	}

	level = divvy_by_demand(tree, pool, amount);
	beyond = level == SRP_UNLIMITED && good != SRP_ENTITLED;
	if (beyond)
		divvy_beyond_demand(tree, pool, amount);
	srp_for_each_child(child, i, tree, pool) {
		child->dynamic[good] = tree->portions[i].result;
		/* Patterns can match more cgroups than admission counted. */
		if (good == SRP_RESERVED &&
		    child->dynamic[good] < child->floor) {
			child->floor = child->dynamic[good];
			child->scaled = true;
		}
	}

	if (beyond || pool->allowed[good] != amount)
		level = divvy_by_demand(tree, pool, pool->allowed[good]);
	allow(tree, pool, good, level, shares);
}

static u64 shares_in(const struct srp_tree *tree, const struct srp_node *pool)
{
	const struct srp_node *child;
	u64 shares = 0;
	u32 i;

	srp_for_each_child(child, i, tree, pool)
		shares += child->shares;
	return shares;
}

static void divide_pool(struct srp_tree *tree, const struct srp_node *pool)
{
	u64 shares = shares_in(tree, pool);
	struct srp_node *child;
	u32 i;

	if (!shares)
		return;
	srp_for_each_child(child, i, tree, pool)
		child->dynamic_shares = pool->dynamic_shares * child->shares /
					shares;
	for (enum srp_good good = 0; good < SRP_NR_GOODS; good++)
		if (good != SRP_LIMITED || !tree->any_quick)
			divide(tree, pool, good, shares);
}

/* On a tiered LUN, it must be enough to show that a hit ratio has risen. */
void srp_tree_set_min_rate(struct srp_tree *tree)
{
	u64 all = (tree->tier_capacity[SRP_SLOW] ?: tree->capacity) /
		  MIN_RATE_PART;
	u64 most = srp_tree_tiered(tree) ? all : MIN_RATE;
	const struct srp_node *node;
	u32 starved = 0, defaults = 0, hosts = 0;

	srp_for_each_workload(node, tree) {
		u64 allowed = node->allowed[SRP_ENTITLED];

		starved += allowed < most;
		defaults += allowed < DEFAULT_MIN_RATE &&
			    node->load->id == SRP_DEFAULT_LOAD_ID;
		hosts += node->load->id == SRP_DEFAULT_LOAD_ID;
	}
	tree->min_rate = clamp(all / max(starved, 1U), 1ULL, most);
	tree->default_min_rate = min(all / max(defaults, 1U), DEFAULT_MIN_RATE);
	tree->most_min_rate = all / max(hosts, 1U);
}

/* A default workload has the minimum for each waiting stream, and one more. */
u64 srp_node_min_rate(const struct srp_tree *tree, const struct srp_node *node)
{
	u64 for_streams = MIN_RATE * (node->load->nr_streams + 1ULL);

	if (node->load->id != SRP_DEFAULT_LOAD_ID)
		return tree->min_rate;
	return max(max(tree->min_rate, tree->default_min_rate),
		   min(for_streams, tree->most_min_rate));
}

static void endow_root(struct srp_tree *tree)
{
	struct srp_node *root = tree->nodes;

	root->dynamic[SRP_RESERVED] = tree->root_reserves ? root->reservation :
							    root->floor;
	root->dynamic[SRP_LIMITED] = root->limit;
	root->dynamic[SRP_ENTITLED] = min(tree->capacity, root->ceiling);
	root->dynamic_shares = root->shares * SRP_MILLI;
	memcpy(root->allowed, root->dynamic, sizeof(root->allowed));
	root->allowed[SRP_ENTITLED] = min(tree->capacity, root->limit);
}

static bool is_quick(const struct srp_node *node)
{
	return node->load->flags & SRP_LOAD_QUICK;
}

/*
 * A quick workload has its part of any limit, but none of the capacity. This
 * comes before the lifts.
 */
void srp_tree_set_aside(struct srp_tree *tree, u64 capacity)
{
	struct srp_node *node;

	tree->capacity = min(capacity, SRP_MAX_RATE);
	srp_for_each_workload(node, tree)
		tree->any_quick |= is_quick(node);
	if (tree->any_quick) {
		srp_tree_divide(tree, SRP_LIMITED);
		srp_for_each_workload(node, tree)
			if (is_quick(node))
				node->demand = 0;
		srp_tree_sum_demand(tree);
	}
	tree->reserved = tree->nodes->floors;
}

/* How far a node's floor can rise without taking from any other's. */
u64 srp_tree_room(const struct srp_tree *tree, const struct srp_node *node)
{
	u64 most = tree->capacity - tree->capacity / UNLIFTED_PART;
	u64 room = node->ceiling - node->floor;

	if (tree->root_reserves)
		most = min(most, tree->nodes->reservation);
	while (node != tree->nodes) {
		node = &tree->nodes[node->parent];
		room = min(room,
			   node->ceiling - min(node->floors, node->ceiling));
	}
	return min(room, most - min(node->floors, most));
}

/* Raises a node's floor within its room, and its pools' as far as that needs. */
void srp_tree_lift(struct srp_tree *tree, struct srp_node *node, u64 rate)
{
	node->floor += rate;
	while (node != tree->nodes) {
		node = &tree->nodes[node->parent];
		node->floors += rate;
		rate = min(rate, node->floors - min(node->floor, node->floors));
		node->floor += rate;
	}
}

void srp_tree_allocate(struct srp_tree *tree, u64 capacity)
{
	tree->capacity = min(capacity, SRP_MAX_RATE);
	endow_root(tree);
	for (u32 n = 0; n < tree->nr_used; n++)
		if (tree->order[n] < tree->nr_pools)
			divide_pool(tree, &tree->nodes[tree->order[n]]);
	srp_tree_set_min_rate(tree);
}

/* Divides one good, after the nodes' settings and demands have been changed. */
void srp_tree_divide(struct srp_tree *tree, enum srp_good good)
{
	srp_tree_sum_demand(tree);
	endow_root(tree);
	for (u32 n = 0; n < tree->nr_used; n++) {
		const struct srp_node *node = &tree->nodes[tree->order[n]];

		if (node->nr_children)
			divide(tree, node, good, shares_in(tree, node));
	}
}

/* It is a limit, so unlike the minimum rate it must not shrink as others starve. */
static u64 pace_of(const struct srp_node *node, u64 allowed)
{
	u64 pace = allowed;

	if (allowed < node->allowed[SRP_LIMITED])
		pace -= pace / TIER_MARGIN_PART;
	pace -= pace * node->load->backoff / SRP_BACKOFF_STEPS;
	pace = max(pace, node->floor);
	return max(pace, MIN_RATE);
}

/*
 * The weight is the workload's allowance, not its dynamic shares. Those ignore
 * demand, reservations and limits elsewhere in the tree, and so would divide a
 * host's IO in other proportions than the entitlements that sized its depth.
 */
struct srp_rates srp_node_rates(const struct srp_tree *tree,
				const struct srp_node *node)
{
	u64 limit = node->allowed[SRP_LIMITED];
	u64 min_rate = srp_node_min_rate(tree, node);
	u64 weight = max(node->allowed[SRP_ENTITLED], min_rate);
	u64 reserved = clamp(node->allowed[SRP_RESERVED], min_rate, weight);
	u64 pace = srp_tree_tiered(tree) ? pace_of(node, weight) :
					   SRP_UNLIMITED;

	if (tree->any_quick && is_quick(node)) {
		weight = add_rates(weight, SRP_QUICK_GROWTH * node->load->rate);
		reserved = weight;
	}
	if (pace < limit)
		return (struct srp_rates){ min(reserved, pace), pace, weight,
					   SRP_LIMIT_TIERS };
	return (struct srp_rates){ min(reserved, limit), limit, weight,
				   node->limit == SRP_UNLIMITED ?
					   SRP_LIMIT_POOL :
					   SRP_LIMIT_OWN };
}

/* For the moment between a workload's waking and the next allocation. */
struct srp_rates srp_idle_rates(const struct srp_policy *policy,
				const struct srp_load *load)
{
	u32 pool = srp_policy_pool_by_id(policy, load->pool_id);
	u64 reserved = max(load->reservation, MIN_RATE);
	u64 limit = load->limit;

	if (load->rule->value[SRP_KEY_PEAKS + SRP_METER_LIMIT])
		limit = SRP_UNLIMITED;
	for (;; pool = policy->pools.entries[pool].pool) {
		const u64 *value = policy->pools.entries[pool].value;

		limit = min(limit, srp_rate(value[SRP_KEY_LIMIT]));
		if (!pool)
			break;
	}
	return (struct srp_rates){ min(reserved, limit), limit,
				   load->shares * SRP_MILLI, SRP_LIMIT_OWN };
}

/* Likewise. */
struct srp_cap_rates srp_idle_caps(const struct srp_policy *policy,
				   const struct srp_entry *rule)
{
	const struct srp_entry *pools = policy->pools.entries;
	struct srp_cap_rates caps;

	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		const struct srp_entry *entry = rule;

		caps.of[cap] = srp_entry_plain_cap(entry, cap);
		while (policy->pool_cap_mask & BIT(cap) && entry != pools) {
			entry = &pools[entry->pool];
			caps.of[cap] = min(caps.of[cap],
					   srp_entry_cap(entry, cap));
		}
	}
	return caps;
}
