// SPDX-License-Identifier: GPL-2.0-or-later
/* Alerts rely on every name and label here: add, but never rename or remove. */
#include <math.h>

#include "region/verdict.h"
#include "show/exposition.h"
#include "show/metrics.h"
#include "sys/wwid.h"
#include "util/alloc.h"
#include "util/units.h"

static double iops(u64 rate)
{
	return rate == SRP_UNLIMITED ? INFINITY : (double)rate / SRP_MILLI;
}

/* To the microsecond, as in the JSON. */
static double seconds(u64 ns)
{
	return (double)(to_whole(ns) * NSEC_PER_USEC) / NSEC_PER_SEC;
}

static const char *lun_name(const struct source *source)
{
	return source->cluster.standalone ? source->device :
					    source->cluster.uuid;
}

static void add_source(struct exposition *all, const struct source *source)
{
	begin_series(all, "srp");
	label(all, "device", source->device);
	gauge(all, "up", source->up,
	      "Whether the policy and the hosts' reports could be read.");
	if (source->up) {
		label(all, "lun", lun_name(source));
		gauge(all, "lun_info", 1, "The LUN that a device belongs to.");
	}
	if (source->has_queue) {
		begin_series(all, "srp");
		label(all, "device", source->device);
		label(all, "state", elevator_state_name(source->state));
		gauge(all, "scheduler_state", 1,
		      "The state of srp on this machine's queue.");
	}
}

static void add_lun(struct exposition *all, const struct source *source)
{
	const struct cluster *cluster = &source->cluster;
	const struct srp_array *array = &cluster->step.array;
	const u64 *lun = cluster->policy->lun.value;

	begin_series(all, "srp_lun");
	label(all, "lun", lun_name(source));
	gauge(all, "policy_generation", (double)cluster->generation,
	      "The generation of the stored policy.");
	gauge(all, "period_seconds", seconds(lun[SRP_KEY_PERIOD]),
	      "The time that each rate and latency is a mean over.");
	gauge(all, "threshold_seconds", seconds(array->threshold_ns),
	      "The latency at which the array counts as congested.");
	gauge(all, "latency_seconds", seconds(array->latency_ns),
	      "A request's mean time in the device, over all hosts.");
	gauge(all, "depth", to_requests(array->depth),
	      "The requests that all hosts together may have outstanding.");
	gauge(all, "capacity_iops", iops(array->capacity),
	      "The charged IOs a second that are being divided.");
	gauge(all, "outside_load", array->outside_load,
	      "Whether latency stays high though the hosts hold back.");
	gauge(all, "threshold_auto", cluster->finds_knee,
	      "Whether the hosts find the threshold themselves.");
	gauge(all, "threshold_fallback", cluster_falls_back(cluster),
	      "Whether an old host keeps latency=auto from holding.");
	gauge(all, "searching", array->searching,
	      "Whether the depth is still far from the array's knee.");
	gauge(all, "full", array->full,
	      "Whether IO waits, and more depth would not help.");
	label(all, "bound", cluster_bound_name(cluster));
	gauge(all, "depth_bound", 1, "What has set the depth.");
}

/* The label lun has always named the region. */
static void add_device(struct exposition *all, const struct source *source,
		       const struct domain_lun *lun)
{
	char wwid[SYSFS_LINE];

	begin_series(all, "srp_device");
	label(all, "lun", lun_name(source));
	label(all, "device", lun->queue.path);
	label(all, "wwid", wwid_of(&lun->queue, wwid));
	gauge(all, "scheduled", !lun_is_unscheduled(lun),
	      "Whether all IO to this LUN of the domain goes through srp.");
	gauge(all, "raw_iops", (double)lun->iops,
	      "Requests delivered a second.");
	gauge(all, "device_seconds", seconds(lun->device_us * NSEC_PER_USEC),
	      "A request's mean time in the device.");
	gauge(all, "held", (double)lun->held,
	      "IOs that wait in the scheduler.");
	label(all, "state", lun->state);
	gauge(all, "state", 1, "Whether it lags, is stalled or lacks srp.");
}

static void add_total(struct exposition *all, const struct srp_total *total)
{
	gauge(all, "charged_iops", iops(total->rate),
	      "Charged IOs delivered a second.");
	gauge(all, "raw_iops", iops(total->raw_rate),
	      "Requests delivered a second.");
	gauge(all, "read_iops", iops(total->read_rate),
	      "Reads delivered a second.");
	gauge(all, "write_iops", iops(srp_total_use(total, SRP_CAP_WRITE_IOPS)),
	      "Writes delivered a second.");
	gauge(all, "read_bytes_per_second", (double)total->bytes_sec[0],
	      "Bytes read a second.");
	gauge(all, "write_bytes_per_second", (double)total->bytes_sec[1],
	      "Bytes written a second.");
	gauge(all, "queued_seconds", seconds(srp_total_queue_ns(total)),
	      "A request's mean time in the scheduler.");
	gauge(all, "device_seconds", seconds(srp_total_device_ns(total)),
	      "A request's mean time in the device.");
}

