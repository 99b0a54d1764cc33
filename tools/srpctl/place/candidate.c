// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>
#include <unistd.h>

#include "place/candidate.h"
#include "place/claim.h"
#include "region/cluster.h"
#include "sys/elevator.h"
#include "util/alloc.h"
#include "util/clock.h"

/* Takes over @reason. NULL lifts a refusal. */
void candidate_refuse(struct candidate *lun, char *reason)
{
	free(lun->refusal);
	lun->refusal = reason;
}

static u64 add_bounded(u64 sum, u64 more)
{
	return min(sum + min(more, SRP_MAX_BYTES_SEC), SRP_MAX_BYTES_SEC);
}

static u64 bytes_sec(const struct srp_total *total)
{
	return add_bounded(total->bytes_sec[0], total->bytes_sec[1]);
}

/* Samples are pooled on a host of the LUN, and by those who may write to /run. */
static u64 mean_delivered(struct candidate *lun, const struct cluster *cluster)
{
	char *name = NULL;
	struct stat info;
	u64 mean;

	if (lun->own.live && !geteuid() && !stat(lun->path, &info))
		name = xasprintf("%lx-%s", info.st_rdev,
				 cluster->standalone ? "standalone" :
						       lun->uuid);
	mean = average_add(&lun->average, name,
			   bytes_sec(&cluster->usage[0].total), lun->period_ns);
	free(name);
	return mean;
}

/* What a floor cannot take from the other workloads. */
static u64 reserved_in_use(const struct cluster *cluster)
{
	u64 sum = 0;

	for (u32 i = 1; i < cluster->step.tree.nr_nodes; i++) {
		const struct srp_node *node = &cluster->step.tree.nodes[i];
		const struct srp_total *total = &cluster->usage[i].total;

		if (node->parent || !total->rate ||
		    (node->load && is_claim_cgroup(node->load->name)))
			continue;
		sum = add_bounded(sum,
				  mul_u64_u64_div_u64(bytes_sec(total),
						      min(node->reservation,
							  total->rate),
						      total->rate));
	}
	return sum;
}

/* Under latency=auto, that shows as a full array that is slow by any measure. */
static bool has_outside_load(const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;

	if (!cluster->finds_knee)
		return array->outside_load;
	return array->full &&
	       array->latency_ns > SRP_DEFAULT_LATENCY_NS * 3 / 2;
}

static void count_claims(struct candidate *lun, const struct cluster *cluster)
{
	struct supply *supply = &lun->supply;

	for (u32 i = 0; i < cluster->nr_members; i++) {
		const struct member *member = &cluster->members[i];
		const struct srp_report *report = &member->report;

		if (!member_carries_load(member))
			continue;
		supply->claimed = add_bounded(supply->claimed,
					      report->claimed_bytes_sec);
		supply->nr_claims += report->nr_claims;
		supply->crowded |= has_outside_load(cluster) &&
				   report->flags & SRP_HOST_SATURATED;
		if (member->local)
			lun->own = (struct own_slot){
				.live = true,
				.sequence = report->sequence,
				.claimed_bytes_sec = report->claimed_bytes_sec,
			};
	}
}

/* Up to its knee an array's latency hardly rises, so the depth in use tells more. */
static u64 knee_percent(const struct cluster *cluster, u64 outstanding)
{
	u64 depth = 0;

	for (u32 i = 0; i < cluster->nr_reports; i++)
		depth += cluster->reports[i]->depth;
	depth = max(min(depth, cluster->step.array.depth), SRP_MILLI);
	return cluster->step.array.full ? 100 :
					  min(outstanding, depth) * 100 / depth;
}

/*
 * Latency shows small IOs and outsiders, which bytes do not. It counts for the
 * part of the time that IO is under way, so that one slow request is no load.
 */
static u64 load_percent(const struct supply *supply,
			const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;
	u64 outstanding = mul_u64_u64_div_u64(array->raw_rate,
					      array->latency_ns, NSEC_PER_SEC);
	u64 by_latency = min(outstanding, SRP_MILLI) * array->latency_ns * 100 /
			 SRP_MILLI / srp_policy_threshold_ns(cluster->policy);
	u64 taken = max(supply->delivered, supply->claimed + supply->reserved);

	if (cluster->finds_knee)
		by_latency = max(by_latency,
				 knee_percent(cluster, outstanding));
	return max(by_latency, supply->peak ? taken * 100 / supply->peak : 0);
}

/*
 * An array that IO waits for shows its capacity, and leaves its knee behind. While the
 * search for that goes on, it may do twice as much. No charged IO carries more than the
 * size at which another is charged.
 */
static u64 measured_bytes_sec(const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;
	const struct srp_knee *knee = &cluster->step.knee;
	u64 rate = 0;

	if ((array->full || array->held) && array->rate)
		rate = array->capacity;
	else if (knee->calm_ns)
		rate = srp_scale(max(knee->depth, knee->resume), NSEC_PER_SEC,
				 knee->calm_ns);
	if (!rate)
		return 0;
	rate = max(rate, array->rate);
	if (!array->full && knee->stride >= SRP_LONG_STRIDE)
		rate *= 2;
	return (rate << SRP_COST_SHIFT) / SRP_MILLI;
}

static void note(struct candidate *lun, const struct cluster *cluster)
{
	const u64 *settings = cluster->policy->lun.value;

	memcpy(lun->uuid, cluster->uuid, sizeof(lun->uuid));
	lun->period_ns = settings[SRP_KEY_PERIOD];
	lun->own = (struct own_slot){};
	lun->supply = (struct supply){
		.peak = settings[SRP_KEY_BANDWIDTH],
		.measured = measured_bytes_sec(cluster),
		.reserved = reserved_in_use(cluster),
	};
	count_claims(lun, cluster);
	lun->supply.delivered = mean_delivered(lun, cluster);
	lun->load_percent = load_percent(&lun->supply, cluster);
}

/* A host that is cut off could show nobody its claim, and its reads may hang. */
static char *why_unclaimable(const struct queue *queue)
{
	enum elevator_state state = elevator_state(queue);

	if (state == ELEVATOR_JOINED || state == ELEVATOR_STANDALONE)
		return NULL;
	return xasprintf("this host is %s there", elevator_state_name(state));
}

/* Fails quietly, with the reason as the refusal. Otherwise lifts that. */
int candidate_look(struct candidate *lun)
{
	char *failure = lun->queue.disk ? why_unclaimable(&lun->queue) : NULL;
	struct cluster cluster;

	if (!failure) {
		if (!cluster_gather_quietly(&cluster, lun->path, &failure))
			note(lun, &cluster);
		cluster_release(&cluster);
	}
	if (!failure && lun->queue.disk && !lun->own.live)
		failure = xasprintf("this host has no slot there");
	candidate_refuse(lun, failure);
	return failure ? -1 : 0;
}
