// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "region/standing.h"
#include "util/alloc.h"
#include "util/units.h"

/* A meter that is used to less than this part does not hold anything back. */
#define BINDING 0.7
/* One that is used to this many times its sustained rate is in a burst. */
#define BURSTING 1.2
/* A wait of less than this part of the time in the device is not worth a word. */
#define TRIFLING_WAIT_PART 10

/* The limit or cap, of a workload or of a pool above it, that is used the most. */
struct tightest {
	double used;
	const struct srp_entry *entry;
	u32 node;
	enum srp_cap meter;
};

/* What a pool's children get beyond their reservations. */
struct contest {
	double spare;
	/* The two highest rates for each share, among those. */
	double level, next_level;
};

struct judge {
	const struct cluster *cluster;
	const struct srp_node *nodes;
	struct contest *contests; /* by pool */
};

static char *value_text(enum srp_key key, u64 value)
{
	char text[32];

	srp_value_print(key, value, text, sizeof(text));
	return must(strdup(text));
}

static void name_setting(struct standing *standing,
			 const struct srp_entry *entry, enum srp_key key,
			 u64 value, u64 better)
{
	better = min(better, srp_keys[key].max);
	standing->line = xasprintf("%s %s", srp_kind_names[entry->kind],
				   entry->name ? srp_entry_word(entry) : "/");
	standing->key = must(strdup(srp_keys[key].name));
	standing->value = value_text(key, value);
	standing->better = better == value ? NULL : value_text(key, better);
}

static const struct srp_entry *entry_at(const struct judge *judge, u32 index,
					const struct srp_entry *rule)
{
	return judge->nodes[index].load ?
		       rule :
		       &judge->cluster->policy->pools.entries[index];
}

static void try_meters(const struct judge *judge, u32 index,
		       const struct srp_entry *entry, struct tightest *tightest)
{
	const struct usage *usage = &judge->cluster->usage[index];

	for (enum srp_cap meter = 0; meter < SRP_NR_METERS; meter++) {
		bool is_limit = meter == SRP_METER_LIMIT;
		u64 most = is_limit ? configured_limit(&judge->nodes[index]) :
				      srp_entry_cap(entry, meter);
		u64 use =
			is_limit ?
				max(usage->total.rate, usage->accounted) :
				srp_total_units(&usage->total, meter,
						entry->value[SRP_KEY_OP_BYTES]);
		double used = (double)use / (double)most;

		if (most == SRP_UNLIMITED)
			continue;
		/* In a burst it is the peak that counts. */
		if (used > BURSTING && entry->value[SRP_KEY_PEAKS + meter])
			used *= (double)entry->value[srp_meter_key(meter)] /
				(double)entry->value[SRP_KEY_PEAKS + meter];
		if (used > tightest->used)
			*tightest = (struct tightest){ used, entry, index,
						       meter };
	}
}

static void blame_meter(const struct judge *judge, struct tightest tightest,
			struct standing *standing)
{
	const struct srp_entry *entry = tightest.entry;
	const struct srp_load *load = judge->nodes[tightest.node].load;
	enum srp_key key = srp_meter_key(tightest.meter);
	u16 credit = cluster_credit(judge->cluster, tightest.node);

	standing->hold = HOLD_LIMIT;
	if (entry->value[SRP_KEY_PEAKS + tightest.meter]) {
		standing->hold = credit > SPENT_CREDIT ? HOLD_PEAK : HOLD_SPENT;
		if (standing->hold == HOLD_PEAK)
			key = SRP_KEY_PEAKS + tightest.meter;
	}
	if (load && key == SRP_KEY_LIMIT &&
	    load->limit != srp_rate(srp_entry_iops(entry, key, load->hits))) {
		key = SRP_KEY_LIMIT_PER_GIB;
		if (!entry->value[key]) {
			standing->hold = HOLD_LOCAL;
			return;
		}
	}
	name_setting(standing, entry, key, entry->value[key],
		     2 * entry->value[key]);
}

/* Returns whether it has found the cause. */
static bool blame_limits(const struct judge *judge, u32 index,
			 const struct srp_entry *rule,
			 struct standing *standing)
{
	const struct cluster *cluster = judge->cluster;
	const struct srp_load *load = judge->nodes[index].load;
	struct tightest tightest = {};

	for (u32 at = index;; at = judge->nodes[at].parent) {
		try_meters(judge, at, entry_at(judge, at, rule), &tightest);
		if (!at)
			break;
	}
	if (cluster_yields_to(cluster, load, NULL)) {
		standing->hold = HOLD_PRIORITY;
		name_setting(standing, rule, SRP_KEY_PRIORITY, load->priority,
			     cluster->step.congested_priority);
	} else if (tightest.used >= BINDING ||
		   (tightest.entry && tightest.node != index)) {
		/* A pool that has overspent is held well below its limit. */
		blame_meter(judge, tightest, standing);
	} else if (!srp_policy_tiered(cluster->policy)) {
		standing->hold = HOLD_LOCAL;
	}
	return standing->hold != HOLD_UNKNOWN;
}