/* Names can repeat, so the slot is a label too. */
static void label_host(struct exposition *all, const struct source *source,
		       const struct member *member)
{
	char *slot = xasprintf("%td", member - source->cluster.members);

	label(all, "lun", lun_name(source));
	label(all, "host",
	      member->state == MEMBER_DAMAGED ? "" : member->report.host);
	label(all, "slot", source->cluster.standalone ? "" : slot);
	free(slot);
}

static void add_host(struct exposition *all, const struct source *source,
		     const struct member *member)
{
	struct srp_total total = {};

	begin_series(all, "srp_host");
	label_host(all, source, member);
	if (member_carries_load(member)) {
		gauge(all, "policy_generation",
		      (double)member->report.policy_generation,
		      "The generation of the policy in force on the host.");
		gauge(all, "depth", to_requests(member->report.depth),
		      "The requests that the host may have outstanding.");
		gauge(all, "at_ceiling", member_at_ceiling(member),
		      "Whether its driver takes less than its depth.");
		srp_total_add_host(&total, &member->report);
		add_total(all, &total);
	}
	label(all, "state", member_state_name(member));
	gauge(all, "state", 1, "The host's state, as its slot shows it.");
}

static void add_time(struct exposition *all, const char *suffix, u32 us,
		     const char *help)
{
	if (us)
		gauge(all, suffix, seconds(us * NSEC_PER_USEC), help);
}

static void add_times(struct exposition *all, const struct cluster *cluster,
		      u32 index)
{
	const struct srp_load *load = cluster_target_of(cluster, index);

	add_time(all, "median_seconds", cluster->usage[index].median_us,
		 "The median time in scheduler and device; a pool's worst.");
	add_time(all, "p99_seconds", cluster->usage[index].p99_us,
		 "The 99th percentile of that time; a pool's worst.");
	if (!load)
		return;
	add_time(all, "target_seconds", load->target_us, "The latency target.");
	gauge(all, "target_percentile", to_percent(load->percentile),
	      "The percentile that the target is for.");
	add_time(all, "tail_seconds", load->tail_us,
		 "The time measured at the target's percentile.");
}

static void add_node(struct exposition *all, const struct cluster *cluster,
		     u32 index, const struct srp_total *total)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct verdict *verdict = verdict_on(cluster, index);
	const struct usage *usage = &cluster->usage[index];
	u16 credit = cluster_credit(cluster, index);

	gauge(all, "reservation_iops", iops(node->reservation),
	      "The reservation, in charged IOs a second.");
	gauge(all, "limit_iops", iops(configured_limit(node)),
	      "The limit, in charged IOs a second; +Inf for none.");
	if (credit != SRP_UNKNOWN)
		gauge(all, "credit_ratio", (double)credit / SRP_WHOLE,
		      "The part that is left of its lowest credit for bursts.");
	gauge(all, "shares", node->shares, "The shares.");
	gauge(all, "reservation_scaled", node->scaled,
	      "Whether its pool could not give the whole reservation.");
	gauge(all, "demand_iops", iops(open_ended(usage->demand)),
	      "Charged IOs wanted a second; +Inf for all it can get.");
	gauge(all, "entitlement_iops", iops(node->dynamic[SRP_ENTITLED]),
	      "Charged IOs due a second.");
	add_total(all, total);
	add_times(all, cluster, index);
	label(all, "verdict", verdict->name);
	label(all, "reason", verdict->reason ? verdict->reason : "");
	gauge(all, "verdict", 1, "The verdict, as in srpctl status.");
}

/*
 * A cgroup made anew can overlap its namesake, and a series must not repeat. So the
 * newest stands for all, with their IO in @total. Returns whether @load is that one.
 */
static bool sum_namesakes(const struct srp_report *host,
			  const struct srp_load *load, struct srp_total *total)
{
	for (const struct srp_load *other = host->loads;
	     other < host->loads + host->nr_loads; other++) {
		if (!other->name || strcmp(other->name, load->name) != 0)
			continue;
		if (other->id > load->id)
			return false;
		srp_total_add(total, other);
	}
	return true;
}

static void begin_workload(struct exposition *all, const struct source *source,
			   const struct srp_node *node)
{
	const struct cluster *cluster = &source->cluster;

	begin_series(all, "srp_workload");
	label_host(all, source, cluster_owner(cluster, node));
	label(all, "pool", cluster->policy->pools.entries[node->parent].name);
	label(all, "cgroup", node->load->name);
}

static void add_workload(struct exposition *all, const struct source *source,
			 u32 index)
{
	const struct cluster *cluster = &source->cluster;
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct naming *naming = &cluster->namings[index];
	const struct srp_load *load = node->load;
	struct srp_total total = {};

	/* Its pool counts one that is merged, or whose name is yet to come. */
	if (!load->name ||
	    !sum_namesakes(cluster->reports[node->host], load, &total))
		return;
	begin_workload(all, source, node);
	label(all, "kind", srp_kind_names[naming->kind]);
	label(all, "name", naming->name);
	label(all, "id", naming->id);
	gauge(all, "info", 1, "The VM, pod, volume or cgroup that it is.");

	begin_workload(all, source, node);
	gauge(all, "quick", !!(load->flags & SRP_LOAD_QUICK),
	      "Whether its IO does not touch the array's bottleneck.");
	add_node(all, cluster, index, &total);
}

