// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A pool's credit for bursts, which all hosts share.
 *
 * Each host publishes its draw: how much of the credit it has spent. The sustained
 * rate pays the draws back in proportion, so their sum moves as one bucket would,
 * and no host needs another's history. What is left of the credit decides the rate
 * that is divided among the pool's members.
 */
#include "core/alloc/credit.h"

/* The rest of a credit is let go over this many exchanges, since each shows it late. */
#define SPENDING_EXCHANGES 2

/* A pool that has overspent keeps this part of its rate, and owes at most so long. */
#define LEAST_RATE_PART 4
#define MOST_DEBT_NS (8 * NSEC_PER_SEC)

/* A pool that uses more than this, in thousandths of its rate, is in a burst. */
#define STEADY_USE 1125

#define for_each_standing(standing, credits)                               \
	for ((standing) = (struct srp_standing *)(credits)->of;            \
	     (standing) !=                                                 \
	     (struct srp_standing *)((credits)->of + (credits)->nr_pools); \
	     (standing)++)

void srp_credits_release(struct srp_credits *credits)
{
	kvfree(credits->of);
	kvfree(credits->draws);
	memset(credits, 0, sizeof(*credits));
}

/* Keeps the draws, though there may be too many for the new room. */
static int make_room(struct srp_credits *credits, u32 nr_pools)
{
	struct srp_credits new = { .nr_pools = nr_pools };

	if (credits->nr_pools == nr_pools)
		return 0;
	new.nr_draws = credits->nr_draws;
	new.of = kvcalloc(nr_pools, sizeof(*new.of), GFP_KERNEL);
	new.draws = kvcalloc(max(nr_pools * SRP_NR_METERS, new.nr_draws),
			     sizeof(*new.draws), GFP_KERNEL);
	if (!new.of || !new.draws) {
		srp_credits_release(&new);
		return -ENOMEM;
	}
	for (u32 i = 0; i < new.nr_draws; i++)
		new.draws[i] = credits->draws[i];
	srp_credits_release(credits);
	*credits = new;
	return 0;
}

static void begin_pool(struct srp_standing *standings,
		       const struct srp_entry *pool,
		       const struct srp_node *node)
{
	for (int meter = 0; meter < SRP_NR_METERS; meter++)
		standings[meter] = (struct srp_standing){
			.burst = srp_entry_burst(pool, meter, node->limit),
			.own = { .pool_id = pool->id, .meter = meter },
		};
}

/* NULL if the policy allows no such burst. */
static struct srp_standing *standing_of(struct srp_credits *credits,
					const struct srp_policy *policy,
					const struct srp_draw *draw)
{
	u32 pool = srp_policy_pool_by_id(policy, draw->pool_id);
	struct srp_standing *standing;

	if (draw->meter >= SRP_NR_METERS)
		return NULL;
	standing = &credits->of[pool][draw->meter];
	return standing->own.pool_id == draw->pool_id && standing->burst.rate ?
		       standing :
		       NULL;
}

/* A peer is taken to have gone on at its last pace, for @age_ns. */
static void read_peer(struct srp_credits *credits,
		      const struct srp_policy *policy,
		      const struct srp_report *host, s64 age_ns)
{
	for (u32 i = 0; i < host->nr_draws; i++) {
		const struct srp_draw *draw = &host->draws[i];
		struct srp_standing *standing = standing_of(credits, policy,
							    draw);
		s64 since_ns = draw->pace * (age_ns / (s64)SRP_MILLI);

		if (!standing)
			continue;
		standing->peers_ns =
			min(standing->peers_ns +
				    clamp_t(s64, draw->spent_ns + since_ns, 0,
					    SRP_MAX_CREDIT_NS),
			    2 * SRP_MAX_CREDIT_NS);
		standing->peers_use += draw->use;
	}
}

static void read_own(struct srp_credits *credits, const struct srp_tree *tree,
		     const struct srp_policy *policy)
{
	for (u32 i = 0; i < credits->nr_draws; i++) {
		struct srp_standing *standing = standing_of(credits, policy,
							    &credits->draws[i]);

		if (standing)
			standing->own = credits->draws[i];
	}
	for (u32 i = 0; i < tree->hosts[0]->nr_loads; i++) {
		u32 at = tree->nr_pools + i;
		u64 used[SRP_NR_METERS];

		for (int meter = 0; meter < SRP_NR_METERS; meter++)
			used[meter] = srp_tally_use(tree->nodes[at].load,
						    meter);
		do {
			at = tree->nodes[at].parent;
			for (int meter = 0; meter < SRP_NR_METERS; meter++)
				credits->of[at][meter].used += used[meter];
		} while (at);
	}
}

/* In thousandths, by which @pace follows a change of @grown_ns in the span. */
static s32 follow(s32 pace, s64 grown_ns, const struct srp_span *span)
{
	u64 window_ns = max(span->length_ns, span->quick_ns) + SRP_MILLI;

	grown_ns += pace * (s64)((window_ns - span->length_ns) / SRP_MILLI);
	return clamp_t(s64, grown_ns / (s64)(window_ns / SRP_MILLI),
		       -(s64)SRP_MILLI, SRP_MAX_PACE);
}

