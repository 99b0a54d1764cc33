// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/verdict.h"
#include "util/units.h"

/* A rate within this many percent of a setting counts as reaching it. */
#define TOLERANCE_PERCENT 5
/* Well below the threshold, the depth only grows, and so holds nobody back. */
#define SLACK_PERCENT 70

static const struct verdict fine = { "fine", NULL, "fine", "fine" };
static const struct verdict idle = { "idle", NULL, "idle", "idle" };
static const struct verdict at_limit = { "at_limit", NULL, "at its limit",
					 "at its limit" };
static const struct verdict outside_load = { "outside_load", NULL,
					     "outside load", "outside load" };

#define SHORT(reason, words, brief)                                  \
	{                                                            \
		"short", reason, "short of its reservation: " words, \
			"short: " brief                              \
	}
#define LATE(reason, words, brief)                                          \
	{                                                                   \
		"missed_target", reason, "over its latency target: " words, \
			"over target: " brief                               \
	}

static const struct verdict short_for[NR_CAUSES] = {
	[CAUSE_THRESHOLD] = SHORT("threshold_too_high",
				  "the threshold is too high", "threshold"),
	[CAUSE_OVERCOMMITTED] = SHORT("overcommitted", "overcommitted",
				      "overcommitted"),
	[CAUSE_CEILING] = SHORT("host_ceiling", "its host is at its ceiling",
				"host's ceiling"),
	[CAUSE_TOO_FEW_IOS] = SHORT("too_few_outstanding_ios",
				    "too few outstanding IOs for this latency",
				    "too few IOs"),
	[CAUSE_SETTLING] = SHORT("settling", "settling", "settling"),
};

static const struct verdict late_for[NR_CAUSES] = {
	[CAUSE_THRESHOLD] = LATE("threshold_too_high",
				 "the threshold is too high", "threshold"),
	[CAUSE_SETTLING] = LATE("settling", "settling", "settling"),
	[CAUSE_LIMITED] = LATE("limited", "it waits for a limit", "limited"),
	[CAUSE_UNREACHABLE] = LATE("unreachable", "unreachable", "unreachable"),
};

static bool reaches(u64 rate, u64 setting)
{
	return setting != SRP_UNLIMITED &&
	       rate * 100 >= setting * (100 - TOLERANCE_PERCENT);
}

/* The rate that its outstanding IOs would yield if none had to queue. */
static u64 unqueued_rate(const struct srp_total *total)
{
	return mul_u64_u64_div_u64(total->rate, total_latency_ns(total),
				   max_t(u64, srp_total_device_ns(total),
					 NSEC_PER_USEC));
}

static u64 in_device(const struct srp_total *total)
{
	return mul_u64_u64_div_u64(total->raw_rate, srp_total_device_ns(total),
				   NSEC_PER_SEC);
}

static const struct srp_node *node_at(const struct cluster *cluster, u32 index)
{
	return &cluster->step.tree.nodes[index];
}

/* A pool's accounts also count members that came and went within the period. */
static u64 rate_of(const struct usage *usage)
{
	return max(usage->total.rate, usage->accounted);
}

static bool is_idle(const struct usage *usage)
{
	return !usage->total.raw_rate && !usage->demand && !usage->accounted;
}

/* Only a workload's own host knows its peak, and says if that holds it back. */
static u64 limit_with_credit(const struct cluster *cluster, u32 index)
{
	const struct srp_credits *credits = &cluster->step.credits;
	const struct srp_node *node = node_at(cluster, index);

	if (node->load || !credits->of)
		return node->limit;
	return credits->of[index][SRP_METER_LIMIT].burst.peak ?: node->limit;
}

/* A pool that has overspent is held below its limit for a while. */
bool is_at_limit(const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = node_at(cluster, index);
	const struct usage *usage = &cluster->usage[index];

	if (cluster_credit(cluster, index) <= SPENT_CREDIT)
		return usage->limited ||
		       reaches(rate_of(usage), configured_limit(node));
	return (node->load && usage->limited) ||
	       reaches(rate_of(usage), limit_with_credit(cluster, index));
}

static bool is_busy(const struct cluster *cluster, u32 index)
{
	const struct srp_load *load = node_at(cluster, index)->load;
	const struct usage *usage = &cluster->usage[index];

	if (load)
		return load_is_busy(load);
	if (!usage->total.raw_rate)
		return usage->demand;
	return usage->wanting || total_outstanding(&usage->total) >= BUSY_DEPTH;
}

/* Whether others fill the array, and the threshold lets them. */
static bool others_run_free(const struct cluster *cluster, u32 index)
{
	const struct srp_array *array = &cluster->step.array;

	return !cluster->finds_knee && !srp_policy_tiered(cluster->policy) &&
	       array->bound != SRP_BOUND_PROMISE &&
	       array->latency_ns * 100 <
		       srp_policy_threshold_ns(cluster->policy) *
			       SLACK_PERCENT &&
	       in_device(&cluster->usage[0].total) >=
		       in_device(&cluster->usage[index].total) + 2 * SRP_MILLI;
}

static bool is_scaled(const struct cluster *cluster, u32 index)
{
	for (; index; index = node_at(cluster, index)->parent) {
		if (node_at(cluster, index)->scaled)
			return true;
	}
	return false;
}

/* Whether it would be short even with all that others get beyond their own. */
static bool array_too_small(const struct cluster *cluster, u32 index)
{
	u64 wanted = index ? node_at(cluster, index)->reservation : 0, counted;

	while (node_at(cluster, index)->parent)
		index = node_at(cluster, index)->parent;
	counted = cluster_reserved_use(cluster, index);
	return cluster->reserved_use + (max(wanted, counted) - counted) >
	       cluster->step.array.rate;
}

