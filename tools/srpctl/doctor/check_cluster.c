// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether the hosts cooperate, and whether the policy suits the array. */
#include "calibrate/reader.h"
#include "doctor/findings.h"
#include "region/verdict.h"
#include "sys/elevator.h"
#include "util/textfile.h"
#include "util/units.h"

#define PROBE_NS (200 * NSEC_PER_MSEC)
/* With fewer requests outstanding, a read shows the array's own latency. */
#define QUIET_DEPTH (2 * SRP_MILLI)
/* A host is held by its own queue when it fills less than this part of Q. */
#define UNUSED_DEPTH_PART 2
/* At this many times its latency with no queue, the array has one. */
#define QUEUED_TIMES 2

static bool has_local_member(const struct cluster *cluster)
{
	for (u32 i = 0; i < cluster->nr_members; i++) {
		if (cluster->members[i].local)
			return true;
	}
	return false;
}

/* @cluster is NULL if it could not be read, and @region as for check_scheduler(). */
void check_membership(struct findings *findings, const struct queue *queue,
		      const struct cluster *cluster, const char *region)
{
	enum elevator_state state = elevator_state(queue);
	char line[SYSFS_LINE];

	if (state == ELEVATOR_ISOLATED) {
		found(findings, LEVEL_PROBLEM, "membership",
		      "This host is isolated: %s.",
		      elevator_error(queue, line));
		cure(findings,
		     "Restore its path to the LUN. If the region was formatted anew, run 'srpctl join' again.");
	} else if (state == ELEVATOR_JOINING) {
		found(findings, LEVEL_PROBLEM, "membership",
		      "This host is still joining.");
		cure(findings, "Wait three periods.");
	} else if (state == ELEVATOR_ABSENT || !cluster) {
		return;
	} else if (!has_local_member(cluster)) {
		found(findings, LEVEL_PROBLEM, "membership",
		      "This host has not joined the region, so its policy does not hold here.");
		cure(findings, "Run 'srpctl join %s'.",
		     region ? region : "REGION");
	} else {
		found(findings, LEVEL_OK, "membership", "This host is %s.",
		      elevator_state_name(state));
	}
}

void check_hosts(struct findings *findings, const struct cluster *cluster)
{
	u32 needs = srp_policy_needs(cluster->policy);
	u32 before = findings->nr;

	if (!cluster->standalone && !cluster->generation) {
		found(findings, LEVEL_PROBLEM, "region",
		      "The region holds no policy, as after a format, so nothing is reserved or limited.");
		cure(findings, "Run 'srpctl apply'.");
	}
	for (u32 i = 0; i < cluster->nr_members; i++) {
		const struct member *member = &cluster->members[i];
		const struct srp_report *report = &member->report;

		if (member->state == MEMBER_DAMAGED) {
			found(findings, LEVEL_WARNING, "hosts",
			      "Slot %u is damaged.", i);
			cure(findings,
			     "See that nothing but srp writes to the region. 'srpctl forget' with its number frees the slot.");
		} else if (member->state == MEMBER_DEAD) {
			found(findings, LEVEL_WARNING, "hosts",
			      "%s, in slot %u, has stopped reporting.",
			      report->host, i);
			cure(findings,
			     "If it is up, run 'srpctl doctor' there: its IO is outside the policy. If it is gone for good, 'srpctl forget' frees its slot.");
		} else if (member->duplicate) {
			found(findings, LEVEL_WARNING, "hosts",
			      "The host in slot %u shares its name, %s.", i,
			      report->host);
			cure(findings, "Leave there, and join with --host.");
		} else if (member->state == MEMBER_JOINED &&
			   member_lacks(member, needs)) {
			found(findings, LEVEL_PROBLEM, "hosts",
			      "srp on %s is too old to read the policy's %s, and so does not follow the policy.",
			      report->host,
			      needs_name(member_lacks(member, needs)));
			cure(findings,
			     "Upgrade srp there, or apply a policy without them.");
		} else if (member->state == MEMBER_JOINED &&
			   report->policy_generation != cluster->generation) {
			found(findings, LEVEL_WARNING, "hosts",
			      "%s runs policy generation %llu, not %llu.",
			      report->host, report->policy_generation,
			      cluster->generation);
			cure(findings,
			     "Wait two periods; if it stays so, read that host's kernel log.");
		}
	}
	if (findings->nr == before && !cluster->standalone &&
	    cluster->nr_reports)
		found(findings, LEVEL_OK, "hosts",
		      "Every joined host runs the latest policy.");
}

static bool is_limited(const struct srp_policy *policy,
		       const struct srp_entry *entry)
{
	while (entry->value[SRP_KEY_LIMIT] == SRP_UNLIMITED &&
	       !entry->value[SRP_KEY_LIMIT_PER_GIB]) {
		if (entry == policy->pools.entries)
			return false;
		entry = &policy->pools.entries[entry->pool];
	}
	return true;
}

/*
 * Under a limit, this program's reads would time srp and not the array. They go all
 * over the disk, and so fall under every volume's rule too.
 */
static bool am_limited(const struct srp_policy *policy)
{
	char *text = read_system_file("/proc/self", "cgroup");
	const char *line = text ? strstr(text, "0::/") : NULL;
	const struct srp_entry *entry;
	struct srp_labels names;
	size_t len;

	label_table_load(&names_table, &names);
	entry = srp_policy_owner(policy, &names, line ? strchr(line, '/') : "/",
				 &len);
	srp_labels_release(&names);
	free(text);
	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];

		if (rule->kind == SRP_VOLUME && is_limited(policy, rule))
			return true;
	}
	return is_limited(policy, entry);
}

