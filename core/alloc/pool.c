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
 *
 * The largest cluster's nodes and loads are far larger than a CPU's caches, so what
 * counts is how often they are walked.
 */
#include "core/alloc/pool.h"

/*
 * The minimum rates together take at most 4% of the capacity. In a default workload
 * a heartbeat takes turns with other cgroups, so these get more, from a second 4%
 * that does not shrink as others starve.
 */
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
	kvfree(tree->pool_order);
	kvfree(tree->sums);
	kvfree(tree->portions);
	kvfree(tree->bends);
	kvfree(tree->totals);
	memset(tree, 0, sizeof(*tree));
}

static int make_room(struct srp_tree *tree, u32 nr, u32 nr_pools)
{
	if (srp_room_suits(tree->room, nr) && nr_pools <= tree->pools_room)
		return 0;
	srp_tree_release(tree);
	nr += nr / 4;
	tree->nodes = kvcalloc(nr, sizeof(*tree->nodes), GFP_KERNEL);
	tree->order = kvcalloc(nr, sizeof(*tree->order), GFP_KERNEL);
	tree->pool_order = kvcalloc(nr_pools, sizeof(*tree->pool_order),
				    GFP_KERNEL);
	tree->sums = kvcalloc(nr_pools, sizeof(*tree->sums), GFP_KERNEL);
	if (!tree->nodes || !tree->order || !tree->pool_order || !tree->sums)
		return -ENOMEM;
	tree->room = nr;
	tree->pools_room = nr_pools;
	return 0;
}

static int make_scratch_room(struct srp_tree *tree)
{
	u32 nr = 1;

	for (u32 i = 0; i < tree->nr_pools; i++)
		nr = max(nr, tree->nodes[i].nr_children);
	if (srp_room_suits(tree->portions_room, nr))
		return 0;
	nr += nr / 4;
	kvfree(tree->portions);
	kvfree(tree->bends);
	tree->portions = kvcalloc(nr, sizeof(*tree->portions), GFP_KERNEL);
	tree->bends = kvcalloc(2UL * nr, sizeof(*tree->bends), GFP_KERNEL);
	tree->portions_room = tree->portions && tree->bends ? nr : 0;
	return tree->portions_room ? 0 : -ENOMEM;
}

/* A pool is in use, and counts as a child, from its own first child on. */
static void count_child(struct srp_tree *tree, u32 pool)
{
	while (!tree->nodes[pool].nr_children++ && pool)
		pool = tree->nodes[pool].parent;
}

/* Lays out both orders, one level of pools after another. */
static void order_nodes(struct srp_tree *tree)
{
	struct srp_node *nodes = tree->nodes;
	u32 *order = tree->order, nr_pools = tree->nr_pools;

	tree->nr_used = 1;
	tree->nr_pools_used = 0;
	for (u32 depth = 0, seen = 0; seen < nr_pools; depth++) {
		for (u32 i = 0; i < nr_pools; i++) {
			if (nodes[i].depth != depth)
				continue;
			seen++;
			tree->nr_used += nodes[i].nr_children;
			nodes[i].first_child = tree->nr_used;
			if (nodes[i].nr_children || !i)
				tree->pool_order[tree->nr_pools_used++] = i;
		}
	}
	order[0] = 0;
	for (u32 i = tree->nr_nodes - 1; i; i--)
		if (i >= nr_pools || nodes[i].nr_children)
			order[--nodes[nodes[i].parent].first_child] = i;
}

/* Puts a workload's demand within its own settings, and adds it to its pool's sums. */
static inline void add_workload(struct srp_node *node, struct srp_sums *sums)
{
	u64 ceiling = min(node->demand, node->limit);
	u64 reach = min(node->limit, SRP_MAX_RATE);
	u64 reservation = node->reservation, floor = min(reservation, ceiling);

	node->ceiling = ceiling;
	node->reach = reach;
	node->floor = floor;
	sums->ceiling += ceiling;
	sums->reach += reach;
	sums->floor += floor;
	sums->reservation += reservation;
}

/* Likewise for a pool, whose children have all been added. */
static void pass_up(struct srp_tree *tree, struct srp_node *pool)
{
	struct srp_node *parent = &tree->nodes[pool->parent];

	pool->ceiling = min(pool->ceiling, pool->limit);
	pool->reach = min(pool->reach, pool->limit);
	if (pool->implied)
		pool->reservation = pool->below;
	pool->floor = min(pool->implied ? pool->floors : pool->reservation,
			  pool->ceiling);
	if (pool == parent)
		return;
	parent->ceiling = add_rates(parent->ceiling, pool->ceiling);
	parent->reach = add_rates(parent->reach, pool->reach);
	parent->floors = add_rates(parent->floors, pool->floor);
	parent->below = add_rates(parent->below, pool->reservation);
}