/* Whether more depth for its workloads would bring the array's rate no higher. */
static bool array_is_spent(const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;

	return array->bound != SRP_BOUND_PROMISE &&
	       (array->full ||
		in_device(&cluster->usage[0].total) > 2 * array->depth);
}

/* Where hosts only hand out depth: on tiers, or beside srp's first release. */
static enum cause open_loop_cause(const struct cluster *cluster, u32 index,
				  bool queues)
{
	const struct srp_node *node = node_at(cluster, index);

	/* The root's reservation is what the LUN can do, and nobody's due. */
	if (!queues)
		return index ? CAUSE_TOO_FEW_IOS : CAUSE_NONE;
	/* A pool's IO may queue only because its members have limits. */
	if (!node->load &&
	    reaches(cluster->usage[index].total.rate, node->floor))
		return CAUSE_NONE;
	return CAUSE_OVERCOMMITTED;
}

static enum cause closed_loop_cause(const struct cluster *cluster, u32 index,
				    bool queues)
{
	const struct srp_array *array = &cluster->step.array;
	const struct usage *usage = &cluster->usage[index];
	bool too_small = !array->searching && array_too_small(cluster, index);
	bool scaled = is_scaled(cluster, index);

	if (!usage->wanting)
		return CAUSE_NONE;
	if (!index)
		return queues && too_small && array->full ?
			       CAUSE_OVERCOMMITTED :
			       CAUSE_NONE;
	if (queues && usage->at_ceiling &&
	    !((too_small || scaled) && array->full))
		return CAUSE_CEILING;
	/* Bursts queue too, and would come no more often if they did not. */
	if (queues && !usage->pressing && !array->searching)
		return CAUSE_NONE;
	if (scaled || (too_small && (queues || array_is_spent(cluster))))
		return CAUSE_OVERCOMMITTED;
	if (usage->given_up || (!queues && !cluster->finds_knee &&
				array->bound != SRP_BOUND_PROMISE))
		return CAUSE_TOO_FEW_IOS;
	return CAUSE_SETTLING;
}

/* Why it gets less than its reservation, though it asks for more. No burst is due. */
enum cause why_short(const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = node_at(cluster, index);
	const struct usage *usage = &cluster->usage[index];
	enum cause cause;
	bool queues;

	if (is_idle(usage) || is_at_limit(cluster, index) ||
	    !is_busy(cluster, index) ||
	    reaches(rate_of(usage),
		    min(node->reservation, configured_limit(node))))
		return CAUSE_NONE;
	queues = !usage->total.raw_rate ||
		 reaches(unqueued_rate(&usage->total), node->reservation);
	if (cluster->old_host || srp_policy_tiered(cluster->policy))
		cause = open_loop_cause(cluster, index, queues);
	else
		cause = closed_loop_cause(cluster, index, queues);
	if (cause && usage->wanting && others_run_free(cluster, index) &&
	    !is_scaled(cluster, index))
		return CAUSE_THRESHOLD;
	return cause;
}

/* Why it, or a pool's worst member, takes longer than its target allows. */
enum cause why_late(const struct cluster *cluster, u32 index)
{
	const struct srp_load *load = cluster_target_of(cluster, index);

	if (!load || load->tail_us <= load->target_us)
		return CAUSE_NONE;
	if (load->flags & SRP_LOAD_AT_LIMIT)
		return CAUSE_LIMITED;
	if (load->flags & SRP_LOAD_GIVEN_UP ||
	    srp_policy_tiered(cluster->policy))
		return CAUSE_UNREACHABLE;
	if (cluster->finds_knee ||
	    cluster->step.array.bound == SRP_BOUND_PROMISE)
		return CAUSE_SETTLING;
	/* No threshold is to blame for what it takes with the array to itself. */
	if (in_device(&cluster->usage[0].total) <
	    in_device(&cluster->usage[index].total) + SRP_MILLI)
		return CAUSE_UNREACHABLE;
	return CAUSE_THRESHOLD;
}

const struct verdict *verdict_on(const struct cluster *cluster, u32 index)
{
	enum cause shortness = why_short(cluster, index);
	enum cause lateness = why_late(cluster, index);

	if (is_idle(&cluster->usage[index]))
		return &idle;
	if (is_at_limit(cluster, index))
		return lateness ? &late_for[lateness] : &at_limit;
	if (cluster->step.array.outside_load && is_busy(cluster, index))
		return &outside_load;
	if (shortness)
		return &short_for[shortness];
	return lateness ? &late_for[lateness] : &fine;
}

static bool is_named(const struct verdict *verdict, const char *name,
		     const char *reason)
{
	return verdict->name && !strcmp(verdict->name, name) &&
	       !strcmp(verdict->reason ?: "", reason);
}

/* For one that was stored. @reason is empty if it has none. NULL if it is unknown. */
const struct verdict *verdict_named(const char *name, const char *reason)
{
	static const struct verdict *const plain[] = { &fine, &idle, &at_limit,
						       &outside_load, NULL };

	for (size_t i = 0; plain[i]; i++) {
		if (is_named(plain[i], name, reason))
			return plain[i];
	}
	for (int cause = 0; cause < NR_CAUSES; cause++) {
		if (is_named(&short_for[cause], name, reason))
			return &short_for[cause];
		if (is_named(&late_for[cause], name, reason))
			return &late_for[cause];
	}
	return NULL;
}

/* @verdict may be NULL. */
enum cause verdict_cause(const struct verdict *verdict)
{
	for (int cause = 0; cause < NR_CAUSES; cause++) {
		if (verdict == &short_for[cause] || verdict == &late_for[cause])
			return cause;
	}
	return CAUSE_NONE;
}
