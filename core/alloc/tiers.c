// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Entitlements on a LUN of two tiers: the most IOPS in all that both tiers, and
 * every floor and ceiling in the tree, allow.
 *
 * That is a linear program, but one with so much structure that bisection solves
 * it. Start from the division by shares of all that the tiers could do together.
 * At most one tier is then overloaded: call it tight. Give workload i
 *
 *	clamp(weight_i * (level - tilt * strain_i), floor_i, ceiling_i)
 *
 * where the weight is its part by shares, the strain is the fraction of its IO
 * that goes to the tight tier, and the level makes the parts add up. A pool that
 * meets a bound has a level of its own. For each tilt, this is the division
 * nearest the weights, by least squares, of all that load the tight tier as
 * little. The steepest tilt serves workloads strictly in order of strain, which
 * loads it least.
 *
 * So find the largest total that fits at the steepest tilt, and then the gentlest
 * tilt at which that total fits.
 */
#include "core/alloc/tiers.h"

/* A level multiplies a weight, in fixed point. */
#define LEVEL_SHIFT 24
/* Weights lie between the total over 2^20 and 2^4 times the total. */
#define LIGHTEST_SHIFT 20
#define HEAVIEST_SHIFT 4
/* This level gives even the lightest everything. */
#define FULL_LEVEL (1LL << (LEVEL_SHIFT + LIGHTEST_SHIFT + 1))
/* At the steepest tilt, the least difference in strain is worth as much. */
#define TILT_SHIFT 14
#define STEEPEST (FULL_LEVEL << TILT_SHIFT)

/* This many take a good part of a second. More are served by shares alone. */
#define MAX_WORKLOADS 16384

/* No measured ratio counts as more exact than this, which bounds the groups. */
#define LEAST_ERROR (SRP_WHOLE / 1000)

struct solver {
	struct srp_tree *tree;
	enum srp_tier tight;
	s64 tilt;
};

static u32 strain(const struct srp_node *node, enum srp_tier tier)
{
	return tier == SRP_FAST ? node->hits : SRP_WHOLE - node->hits;
}

/* What the entitlements ask of a tier. */
static u64 use_of(const struct srp_tree *tree, enum srp_tier tier)
{
	const struct srp_node *node;
	u64 use = 0;

	srp_for_each_workload(node, tree)
		use += srp_part(node->dynamic[SRP_ENTITLED],
				strain(node, tier));
	return use;
}

static bool fits(const struct srp_tree *tree, enum srp_tier tier)
{
	return use_of(tree, tier) <= tree->tier_capacity[tier];
}

static s64 handicap(const struct solver *solver, u32 strain)
{
	return (s64)mul_u64_u32_shr(solver->tilt, strain, TILT_SHIFT);
}

static u64 sum_at(const struct solver *solver, const struct srp_node *pool,
		  s64 level);

/* The recursion is bounded by SRP_MAX_POOL_DEPTH. */
static u64 part_at(const struct solver *solver, const struct srp_node *node,
		   s64 level)
{
	s64 own = level - handicap(solver, strain(node, solver->tight));
	u64 part;

	if (node->load)
		part = (__uint128_t)node->weight *
			       clamp(own, 0LL, FULL_LEVEL) >>
		       LEVEL_SHIFT;
	else
		part = sum_at(solver, node, level);
	return clamp(part, node->floor, node->ceiling);
}

static u64 sum_at(const struct solver *solver, const struct srp_node *pool,
		  s64 level)
{
	struct srp_node *child;
	u64 sum = 0;
	u32 i;

	srp_for_each_child(child, i, solver->tree, pool)
		sum += part_at(solver, child, level);
	return sum;
}

/* The highest level at which the children take no more than @amount, or 0. */
static s64 find_level(const struct solver *solver, const struct srp_node *pool,
		      u64 amount)
{
	s64 low = 0, high = FULL_LEVEL + handicap(solver, SRP_WHOLE);

	while (low < high) {
		s64 middle = high - (high - low) / 2;

		if (sum_at(solver, pool, middle) <= amount)
			low = middle;
		else
			high = middle - 1;
		cond_resched();
	}
	return low;
}

/* Sets the entitlements in a pool. @level is its parent's. */
static void spread(const struct solver *solver, struct srp_node *pool,
		   u64 amount, s64 level)
{
	struct srp_node *child;
	u32 i;

	if (sum_at(solver, pool, level) != amount)
		level = find_level(solver, pool, amount);
	pool->dynamic[SRP_ENTITLED] = 0;
	srp_for_each_child(child, i, solver->tree, pool) {
		u64 part = part_at(solver, child, level);

		if (child->load)
			child->dynamic[SRP_ENTITLED] = part;
		else
			spread(solver, child, part, level);
		pool->dynamic[SRP_ENTITLED] += child->dynamic[SRP_ENTITLED];
	}
}

