// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether reservations and latency targets are being kept. */
#include "doctor/findings.h"
#include "region/verdict.h"
#include "util/alloc.h"
#include "util/units.h"

/* One cause can fail hundreds of workloads. Status lists them all. */
#define MOST_NAMED 5

struct promise_check {
	const char *name, *failing;
	enum cause (*why)(const struct cluster *cluster, u32 index);
	char *(*describe)(const struct cluster *cluster, u32 index);
};

static const struct {
	const char *text, *cure;
} causes[NR_CAUSES] = {
	[CAUSE_THRESHOLD] = {
		"the threshold is too high to hold the others back",
		"Apply a policy with latency=auto.",
	},
	[CAUSE_OVERCOMMITTED] = {
		"more is reserved than there is to give",
		"Lower the reservations, or move a workload to another pool or LUN.",
	},
	[CAUSE_CEILING] = {
		"its tags have run out, or the array rejects its requests",
		"Raise that host's queue depth for the LUN, or move a workload to another host.",
	},
	[CAUSE_TOO_FEW_IOS] = {
		"it keeps too few IOs outstanding for the array's latency",
		"Have it issue more IOs at once, or lower its reservation.",
	},
	[CAUSE_SETTLING] = {
		"the hosts are still settling",
		"Look again in a minute.",
	},
	[CAUSE_LIMITED] = {
		"its IO waits for a limit or a cap",
		"Raise that, or give it latency=none.",
	},
	[CAUSE_UNREACHABLE] = {
		"holding others back does not bring that down",
		"Raise its latency=, lower its percentile=, or move it to a faster LUN.",
	},
};

/* A pool answers only for a reservation of its own that somebody in it wants. */
static enum cause why_promised_short(const struct cluster *cluster, u32 index)
{
	const struct srp_entry *pools = cluster->policy->pools.entries;

	if (index < cluster->step.tree.nr_pools &&
	    (!index || !pools[index].value[SRP_KEY_RESERVATION] ||
	     !cluster->usage[index].wanting))
		return CAUSE_NONE;
	return why_short(cluster, index);
}

static enum cause why_workload_late(const struct cluster *cluster, u32 index)
{
	return index < cluster->step.tree.nr_pools ? CAUSE_NONE :
						     why_late(cluster, index);
}

static char *describe_short(const struct cluster *cluster, u32 index)
{
	return xasprintf("gets %llu of the %llu IOPS that it reserves",
			 to_whole(cluster->usage[index].total.rate),
			 to_whole(cluster->step.tree.nodes[index].reservation));
}

static char *describe_late(const struct cluster *cluster, u32 index)
{
	const struct srp_load *load = cluster->step.tree.nodes[index].load;

	return xasprintf(
		"takes %g ms at percentile %g, against a target of %g ms",
		to_ms(load->tail_us * NSEC_PER_USEC),
		to_percent(load->percentile),
		to_ms(load->target_us * NSEC_PER_USEC));
}

static char *name_of(const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];

	if (!node->load)
		return xasprintf("Pool %s",
				 cluster->policy->pools.entries[index].name);
	return xasprintf("%s on %s",
			 cluster->namings[index].title ?: "A workload",
			 cluster->reports[node->host]->host);
}

static void cure_cause(struct findings *findings, const struct cluster *cluster,
		       enum cause cause)
{
	bool fixed = !cluster->finds_knee &&
		     !srp_policy_tiered(cluster->policy);

	if (cause == CAUSE_THRESHOLD && cluster->old_host)
		cure(findings,
		     "Upgrade srp on %s, and apply a policy with latency=auto.",
		     cluster->old_host->host);
	else if (cause == CAUSE_TOO_FEW_IOS && fixed)
		cure(findings,
		     "Have it issue more IOs at once, or shorten the array's queue with latency=auto.");
	else
		cure(findings, "%s", causes[cause].cure);
}

static void report(struct findings *findings, const struct cluster *cluster,
		   const struct promise_check *check, u32 index,
		   enum cause cause)
{
	char *name = name_of(cluster, index),
	     *what = check->describe(cluster, index);
	char *where =
		cause == CAUSE_CEILING ?
			xasprintf("%s is at its ceiling, because ",
				  cluster->usage[index].at_ceiling->host) :
			NULL;

	found(findings,
	      cause == CAUSE_THRESHOLD ? LEVEL_PROBLEM : LEVEL_WARNING,
	      check->name, "%s %s: %s%s.", name, what, where ?: "",
	      causes[cause].text);
	cure_cause(findings, cluster, cause);
	free(where);
	free(what);
	free(name);
}

static void run_check(struct findings *findings, const struct cluster *cluster,
		      const struct promise_check *check)
{
	u32 counts[NR_CAUSES] = {}, unnamed = 0;

	for (u32 i = 0; i < cluster->step.tree.nr_nodes; i++) {
		enum cause cause = check->why(cluster, i);

		if (cause && counts[cause]++ < MOST_NAMED)
			report(findings, cluster, check, i, cause);
		else if (cause)
			unnamed++;
	}
	if (!unnamed)
		return;
	found(findings, LEVEL_WARNING, check->name, "%u more %s.", unnamed,
	      check->failing);
	cure(findings, "'srpctl status' lists them.");
}

void check_promises(struct findings *findings, const struct cluster *cluster)
{
	static const struct promise_check reservations = {
		"reservations", "are short of their reservations",
		why_promised_short, describe_short
	};
	static const struct promise_check targets = { "targets",
						      "miss their targets",
						      why_workload_late,
						      describe_late };

	for (u32 i = 0; i < cluster->step.tree.nr_pools; i++) {
		if (!cluster->usage[i].overcommitted)
			continue;
		found(findings, LEVEL_WARNING, "reservations",
		      "The reservations in %s add up to more than it can give.",
		      cluster->policy->pools.entries[i].name);
		cure(findings,
		     "Lower them, or move a workload to another pool or LUN.");
	}
	/* Then nobody's own figures show the cause; check_threshold() does. */
	if (!cluster->step.array.outside_load)
		run_check(findings, cluster, &reservations);
	run_check(findings, cluster, &targets);
}