/* What the peers use counts too, or each host would pay back all of a small draw. */
static void settle(struct srp_standing *standing, const struct srp_span *span)
{
	u64 most_ns = standing->burst.credit_ns + MOST_DEBT_NS;
	u64 peers_used_ns = min_t(u64, standing->peers_use, SRP_MAX_PACE) *
			    (span->length_ns / SRP_MILLI);
	struct srp_draw *own = &standing->own;
	u64 used_ns = most_ns, spent_ns, all_ns, kept_ns;

	if (standing->used / standing->burst.rate < most_ns / NSEC_PER_SEC)
		used_ns = mul_u64_u64_div_u64(standing->used, NSEC_PER_SEC,
					      standing->burst.rate);
	spent_ns = own->spent_ns + used_ns;
	all_ns = spent_ns + standing->peers_ns + peers_used_ns;
	kept_ns = min(all_ns - min(all_ns, span->length_ns), most_ns);
	spent_ns = all_ns ? mul_u64_u64_div_u64(spent_ns, kept_ns, all_ns) : 0;

	own->use = follow(own->use, used_ns, span);
	own->pace = follow(own->pace, spent_ns - own->spent_ns, span);
	own->spent_ns = spent_ns;
}

/*
 * A credit that may go at once goes in a second. One that is mostly left is not
 * held back for the long exchanges of a calm cluster, since spending it ends those.
 */
static u64 rate_for_now(const struct srp_standing *standing,
			const struct srp_span *span)
{
	const struct srp_burst *burst = &standing->burst;
	u64 spent_ns = standing->own.spent_ns + standing->peers_ns;
	u64 over_ns = SPENDING_EXCHANGES * (spent_ns < burst->credit_ns / 2 ?
						    span->quick_ns :
						    span->exchange_ns);
	u64 peak = burst->peak;

	if (span->isolated)
		return burst->rate;
	if (peak == SRP_UNLIMITED)
		peak = burst->rate + mul_u64_u64_div_u64(burst->rate,
							 burst->credit_ns,
							 NSEC_PER_SEC);
	over_ns += burst->credit_ns;
	if ((__uint128_t)burst->rate * (over_ns - min(spent_ns, over_ns)) >=
	    (__uint128_t)peak * (over_ns - burst->credit_ns))
		return peak;
	return max(mul_u64_u64_div_u64(burst->rate,
				       over_ns - min(spent_ns, over_ns),
				       over_ns - burst->credit_ns),
		   burst->rate / LEAST_RATE_PART + 1);
}

static void close_entry(struct srp_credits *credits,
			const struct srp_span *span)
{
	struct srp_standing *standing;

	credits->nr_draws = 0;
	credits->moving = false;
	for_each_standing(standing, credits) {
		if (!standing->burst.rate)
			continue;
		settle(standing, span);
		standing->rate = rate_for_now(standing, span);
		if (standing->own.spent_ns || standing->own.use)
			credits->draws[credits->nr_draws++] = standing->own;
		credits->moving |= standing->own.use + standing->peers_use >
				   STEADY_USE;
	}
}

/* Enters what the tree's first host has used. An onlooker has no @span. */
int srp_credits_enter(struct srp_credits *credits, const struct srp_tree *tree,
		      const struct srp_policy *policy,
		      const struct srp_span *span)
{
	if (!policy->pools_burst) {
		srp_credits_release(credits);
		return 0;
	}
	if (make_room(credits, tree->nr_pools))
		return -ENOMEM;
	for (u32 i = 0; i < tree->nr_pools; i++)
		begin_pool(credits->of[i], &policy->pools.entries[i],
			   &tree->nodes[i]);
	for (u32 h = span ? 1 : 0; h < tree->nr_hosts; h++)
		read_peer(credits, policy, tree->hosts[h],
			  span ? srp_report_age_ns(tree->hosts[h],
						   span->clock_ns) :
				 0);
	if (span) {
		read_own(credits, tree, policy);
		close_entry(credits, span);
	}
	return 0;
}

/* Puts the limits that hold for now into the tree. */
void srp_credits_lift(const struct srp_credits *credits, struct srp_tree *tree)
{
	for (u32 i = 0; i < credits->nr_pools; i++) {
		struct srp_node *pool = &tree->nodes[i];
		u64 rate = credits->of[i][SRP_METER_LIMIT].rate;

		if (rate)
			pool->limit = clamp(rate,
					    min(pool->floors, pool->limit),
					    SRP_MAX_RATE);
	}
}

/* The cap that holds for now. */
u64 srp_credits_cap(const struct srp_credits *credits,
		    const struct srp_policy *policy, u32 pool, enum srp_cap cap)
{
	if (credits->of && credits->of[pool][cap].rate)
		return credits->of[pool][cap].rate;
	return srp_entry_cap(&policy->pools.entries[pool], cap);
}

/* The fraction that is left of a pool's lowest credit, or SRP_UNKNOWN. */
u16 srp_credits_left(const struct srp_credits *credits, u32 pool)
{
	u16 least = SRP_UNKNOWN;

	for (int meter = 0; credits->of && meter < SRP_NR_METERS; meter++) {
		const struct srp_standing *standing = &credits->of[pool][meter];

		if (standing->burst.rate)
			least = min(least,
				    srp_credit_left(standing->own.spent_ns +
							    standing->peers_ns,
						    standing->burst.credit_ns));
	}
	return least;
}