static bool fits_with(struct solver *solver, u64 total, s64 tilt)
{
	solver->tilt = tilt;
	spread(solver, solver->tree->nodes, total, 0);
	return fits(solver->tree, solver->tight);
}

static u64 largest_total(struct solver *solver, u64 high)
{
	u64 low = 0;

	if (fits_with(solver, high, STEEPEST))
		return high;
	while (low < high) {
		u64 middle = high - (high - low) / 2;

		if (fits_with(solver, middle, STEEPEST))
			low = middle;
		else
			high = middle - 1;
	}
	return low;
}

static s64 gentlest_tilt(struct solver *solver, u64 total)
{
	s64 low = 0, high = STEEPEST;

	while (low < high) {
		s64 middle = low + (high - low) / 2;

		if (fits_with(solver, total, middle))
			high = middle;
		else
			low = middle + 1;
	}
	return low;
}

/* The child that shows its pool's rate per share, unless all are at their floors. */
static const struct srp_node *find_pivot(const struct srp_tree *tree,
					 const struct srp_node *pool)
{
	const struct srp_node *child, *pivot = NULL;
	u32 i;

	srp_for_each_child(child, i, tree, pool) {
		u64 part = child->dynamic[SRP_ENTITLED];

		if (part > child->floor &&
		    (!pivot ||
		     part * pivot->shares >
			     pivot->dynamic[SRP_ENTITLED] * child->shares))
			pivot = child;
	}
	return pivot;
}

/* A weight is the part that shares give a node, before its own bounds apply. */
static void weigh_children(struct srp_tree *tree, const struct srp_node *pool,
			   u64 total)
{
	const struct srp_node *pivot = find_pivot(tree, pool);
	u64 weight = pool->weight, shares = 0;
	struct srp_node *child;
	u32 i;

	srp_for_each_child(child, i, tree, pool)
		shares += child->shares;
	if (pivot) {
		weight = mul_u64_u64_div_u64(weight,
					     pivot->dynamic[SRP_ENTITLED],
					     pool->dynamic[SRP_ENTITLED]);
		shares = pivot->shares;
	}
	srp_for_each_child(child, i, tree, pool)
		child->weight =
			clamp(mul_u64_u64_div_u64(min(weight, U64_MAX >> 27),
						  child->shares, shares),
			      (total >> LIGHTEST_SHIFT) + 1,
			      total << HEAVIEST_SHIFT);
}

static void divide_by_shares(struct srp_tree *tree, u64 total)
{
	total = max(total, 1ULL);
	srp_tree_allocate(tree, total);
	tree->nodes->weight = total;
	for (u32 n = 0; n < tree->nr_used; n++)
		weigh_children(tree, &tree->nodes[tree->order[n]], total);
}

/* What the LUN could do if all IO kept to the entitlements' mix. */
static u64 capacity_at_mix(const struct srp_tree *tree)
{
	u64 capacity = tree->tier_capacity[SRP_FAST] +
		       tree->tier_capacity[SRP_SLOW];
	u64 total = tree->nodes->dynamic[SRP_ENTITLED];

	for (enum srp_tier tier = 0; total >= SRP_MILLI && tier < SRP_NR_TIERS;
	     tier++) {
		u64 use = use_of(tree, tier), room = tree->tier_capacity[tier];

		if ((__uint128_t)use * capacity > (__uint128_t)room * total)
			capacity = mul_u64_u64_div_u64(room, total, use);
	}
	return capacity;
}

/*
 * Leaves the solution as the entitlements, and as the allowances those of the
 * division by shares. Where even the floors do not fit, they are met in
 * proportion.
 */
static void solve(struct srp_tree *tree, u64 most)
{
	struct solver solver = { .tree = tree };
	u64 total;

	divide_by_shares(tree, most);
	if ((fits(tree, SRP_FAST) && fits(tree, SRP_SLOW)) ||
	    tree->nr_nodes - tree->nr_pools > MAX_WORKLOADS) {
		srp_tree_allocate(tree, min(capacity_at_mix(tree), most));
		return;
	}
	solver.tight = fits(tree, SRP_FAST) ? SRP_SLOW : SRP_FAST;
	total = largest_total(&solver, tree->nodes->dynamic[SRP_ENTITLED]);
	fits_with(&solver, total, STEEPEST);
	if (!fits(tree, solver.tight) ||
	    tree->nodes->dynamic[SRP_ENTITLED] > total) {
		srp_tree_allocate(tree, min(capacity_at_mix(tree), most));
		return;
	}
	divide_by_shares(tree, total);
	if (!fits(tree, solver.tight))
		fits_with(&solver, total, gentlest_tilt(&solver, total));
}