/* Enough if only pools' settings have changed since demand was last summed. */
void srp_tree_sum_pools(struct srp_tree *tree)
{
	for (u32 i = 0; i < tree->nr_pools; i++) {
		const struct srp_sums *sums = &tree->sums[i];
		struct srp_node *pool = &tree->nodes[i];

		pool->ceiling = min(sums->ceiling, SRP_MAX_RATE);
		pool->reach = min(sums->reach, SRP_MAX_RATE);
		pool->floors = min(sums->floor, SRP_MAX_RATE);
		pool->below = min(sums->reservation, SRP_MAX_RATE);
	}
	for (u32 n = tree->nr_pools_used; n--;)
		pass_up(tree, &tree->nodes[tree->pool_order[n]]);
}

/* Takes the workloads as they lie in memory, which is far quicker than by pool. */
void srp_tree_sum_demand(struct srp_tree *tree)
{
	struct srp_node *node;

	memset(tree->sums, 0, tree->nr_pools * sizeof(*tree->sums));
	srp_for_each_workload(node, tree)
		add_workload(node, &tree->sums[node->parent]);
	srp_tree_sum_pools(tree);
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

/* Makes a node of each of a host's loads, and sums them while they are at hand. */
static void add_host(struct srp_tree *tree, const struct srp_policy *policy,
		     u32 h)
{
	const struct srp_report *host = tree->hosts[h];
	struct srp_node *node = &tree->nodes[tree->nr_nodes];
	u32 pool = 0, pool_id = 0, flags = 0, targets = 0;

	for (u32 i = 0; i < host->nr_loads; i++) {
		const struct srp_load *load = &host->loads[i];

		if (load->pool_id != pool_id) {
			pool_id = load->pool_id;
			pool = srp_policy_pool_by_id(policy, pool_id);
		}
		/* Every amount is written before it is read, and needs no clearing. */
		memset(node, 0, offsetof(struct srp_node, reservation));
		node->load = load;
		node->host = h;
		node->parent = pool;
		node->shares = load->shares;
		node->hits = load->hits;
		node->is_default = load->id == SRP_DEFAULT_LOAD_ID;
		node->reservation = load->reservation;
		node->limit = srp_load_plain_limit(load);
		node->demand = load->demand;
		add_workload(node++, &tree->sums[pool]);
		count_child(tree, pool);
		flags |= load->flags;
		targets |= load->target_us;
		if (load->flags & SRP_LOAD_QUICK)
			continue;
		tree->slow_rate += load->rate;
		tree->slow_raw_rate += load->raw_rate;
	}
	tree->nr_nodes += host->nr_loads;
	tree->load_flags |= flags;
	tree->any_target |= targets != 0;
}

/* The tree points into @hosts and their loads until it is built again. */
int srp_tree_build(struct srp_tree *tree, const struct srp_policy *policy,
		   const struct srp_report *const *hosts, u32 nr_hosts)
{
	u32 nr = policy->pools.nr;

	for (u32 h = 0; h < nr_hosts; h++)
		nr += hosts[h]->nr_loads;
	if (make_room(tree, nr, policy->pools.nr))
		return -ENOMEM;
	tree->hosts = hosts;
	tree->nr_hosts = nr_hosts;
	tree->nr_pools = policy->pools.nr;
	tree->nr_nodes = tree->nr_pools;
	tree->any_quick = false;
	tree->any_target = false;
	tree->load_flags = 0;
	tree->slow_rate = 0;
	tree->slow_raw_rate = 0;

	for (u32 i = 0; i < tree->nr_pools; i++) {
		const struct srp_entry *pool = &policy->pools.entries[i];

		tree->nodes[i] = (struct srp_node){
			.parent = pool->pool,
			.depth = srp_path_depth(pool->name),
			.shares = pool->value[SRP_KEY_SHARES],
		};
		tree->sums[i] = (struct srp_sums){};
	}
	for (u32 h = 0; h < nr_hosts; h++) {
		add_host(tree, policy, h);
		cond_resched();
	}
	if (configure_pools(tree, policy) || make_scratch_room(tree))
		return -ENOMEM;
	order_nodes(tree);
	srp_tree_sum_pools(tree);
	return 0;
}

/* A pool's children, as they are being divided among. */
struct family {
	struct srp_node *nodes;
	const u32 *order;
	struct srp_portion *portions;
	u32 nr;
	u64 floors, ceilings, shares; /* the sums of the portions' */
};

static struct srp_node *child_of(const struct family *family, u32 i)
{
	return &family->nodes[family->order[i]];
}

/* Sets the portions up for a divvy by demand. They serve for all goods. */
static struct family gather(struct srp_tree *tree, const struct srp_node *pool)
{
	struct family family = {
		.nodes = tree->nodes,
		.order = &tree->order[pool->first_child],
		.portions = tree->portions,
		.nr = pool->nr_children,
	};

	for (u32 i = 0; i < family.nr; i++) {
		const struct srp_node *child = child_of(&family, i);
		const struct srp_portion portion = { child->floor,
						     child->ceiling,
						     child->shares, 0 };

		family.portions[i] = portion;
		family.floors += portion.floor;
		family.ceilings += portion.ceiling;
		family.shares += portion.shares;
	}
	return family;
}

/* Whether @amount gives every child its demand. */
static bool has_room(const struct family *family, u64 amount)
{
	return family->floors < amount && family->ceilings <= amount;
}

/*
 * In a pool with room every child gets its demand, and the rest goes by shares.
 * Going by shares alone would throttle a busy child beside a quiet one.
 */
static void divide_beyond_demand(struct srp_tree *tree, struct family family,
				 enum srp_good good, u64 amount)
{
	for (u32 i = 0; i < family.nr; i++) {
		family.portions[i].floor = family.portions[i].ceiling;
		family.portions[i].ceiling = child_of(&family, i)->reach;
	}
	srp_divvy(amount, family.portions, family.nr, tree->bends);
	for (u32 i = 0; i < family.nr; i++) {
		struct srp_node *child = child_of(&family, i);

		child->dynamic[good] = family.portions[i].result;
		family.portions[i].floor = child->floor;
		family.portions[i].ceiling = child->ceiling;
	}
}

/* Returns the level. */
static u64 divide_by_demand(struct srp_tree *tree, struct family family,
			    enum srp_good good, u64 amount)
{
	u64 level = srp_divvy(amount, family.portions, family.nr, tree->bends);

	for (u32 i = 0; i < family.nr; i++)
		child_of(&family, i)->dynamic[good] = family.portions[i].result;
	return level;
}

/* Patterns can match more cgroups than admission counted. */
static void scale_floors(struct family *family)
{
	for (u32 i = 0; i < family->nr; i++) {
		struct srp_node *child = child_of(family, i);
		u64 part = child->dynamic[SRP_RESERVED];

		if (part >= child->floor)
			continue;
		family->floors -= child->floor - part;
		family->portions[i].floor = part;
		child->floor = part;
		child->scaled = true;
	}
}

/*
 * Sets the children's allowances, from a divvy of the pool's that came to @level.
 * If the pool has room, there was no need for one.
 */
static void allow(struct family family, const struct srp_node *pool,
		  enum srp_good good, u64 level)
{
	u64 amount = pool->allowed[good], most = amount, least = 0;
	u64 spare = amount - family.ceilings;

	if (good == SRP_RESERVED)
		most = max(most, pool->reservation);
	if (good == SRP_LIMITED)
		least = amount / LIMIT_MIN_RATE_PART / family.nr + 1;

	for (u32 i = 0; i < family.nr; i++) {
		struct srp_node *child = child_of(&family, i);
		u64 part = family.portions[i].result, fair;

		if (level == SRP_UNLIMITED) {
			part = child->ceiling +
			       spare * child->shares / family.shares;
			fair = amount * child->shares / family.shares;
			part = max(part,
				   min(max(fair, child->reservation), most));
		} else if (part >= child->ceiling) {
			fair = srp_level_times(level, child->shares);
			part = max(part,
				   min(max(fair, child->reservation), most));
		}
		part = max(part, child->dynamic[good]);
		part = max(part, least);
		child->allowed[good] = min(part, child->limit);
	}
}

/* Each child gets the lesser of its limit and @rate. */
static void give_each(struct family family, enum srp_good good, u64 rate)
{
	for (u32 i = 0; i < family.nr; i++) {
		struct srp_node *child = child_of(&family, i);
		u64 part = min(rate, child->limit);

		child->dynamic[good] = part;
		child->allowed[good] = part;
	}
}

static bool reserves_nothing(const struct srp_node *pool,
			     const struct family *family)
{
	return !pool->reservation && !pool->dynamic[SRP_RESERVED] &&
	       !pool->allowed[SRP_RESERVED] && !family->floors;
}

static void divide(struct srp_tree *tree, const struct srp_node *pool,
		   struct family *family, enum srp_good good)
{
	u64 amount = pool->dynamic[good], allowed = pool->allowed[good];
	u64 level = SRP_UNLIMITED;

	if (amount == SRP_UNLIMITED ||
	    (good == SRP_RESERVED && reserves_nothing(pool, family))) {
		give_each(*family, good, amount);
		return;
	}

	if (good != SRP_ENTITLED && has_room(family, amount))
		divide_beyond_demand(tree, *family, good, amount);
	else
		level = divide_by_demand(tree, *family, good, amount);
	if (good == SRP_RESERVED && amount < family->floors)
		scale_floors(family);

	if (allowed != amount && has_room(family, allowed))
		level = SRP_UNLIMITED;
	else if (allowed != amount)
		level = srp_divvy(allowed, family->portions, family->nr,
				  tree->bends);
	allow(*family, pool, good, level);
}

static void divide_shares(struct family family, u64 shares)
{
	for (u32 i = 0; i < family.nr; i++)
		child_of(&family, i)->dynamic_shares =
			shares * family.portions[i].shares / family.shares;
}

static void divide_pool(struct srp_tree *tree, const struct srp_node *pool)
{
	struct family family = gather(tree, pool);

	if (!family.shares)
		return;
	divide_shares(family, pool->dynamic_shares);
	for (enum srp_good good = 0; good < SRP_NR_GOODS; good++)
		if (good != SRP_LIMITED || !tree->any_quick)
			divide(tree, pool, &family, good);
}

/* On a tiered LUN, it must be enough to show that a hit ratio has risen. */
void srp_tree_set_min_rate(struct srp_tree *tree)
{
	u64 all = (tree->tier_capacity[SRP_SLOW] ?: tree->capacity) /
		  MIN_RATE_PART;
	u64 most = srp_tree_tiered(tree) ? all : SRP_MIN_RATE;
	const struct srp_node *node;
	u32 starved = 0, defaults = 0, hosts = 0;

	srp_for_each_workload(node, tree) {
		u64 allowed = node->allowed[SRP_ENTITLED];

		starved += allowed < most;
		if (!node->is_default)
			continue;
		defaults += allowed < DEFAULT_MIN_RATE;
		hosts++;
	}
	tree->min_rate = clamp(all / max(starved, 1U), 1ULL, most);
	tree->default_min_rate = min(all / max(defaults, 1U), DEFAULT_MIN_RATE);
	tree->most_min_rate = all / max(hosts, 1U);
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
	tree->any_quick = tree->load_flags & SRP_LOAD_QUICK;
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
	for (u32 n = 0; n < tree->nr_pools_used; n++) {
		divide_pool(tree, &tree->nodes[tree->pool_order[n]]);
		cond_resched();
	}
	srp_tree_set_min_rate(tree);
}

/* Divides one good, after the nodes' settings and demands have been changed. */
void srp_tree_divide(struct srp_tree *tree, enum srp_good good)
{
	srp_tree_sum_demand(tree);
	endow_root(tree);
	for (u32 n = 0; n < tree->nr_pools_used; n++) {
		const struct srp_node *pool = &tree->nodes[tree->pool_order[n]];
		struct family family = gather(tree, pool);

		if (family.nr)
			divide(tree, pool, &family, good);
		cond_resched();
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
	return max(pace, SRP_MIN_RATE);
}

struct srp_rates srp_node_rates(const struct srp_tree *tree,
				const struct srp_node *node)
{
	struct srp_rates rates =
		srp_node_plain_rates(node, srp_node_min_rate(tree, node));
	u64 pace = srp_tree_tiered(tree) ? pace_of(node, rates.weight) :
					   SRP_UNLIMITED;

	if (tree->any_quick && is_quick(node)) {
		rates.weight = add_rates(rates.weight,
					 SRP_QUICK_GROWTH * node->load->rate);
		rates.reservation = min(rates.weight, rates.limit);
	}
	if (pace < rates.limit) {
		rates.reservation = min(rates.reservation, pace);
		rates.limit = pace;
		rates.origin = SRP_LIMIT_TIERS;
	}
	return rates;
}

/* For the moment between a workload's waking and the next allocation. */
struct srp_rates srp_idle_rates(const struct srp_policy *policy,
				const struct srp_load *load)
{
	u32 pool = srp_policy_pool_by_id(policy, load->pool_id);
	u64 reserved = max(load->reservation, SRP_MIN_RATE);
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