static double rate_at(const struct judge *judge, u32 index)
{
	return (double)judge->cluster->usage[index].total.rate;
}

static double spare_at(const struct judge *judge, u32 index)
{
	return fmax(rate_at(judge, index) -
			    (double)judge->nodes[index].reservation,
		    0);
}

static double level_at(const struct judge *judge, u32 index)
{
	return spare_at(judge, index) ?
		       rate_at(judge, index) / judge->nodes[index].shares :
		       0;
}

static void hold_contests(struct judge *judge)
{
	for (u32 i = 1; i < judge->cluster->step.tree.nr_nodes; i++) {
		struct contest *contest =
			&judge->contests[judge->nodes[i].parent];
		double level = level_at(judge, i);

		contest->spare += spare_at(judge, i);
		contest->next_level = fmax(contest->next_level,
					   fmin(contest->level, level));
		contest->level = fmax(contest->level, level);
	}
}

static double rivals_spare(const struct judge *judge, u32 index)
{
	return judge->contests[judge->nodes[index].parent].spare -
	       spare_at(judge, index);
}

/* The shares that would double its rate, or win half of what its rivals can spare. */
static u64 better_shares(const struct judge *judge, u32 index)
{
	const struct contest *contest =
		&judge->contests[judge->nodes[index].parent];
	double rate = fmax(rate_at(judge, index), SRP_MILLI);
	double spare = rivals_spare(judge, index), gain = fmin(rate, spare / 2);
	double level = level_at(judge, index) < contest->level ?
			       contest->level :
			       contest->next_level;
	double shares = fmax((rate + gain) / (level * (1 - gain / spare)),
			     2.0 * judge->nodes[index].shares);

	return (u64)ceil(fmin(shares, SRP_MAX_SHARES) / 100) * 100;
}

/* Shares count among siblings, so they help most where those have most to spare. */
static void blame_shares(const struct judge *judge, u32 index,
			 const struct srp_entry *rule,
			 struct standing *standing)
{
	u32 best = index;

	for (u32 at = index; at; at = judge->nodes[at].parent) {
		if (rivals_spare(judge, at) > rivals_spare(judge, best))
			best = at;
	}
	if (rivals_spare(judge, best) <
	    fmax(rate_at(judge, index) / 10, SRP_MILLI)) {
		/* What it waits for may be only its own IO in the array. */
		standing->hold = rate_at(judge, 0) > 2 * rate_at(judge, index) ?
					 HOLD_RESERVATIONS :
					 HOLD_NONE;
		return;
	}
	standing->hold = HOLD_SHARES;
	name_setting(standing, entry_at(judge, best, rule), SRP_KEY_SHARES,
		     judge->nodes[best].shares, better_shares(judge, best));
}

static void find_hold(const struct judge *judge, u32 index,
		      struct standing *standing)
{
	const struct naming *naming = &judge->cluster->namings[index];
	const struct srp_load *load = judge->nodes[index].load;
	const struct srp_entry *rule;
	bool its_own;

	if (!naming->cgroup)
		return;
	rule = naming_owner(naming, judge->cluster->policy, &its_own);
	if (is_at_limit(judge->cluster, index) &&
	    blame_limits(judge, index, rule, standing))
		return;
	standing->hold = HOLD_NONE;
	if (load->flags & SRP_LOAD_BACKLOGGED ||
	    (u64)load->queue_us * NSEC_PER_USEC * TRIFLING_WAIT_PART >
		    load->device_ns)
		blame_shares(judge, index, rule, standing);
}

/* One for each workload, in the tree's order. Release each, and free the array. */
struct standing *standings_find(const struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;
	struct standing *all = xcalloc(tree->nr_nodes - tree->nr_pools,
				       sizeof(*all));
	struct judge judge = { cluster, tree->nodes,
			       xcalloc(tree->nr_pools,
				       sizeof(*judge.contests)) };

	hold_contests(&judge);
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		const struct srp_node *node = &tree->nodes[i];
		struct standing *standing = &all[i - tree->nr_pools];

		*standing = (struct standing){
			.pool = must(strdup(
				cluster->policy->pools.entries[node->parent]
					.name)),
			.verdict = verdict_on(cluster, i),
			.demand = node->load->demand >= SRP_MAX_RATE ?
					  INFINITY :
					  (double)node->load->demand /
						  SRP_MILLI,
			.entitled = (double)node->dynamic[SRP_ENTITLED] /
				    SRP_MILLI,
			.target_ms =
				to_ms(node->load->target_us * NSEC_PER_USEC),
			.tail_ms = to_ms(node->load->tail_us * NSEC_PER_USEC),
		};
		find_hold(&judge, i, standing);
	}
	free(judge.contests);
	return all;
}

void standing_release(struct standing *standing)
{
	free(standing->pool);
	free(standing->line);
	free(standing->key);
	free(standing->value);
	free(standing->better);
}