/* One that has all it asks for is allowed more, or it could never ask. */
static void settle(struct srp_tree *tree, struct srp_node *node)
{
	u64 total = tree->nodes->dynamic[SRP_ENTITLED];
	u64 part = node->dynamic[SRP_ENTITLED];
	u64 *allowed = &node->allowed[SRP_ENTITLED];

	if (part >= node->ceiling)
		*allowed = min(max(*allowed, part + part / 4), node->reach);
	else
		*allowed = part;
	if (total)
		node->dynamic_shares = mul_u64_u64_div_u64(
			tree->nodes->shares * SRP_MILLI, part, total);
}

/* A workload that has not been measured is taken to be like the others. */
static void guess_unknown_hits(struct srp_tree *tree)
{
	const u64 *capacity = tree->tier_capacity;
	u16 guess = tree->nodes->hits;
	struct srp_node *node;

	if (guess == SRP_UNKNOWN)
		guess = srp_fraction(capacity[SRP_FAST],
				     capacity[SRP_FAST] + capacity[SRP_SLOW],
				     0);
	srp_for_each_workload(node, tree)
		if (node->hits == SRP_UNKNOWN)
			node->hits = guess;
}

/* In place of srp_tree_allocate(). The total is at most @most. */
void srp_tiers_allocate(struct srp_tree *tree, u64 most)
{
	guess_unknown_hits(tree);
	solve(tree, min(most, tree->tier_capacity[SRP_FAST] +
				      tree->tier_capacity[SRP_SLOW]));
	for (u32 n = 0; n < tree->nr_used; n++)
		settle(tree, &tree->nodes[tree->order[n]]);
	srp_tree_set_min_rate(tree);
}

static u32 error_of(const struct srp_node *node)
{
	return max_t(u32, node->load->hits_error, LEAST_ERROR);
}

static bool ungrouped(const struct srp_node *node)
{
	return !node->grouped && node->hits != SRP_UNKNOWN;
}

static bool may_join(const struct srp_node *node, const struct srp_node *anchor)
{
	u32 apart = max(node->load->hits, anchor->load->hits) -
		    min(node->load->hits, anchor->load->hits);

	return ungrouped(node) && apart <= error_of(node) + error_of(anchor);
}

/* Gives all that cannot be told from @anchor their mean ratio. */
static void group_around(struct srp_tree *tree, const struct srp_node *anchor)
{
	u64 hits = 0, rate = 0;
	struct srp_node *node;

	srp_for_each_workload(node, tree) {
		u64 weight = node->load->raw_rate / SRP_MILLI + 1;

		if (may_join(node, anchor)) {
			hits += weight * node->hits;
			rate += weight;
		}
	}
	srp_for_each_workload(node, tree) {
		if (may_join(node, anchor)) {
			node->hits = hits / max(rate, 1ULL);
			node->grouped = true;
		}
	}
}

/*
 * The linear program would give everything to the better of two ratios, however
 * slight the difference, and the other would get too few IOs to prove it wrong.
 * So measured ratios count as one while their errors overlap.
 */
void srp_tiers_blur(struct srp_tree *tree)
{
	for (;;) {
		const struct srp_node *node, *surest = NULL;

		srp_for_each_workload(node, tree)
			if (ungrouped(node) &&
			    (!surest || error_of(node) < error_of(surest)))
				surest = node;
		if (!surest)
			return;
		group_around(tree, surest);
		cond_resched();
	}
}

/*
 * A host's depth, by Little's law from how long its IOs may take. Hits get two
 * thirds of hit_latency: behind a longer queue they would be taken for misses.
 * A due reservation has room even if all its IOs turn out to miss.
 */
struct srp_depths srp_tiers_depths(const struct srp_tree *tree, u32 host,
				   const struct srp_policy *policy)
{
	u64 hit_ns = policy->lun.value[SRP_KEY_HIT_LATENCY] * 2 / 3;
	u64 miss_ns = srp_policy_threshold_ns(policy) * 3 / 2;
	u64 shared = SRP_MILLI, reserved = 0;
	const struct srp_node *node;

	srp_for_each_workload(node, tree) {
		u64 mean_ns = srp_part(hit_ns, strain(node, SRP_FAST)) +
			      srp_part(miss_ns, strain(node, SRP_SLOW));

		if (node->host != host)
			continue;
		shared += srp_scale(srp_node_rates(tree, node).limit, mean_ns,
				    NSEC_PER_SEC);
		reserved += srp_scale(node->floor, 2 * miss_ns, NSEC_PER_SEC);
	}
	return (struct srp_depths){ .shared = min(shared, SRP_MAX_DEPTH),
				    .reserved = min(shared + reserved,
						    SRP_MAX_DEPTH) };
}
