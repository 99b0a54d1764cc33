// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "balance/sample.h"
#include "policy/text.h"
#include "region/cluster.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/quantity.h"
#include "util/units.h"

/* IO also waits while the depth is still growing, at a much lower latency. */
#define NEAR_THRESHOLD 0.7

u64 wall_clock_ms(void)
{
	struct timespec now;

	clock_gettime(CLOCK_REALTIME, &now);
	return now.tv_sec * MSEC_PER_SEC + now.tv_nsec / NSEC_PER_MSEC;
}

struct activity *sample_add(struct sample *sample, const char *host,
			    const char *cgroup, const char *label)
{
	sample->activities = xgrow(sample->activities, sample->nr_activities,
				   sizeof(*sample->activities));
	sample->activities[sample->nr_activities] = (struct activity){
		.host = must(strdup(host)),
		.cgroup = must(strdup(cgroup)),
		.label = label ? must(strdup(label)) : NULL,
	};
	return &sample->activities[sample->nr_activities++];
}

void sample_release(struct sample *sample)
{
	for (u32 i = 0; i < sample->nr_activities; i++) {
		free(sample->activities[i].host);
		free(sample->activities[i].cgroup);
		free(sample->activities[i].label);
		standing_release(&sample->activities[i].standing);
	}
	free(sample->activities);
	free(sample->policy);
	free(sample->plain_policy);
	free(sample->lun);
	*sample = (struct sample){};
}

/* The requests that lie no farther from a recent one than they are long. */
static double sequential_part(const struct srp_load *load, double bytes)
{
	u32 percent = 0;

	if (!load->histograms)
		return 1 - (double)load->random / SRP_WHOLE;
	for (u32 bucket = 0; bucket < SRP_NR_BUCKETS; bucket++) {
		percent += load->histograms->percent[SRP_STAT_SEEK][bucket];
		if ((double)srp_bucket_bound(SRP_STAT_SEEK, bucket) >= bytes)
			break;
	}
	return min(percent, 100U) / 100.0;
}

static struct activity *add_load(struct sample *sample, const char *host,
				 const struct srp_load *load,
				 const struct naming *naming)
{
	struct activity *activity =
		sample_add(sample, host, naming->cgroup ?: "", naming->label);

	activity->iops = (double)load->raw_rate / SRP_MILLI;
	activity->charged_iops = (double)load->rate / SRP_MILLI;
	activity->bytes_sec = (double)(load->bytes_sec[0] + load->bytes_sec[1]);
	activity->reads = (double)load->reads / SRP_WHOLE;
	activity->random = (double)load->random / SRP_WHOLE;
	activity->sequential = sequential_part(
		load, activity->bytes_sec / (activity->iops ?: 1));
	activity->device_ms = to_ms(load->device_ns);
	activity->queue_ms = to_ms((u64)load->queue_us * NSEC_PER_USEC);
	activity->reservation = (double)load->reservation / SRP_MILLI;
	activity->shares = load->shares;
	if (load->flags & SRP_LOAD_AT_LIMIT)
		activity->restraint = RESTRAINT_LIMIT;
	else if (load->flags & SRP_LOAD_BACKLOGGED)
		activity->restraint = RESTRAINT_LUN;
	return activity;
}

static void add_loads(struct sample *sample, const struct cluster *cluster,
		      bool whole)
{
	struct standing *standings = whole ? standings_find(cluster) : NULL;
	const struct srp_node *node;
	u32 i = 0;

	srp_for_each_workload(node, &cluster->step.tree) {
		struct activity *activity;

		if (!whole && !(node->load->raw_rate && node->load->device_ns))
			continue;
		activity = add_load(sample, cluster->reports[node->host]->host,
				    node->load, cluster_naming(cluster, node));
		if (whole)
			activity->standing = standings[i++];
	}
	free(standings);
}

/* Whether IO spent longer waiting for the LUN than in it. */
static bool mostly_waited(const struct sample *sample)
{
	double excess_ms = 0;

	for (u32 i = 0; i < sample->nr_activities; i++) {
		const struct activity *activity = &sample->activities[i];

		excess_ms += activity->iops * (activity_latency_ms(activity) -
					       2 * activity->device_ms);
	}
	return excess_ms > 0;
}

static void describe(struct sample *sample, const struct cluster *cluster,
		     const struct sampler *sampler)
{
	const struct srp_policy *policy = cluster->policy;
	const struct srp_array *array = &cluster->step.array;
	bool waited = false;

	sample->lun = cluster->standalone ?
			      xasprintf("%s:%s", cluster->members->report.host,
					sampler->path) :
			      must(strdup(cluster->uuid));
	sample->policy = policy_stored_text(policy);
	sample->plain_policy = policy_plain_text(policy);
	sample->time_ms = wall_clock_ms();
	add_loads(sample, cluster, sampler->whole);
	for (u32 i = 0; i < cluster->nr_reports; i++)
		waited |= cluster->reports[i]->flags & SRP_HOST_SATURATED;
	/* On a slow array the search is often rising, and any trial holds a little IO. */
	if (cluster->finds_knee)
		sample->saturated = array->full ||
				    (array->held && mostly_waited(sample));
	else
		sample->saturated =
			waited &&
			to_ms(array->latency_ns) >=
				NEAR_THRESHOLD *
					to_ms(srp_policy_threshold_ns(policy));
}

/*
 * Returns 1 for a new sample, 0 for one that repeats the last, and -1 on
 * failure. Release @sample in any case.
 */
int sampler_take(struct sampler *sampler, struct sample *sample)
{
	u64 last_beats = sampler->beats;
	struct cluster cluster;
	int ret = cluster_gather(&cluster, sampler->path);

	*sample = (struct sample){};
	if (!ret) {
		describe(sample, &cluster, sampler);
		sampler->period_ms = cluster.policy->lun.value[SRP_KEY_PERIOD] /
				     NSEC_PER_MSEC;
		sampler->beats = 0;
		for (u32 i = 0; i < cluster.nr_reports; i++)
			sampler->beats += cluster.reports[i]->sequence;
		ret = cluster.standalone || !sampler->beats ||
		      sampler->beats != last_beats;
	}
	cluster_release(&cluster);
	return ret;
}

/* The wait for a limit is no fault of the LUN's, and would follow a move. */
double activity_latency_ms(const struct activity *activity)
{
	return activity->device_ms + (activity->restraint == RESTRAINT_LIMIT ?
					      0 :
					      activity->queue_ms);
}

/* A host that reports no bytes is taken to send standard requests. */
struct traits activity_traits(const struct activity *activity)
{
	struct traits traits = standard_request;

	traits.of[FACTOR_OUTSTANDING] =
		activity->iops * activity_latency_ms(activity) / MSEC_PER_SEC;
	if (activity->bytes_sec) {
		traits.of[FACTOR_SIZE] = activity->bytes_sec / activity->iops /
					 1024;
		traits.of[FACTOR_READS] = activity->reads;
		traits.of[FACTOR_RANDOM] = activity->random;
	}
	return traits;
}