/* The latency of a lone read, or 0 if that cannot be measured. */
static u64 lone_latency_ns(const struct queue *queue)
{
	struct reading reading = { .depth = 1, .bytes = SMALL_READ_BYTES };
	struct reader reader;

	if (reader_open(&reader, queue, reading.bytes))
		return 0;
	reader_measure(&reader, &reading, PROBE_NS);
	reader_close(&reader);
	return reading.latency_ns;
}

static bool any_saturated(const struct cluster *cluster)
{
	for (u32 i = 0; i < cluster->nr_reports; i++) {
		if (cluster->reports[i]->flags & SRP_HOST_SATURATED)
			return true;
	}
	return false;
}

/* Whether busy workloads queue in the array, where no policy orders them. */
static bool contend_in_array(const struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;
	u64 calm_ns = 0;
	u32 busy = 0;

	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++)
		busy += cluster->usage[i].wanting;
	for (u32 i = 0; i < cluster->nr_reports; i++)
		calm_ns = max_t(u64, calm_ns,
				cluster->reports[i]->knee.calm_ns);
	return busy > 1 && calm_ns &&
	       cluster->step.array.latency_ns > calm_ns * QUEUED_TIMES;
}

static bool any_blames_threshold(const struct cluster *cluster)
{
	for (u32 i = 0; i < cluster->step.tree.nr_nodes; i++) {
		if (why_short(cluster, i) == CAUSE_THRESHOLD)
			return true;
	}
	return false;
}

static void cure_with_auto(struct findings *findings,
			   const struct cluster *cluster, const char *first,
			   const char *way)
{
	if (cluster->old_host || srp_policy_tiered(cluster->policy))
		cure(findings,
		     "%s%s latency= to what 'srpctl calibrate' gives.", first,
		     way);
	else
		cure(findings, "%sApply a policy with latency=auto.", first);
}

static void check_fixed_threshold(struct findings *findings,
				  const struct queue *queue,
				  const struct srp_policy *policy,
				  const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;
	u64 threshold_ns = srp_policy_threshold_ns(cluster->policy);
	bool slack = array->latency_ns < threshold_ns / UNUSED_DEPTH_PART;
	u64 outstanding = mul_u64_u64_div_u64(array->raw_rate,
					      array->latency_ns, NSEC_PER_SEC);
	u64 lone_ns = queue && outstanding < QUIET_DEPTH &&
				      !am_limited(policy) ?
			      lone_latency_ns(queue) :
			      0;

	if (lone_ns > threshold_ns) {
		found(findings, LEVEL_PROBLEM, "threshold",
		      "The array cannot get down to latency=%gms: a lone read takes %.2f ms, so the threshold is never met.",
		      to_ms(threshold_ns), to_ms(lone_ns));
		cure_with_auto(findings, cluster, "", "Raise");
	} else if (array->outside_load) {
		found(findings, LEVEL_PROBLEM, "threshold",
		      "The array cannot get down to latency=%gms: it takes %.2f ms though the hosts hold back.",
		      to_ms(threshold_ns), to_ms(array->latency_ns));
		cure_with_auto(findings, cluster,
			       "Join every host that uses the LUN. ",
			       "If all have, raise");
	} else if (any_blames_threshold(cluster)) {
		found(findings, LEVEL_PROBLEM, "threshold",
		      "The array never gets up to latency=%gms: at %.2f ms nobody is held back, and reservations do not hold.",
		      to_ms(threshold_ns), to_ms(array->latency_ns));
		cure_with_auto(findings, cluster, "", "Lower");
	} else if (!cluster->standalone && any_saturated(cluster) && slack &&
		   outstanding < array->depth / UNUSED_DEPTH_PART) {
		found(findings, LEVEL_WARNING, "threshold",
		      "The array never gets up to latency=%gms: a host's queue is full at %.2f ms, so shares may not hold between hosts.",
		      to_ms(threshold_ns), to_ms(array->latency_ns));
		cure_with_auto(findings, cluster, "", "Lower");
	} else if (slack && !srp_policy_tiered(policy) &&
		   contend_in_array(cluster)) {
		found(findings, LEVEL_WARNING, "threshold",
		      "The array never gets up to latency=%gms: workloads queue in it at %.2f ms, where shares do not hold.",
		      to_ms(threshold_ns), to_ms(array->latency_ns));
		cure_with_auto(findings, cluster, "", "Lower");
	} else {
		found(findings, LEVEL_OK, "threshold",
		      "Nothing speaks against latency=%gms at the present load.",
		      to_ms(threshold_ns));
	}
}

/* @queue is NULL if there is none to time. */
void check_threshold(struct findings *findings, const struct queue *queue,
		     const struct srp_policy *policy,
		     const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;

	if (cluster_falls_back(cluster)) {
		found(findings, LEVEL_WARNING, "threshold",
		      "srp on %s is too old for latency=auto, so all hosts keep to %g ms.",
		      cluster->old_host->host, to_ms(SRP_DEFAULT_LATENCY_NS));
		cure(findings, "Upgrade srp there.");
	}
	if (!cluster->finds_knee)
		check_fixed_threshold(findings, queue, policy, cluster);
	else if (array->searching)
		found(findings, LEVEL_OK, "threshold",
		      "The hosts are looking for the array's knee.");
	else
		found(findings, LEVEL_OK, "threshold",
		      "The hosts find the threshold themselves.");
}