/* Namesakes stay apart here: their sum would fall when one ends, as at a reset. */
static void add_counters(struct exposition *all, const struct source *source,
			 const struct srp_node *node, const char *line)
{
	static const struct {
		const char *key, *suffix;
		double per_unit;
		const char *help;
	} counters[] = {
		{ " rios=", "reads_total", 1, "Reads let through." },
		{ " wios=", "writes_total", 1, "Writes let through." },
		{ " rbytes=", "read_bytes_total", 1, "Bytes read." },
		{ " wbytes=", "written_bytes_total", 1, "Bytes written." },
		{ " charged=", "charged_ios_total", 1, "Charged IOs." },
		{ " queue_usec=", "queued_time_seconds_total", 1e6,
		  "The time that requests have spent in the scheduler." },
		{ " device_usec=", "device_time_seconds_total", 1e6,
		  "The time that requests have spent in the device." },
	};
	char *serial = xasprintf("%u", node->load->id);

	begin_workload(all, source, node);
	label(all, "serial", serial);
	for (size_t i = 0; i < ARRAY_SIZE(counters); i++)
		counter(all, counters[i].suffix,
			(double)number_after(line, counters[i].key) /
				counters[i].per_unit,
			counters[i].help);
	free(serial);
}

struct local_workload {
	u64 id;
	const struct srp_node *node;
};

static int by_id(const void *left, const void *right)
{
	const struct local_workload *a = left, *b = right;

	return (a->id > b->id) - (a->id < b->id);
}

/* This host's workloads that have names, by id. To be freed. */
static struct local_workload *list_local(const struct cluster *cluster,
					 u32 *count)
{
	struct local_workload *locals = xcalloc(cluster->step.tree.nr_nodes,
						sizeof(*locals));
	const struct srp_node *node;

	*count = 0;
	srp_for_each_workload(node, &cluster->step.tree) {
		if (node->load->name && cluster_owner(cluster, node)->local)
			locals[(*count)++] =
				(struct local_workload){ node->load->id, node };
	}
	qsort(locals, *count, sizeof(*locals), by_id);
	return locals;
}

/* Only a workload's own host has them, and the module of the first release has none. */
static void add_local_counters(struct exposition *all,
			       const struct source *source)
{
	const struct queue *via = &source->cluster.domain.via;
	char path[PATH_MAX], *text = NULL;
	struct local_workload *locals;
	size_t len;
	u32 count;

	if (via->disk)
		text = sysfs_read_all(via->disk,
				      elevator_file(via, "srp/counters", path),
				      &len);
	locals = list_local(&source->cluster, &count);
	for (char *rest = text; rest && *rest;) {
		const char *line = strsep(&rest, "\n");
		struct local_workload key = { .id = strtoull(line, NULL, 10) };
		const struct local_workload *local =
			bsearch(&key, locals, count, sizeof(key), by_id);

		if (local)
			add_counters(all, source, local->node, line);
	}
	free(locals);
	free(text);
}

static void add_cluster(struct exposition *all, const struct source *source)
{
	const struct cluster *cluster = &source->cluster;

	add_lun(all, source);
	for (u32 i = 0; i < cluster->nr_members; i++) {
		if (cluster->members[i].state != MEMBER_FREE)
			add_host(all, source, &cluster->members[i]);
	}
	for (u32 i = 0; i < cluster->step.tree.nr_pools; i++) {
		begin_series(all, "srp_pool");
		label(all, "lun", lun_name(source));
		label(all, "pool", cluster->policy->pools.entries[i].name);
		add_node(all, cluster, i, &cluster->usage[i].total);
	}
}

/* Two queues of one machine can lead to one region. */
static bool repeats_a_lun(const struct source *sources, u32 index)
{
	for (u32 i = 0; i < index; i++) {
		if (sources[i].up &&
		    !strcmp(lun_name(&sources[i]), lun_name(&sources[index])))
			return true;
	}
	return false;
}

static void add_all(struct exposition *all, const struct source *source,
		    bool repeat, bool only_local)
{
	const struct srp_tree *tree = &source->cluster.step.tree;

	if (!repeat)
		add_cluster(all, source);
	for_each_domain_lun(lun, &source->cluster.domain)
		add_device(all, source, lun);
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		if (only_local ?
			    cluster_owner(&source->cluster, &tree->nodes[i])
				    ->local :
			    !repeat)
			add_workload(all, source, i);
	}
	add_local_counters(all, source);
}

void metrics_print(FILE *out, const struct source *sources, u32 count,
		   bool only_local)
{
	struct exposition all = {};

	for (u32 i = 0; i < count; i++) {
		add_source(&all, &sources[i]);
		if (sources[i].up)
			add_all(&all, &sources[i], repeats_a_lun(sources, i),
				only_local);
	}
	exposition_finish(&all, out);
}
