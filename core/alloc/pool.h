/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_POOL_H
#define SRP_POOL_H

#include "core/region/report.h"
#include "divvy.h"

/* A quick workload may grow this many times in a period. */
#define SRP_QUICK_GROWTH 4

/* The three amounts that are divided down the tree by demand. */
enum srp_good {
	SRP_RESERVED, /* the R-divvy */
	SRP_LIMITED, /* the L-divvy; SRP_UNLIMITED where no limit applies */
	SRP_ENTITLED, /* the array's capacity */
	SRP_NR_GOODS
};

enum srp_tier {
	SRP_FAST,
	SRP_SLOW,
	SRP_NR_TIERS
};

/* A pool or a workload. Every amount is a rate. */
struct srp_node {
	const struct srp_load *load; /* NULL for a pool */
	u32 host; /* a workload's index in the tree's hosts */
	u32 parent;
	u32 first_child, nr_children; /* in tree->order; only those in use */
	u32 shares;
	u16 hits; /* its hit ratio, on a tiered LUN; or SRP_UNKNOWN */
	u8 depth; /* of a pool, below the root */
	bool is_default : 1; /* it is its host's default workload */
	bool grouped : 1; /* see srp_tiers_blur() */
	bool implied : 1; /* a pool's reservation is only its children's */
	bool scaled : 1; /* its pool admits less than the floors in it */

	/* As set, but a pool without a reservation has its children's. */
	u64 reservation, limit;

	u64 demand; /* of a workload */
	u64 ceiling; /* demand, within the limits at and below the node */
	u64 floor; /* reservation, within the ceiling */
	u64 reach; /* the limits at and below the node */

	/* A workload has nothing in these until they are divided. */
	u64 dynamic[SRP_NR_GOODS]; /* its part, given everyone's demand */
	u64 allowed[SRP_NR_GOODS]; /* what it may take if its demand rises */
	u64 dynamic_shares; /* the S-divvy, in thousandths */
	u64 weight; /* see tiers.c */

	/* Only of a pool. */
	u64 below; /* its children's reservations */
	u64 floors; /* and their floors */
};

/* Over the workloads that are a pool's own children. */
struct srp_sums {
	u64 ceiling, reach, floor, reservation;
};

/*
 * The pools come first, with the policy's indices, then each host's loads in
 * order. Start from zero; a tree can be built again and keeps its memory.
 */
struct srp_tree {
	struct srp_node *nodes;
	u32 nr_pools, nr_nodes;
	const struct srp_report *const *hosts;
	u32 nr_hosts;
	bool root_reserves; /* more than what its children do */
	bool any_quick; /* some workloads have been set aside */
	bool any_target;
	u32 load_flags; /* those that any load has */
	u64 slow_rate,
		slow_raw_rate; /* delivered to loads that are not quick */
	u64 capacity;
	u64 reserved; /* the floors in the root, before any lift */
	u64 tier_capacity[SRP_NR_TIERS]; /* 0 if the LUN has one tier */
	u64 min_rate; /* what even a workload entitled to nothing gets */
	u64 default_min_rate; /* and a default workload, if that is more */
	u64 most_min_rate; /* to which its streams can raise that */

	u32 *order; /* the nodes in use, parents first and siblings together */
	u32 nr_used, room;
	u32 *pool_order; /* the pools among them, parents first */
	u32 nr_pools_used, pools_room;
	struct srp_sums *sums; /* by pool, from the last sum of demand */

	/* Scratch space, for the children of one pool. */
	struct srp_portion *portions;
	struct srp_bend *bends;
	u32 portions_room;

	/* By pool. Only where the policy has tiers, priorities or pools' caps. */
	struct srp_total *totals;
	u32 totals_room;
};

#define srp_for_each_workload(node, tree)               \
	for ((node) = (tree)->nodes + (tree)->nr_pools; \
	     (node) < (tree)->nodes + (tree)->nr_nodes; (node)++)

#define srp_for_each_child(child, i, tree, pool)                           \
	for ((i) = 0;                                                      \
	     (i) < (pool)->nr_children &&                                  \
	     ((child) = &(tree)->nodes[(tree)->order[(pool)->first_child + \
						     (i)]],                \
	     true);                                                        \
	     (i)++)

static inline bool srp_tree_tiered(const struct srp_tree *tree)
{
	return tree->tier_capacity[SRP_FAST];
}

/* Nobody starves: a workload entitled to nothing still gets a few IOs a second. */
#define SRP_MIN_RATE (4 * SRP_MILLI)

/* A default workload has the minimum for each waiting stream, and one more. */
static inline u64 srp_node_min_rate(const struct srp_tree *tree,
				    const struct srp_node *node)
{
	u64 for_streams;

	if (!node->is_default)
		return tree->min_rate;
	for_streams = SRP_MIN_RATE * (node->load->nr_streams + 1ULL);
	return max(max(tree->min_rate, tree->default_min_rate),
		   min(for_streams, tree->most_min_rate));
}

enum srp_limit_origin {
	SRP_LIMIT_OWN,
	SRP_LIMIT_POOL, /* it is only a slice of a pool's */
	SRP_LIMIT_TIERS /* it is the workload's pace on a tiered LUN */
};

/* What a host's scheduler enforces for a workload. */
struct srp_rates {
	u64 reservation;
	u64 limit; /* or SRP_UNLIMITED */
	u64 weight;
	enum srp_limit_origin origin;
};

/*
 * The rates of a workload that shares the capacity of one tier.
 *
 * The weight is the workload's allowance, not its dynamic shares. Those ignore
 * demand, reservations and limits elsewhere in the tree, and so would divide a
 * host's IO in other proportions than the entitlements that sized its depth.
 */
static inline struct srp_rates srp_node_plain_rates(const struct srp_node *node,
						    u64 min_rate)
{
	u64 limit = node->allowed[SRP_LIMITED];
	u64 weight = max(node->allowed[SRP_ENTITLED], min_rate);
	u64 reserved = clamp(node->allowed[SRP_RESERVED], min_rate, weight);

	return (struct srp_rates){ min(reserved, limit), limit, weight,
				   node->limit == SRP_UNLIMITED ?
					   SRP_LIMIT_POOL :
					   SRP_LIMIT_OWN };
}

int srp_tree_build(struct srp_tree *tree, const struct srp_policy *policy,
		   const struct srp_report *const *hosts, u32 nr_hosts);
void srp_tree_sum_demand(struct srp_tree *tree);
void srp_tree_sum_pools(struct srp_tree *tree);
void srp_tree_set_aside(struct srp_tree *tree, u64 capacity);
u64 srp_tree_room(const struct srp_tree *tree, const struct srp_node *node);
void srp_tree_lift(struct srp_tree *tree, struct srp_node *node, u64 rate);
void srp_tree_allocate(struct srp_tree *tree, u64 capacity);
void srp_tree_divide(struct srp_tree *tree, enum srp_good good);
void srp_tree_set_min_rate(struct srp_tree *tree);
void srp_tree_release(struct srp_tree *tree);
struct srp_rates srp_node_rates(const struct srp_tree *tree,
				const struct srp_node *node);
struct srp_rates srp_idle_rates(const struct srp_policy *policy,
				const struct srp_load *load);
struct srp_cap_rates srp_idle_caps(const struct srp_policy *policy,
				   const struct srp_entry *rule);

#endif
