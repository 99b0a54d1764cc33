// SPDX-License-Identifier: GPL-2.0-or-later
/* Alerts rely on every name and label here: add, but never rename or remove. */
#include <math.h>

#include "region/verdict.h"
#include "show/metrics.h"
#include "sys/wwid.h"
#include "util/alloc.h"
#include "util/unicode.h"
#include "util/units.h"

/* The format wants each metric's samples together, so they are collected. */
struct family {
	char *name;
	struct text_stream lines;
};

struct exposition {
	struct family **families;
	u32 nr;
	const char *scope; /* the start of the names to come */
	char *labels; /* and their labels */
};

static FILE *lines_of(struct exposition *all, char *name, const char *help)
{
	struct family *family;

	for (u32 i = 0; i < all->nr; i++) {
		if (!strcmp(all->families[i]->name, name))
			return all->families[i]->lines.file;
	}
	family = xcalloc(1, sizeof(*family));
	family->name = must(strdup(name));
	fprintf(text_open(&family->lines), "# HELP %s %s\n# TYPE %s gauge\n",
		name, help, name);
	all->families = xgrow(all->families, all->nr, sizeof(struct family *));
	all->families[all->nr++] = family;
	return family->lines.file;
}

static void begin(struct exposition *all, const char *scope)
{
	all->scope = scope;
	free(all->labels);
	all->labels = NULL;
}

static void label(struct exposition *all, const char *key, const char *bytes)
{
	char *text = plain_text(bytes), *before = all->labels;
	char *escaped = xcalloc(strlen(text) + 1, 2), *end = escaped;

	for (const char *at = text; *at; at++) {
		if (*at == '\\' || *at == '"')
			*end++ = '\\';
		*end++ = *at;
	}
	all->labels = xasprintf("%s%s%s=\"%s\"", before ? before : "",
				before ? "," : "", key, escaped);
	free(before);
	free(escaped);
	free(text);
}

static void gauge(struct exposition *all, const char *suffix, double value,
		  const char *help)
{
	char *name = xasprintf("%s_%s", all->scope, suffix);
	FILE *lines = lines_of(all, name, help);

	if (isinf(value))
		fprintf(lines, "%s{%s} +Inf\n", name, all->labels);
	else
		fprintf(lines, "%s{%s} %.15g\n", name, all->labels, value);
	free(name);
}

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
	begin(all, "srp");
	label(all, "device", source->device);
	gauge(all, "up", source->up,
	      "Whether the policy and the hosts' reports could be read.");
	if (source->up) {
		label(all, "lun", lun_name(source));
		gauge(all, "lun_info", 1, "The LUN that a device belongs to.");
	}
	if (source->has_queue) {
		begin(all, "srp");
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

	begin(all, "srp_lun");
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

	begin(all, "srp_device");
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

	begin(all, "srp_host");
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
		     u32 index)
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
	add_total(all, &usage->total);
	add_times(all, cluster, index);
	label(all, "verdict", verdict->name);
	label(all, "reason", verdict->reason ? verdict->reason : "");
	gauge(all, "verdict", 1, "The verdict, as in srpctl status.");
}

/* A cgroup made anew can overlap its namesake, and a series must not repeat. */
static bool is_superseded(const struct srp_report *host,
			  const struct srp_load *load)
{
	for (const struct srp_load *other = host->loads;
	     other < host->loads + host->nr_loads; other++) {
		if (other->id > load->id && other->name &&
		    !strcmp(other->name, load->name))
			return true;
	}
	return false;
}

static void begin_workload(struct exposition *all, const struct source *source,
			   const struct srp_node *node)
{
	const struct cluster *cluster = &source->cluster;

	begin(all, "srp_workload");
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

	/* Its pool counts one that is merged, or whose name is yet to come. */
	if (!load->name || is_superseded(cluster->reports[node->host], load))
		return;
	begin_workload(all, source, node);
	label(all, "kind", srp_kind_names[naming->kind]);
	label(all, "name", naming->name);
	label(all, "id", naming->id);
	gauge(all, "info", 1, "The VM, pod, volume or cgroup that it is.");

	begin_workload(all, source, node);
	gauge(all, "quick", !!(load->flags & SRP_LOAD_QUICK),
	      "Whether its IO does not touch the array's bottleneck.");
	add_node(all, cluster, index);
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
		begin(all, "srp_pool");
		label(all, "lun", lun_name(source));
		label(all, "pool", cluster->policy->pools.entries[i].name);
		add_node(all, cluster, i);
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
	for (u32 i = 0; i < all.nr; i++) {
		struct family *family = all.families[i];
		char *text = text_close(&family->lines);

		fputs(text, out);
		free(text);
		free(family->name);
		free(family);
	}
	free(all.families);
	free(all.labels);
}
