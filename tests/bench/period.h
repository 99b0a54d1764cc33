/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The cluster that the period programs share. Each takes the words HOSTS WORKLOADS
 * BUSY_PERCENT, and reads a policy from its standard input. Each host's workloads
 * are drawn from the policy's rules, and those that are not busy pace themselves.
 */
#ifndef SRP_BENCH_PERIOD_H
#define SRP_BENCH_PERIOD_H

#include <err.h>

#include "core/control/step.h"
#include "core/region/peers.h"

/* What the array has for each workload. The paced ones want about as much. */
#define MEAN_RATE (20 * SRP_MILLI)
#define LEAST_WANT (5 * SRP_MILLI)

#define REQUEST_BYTES 4096

struct cluster {
	struct srp_policy *policy;
	u32 nr_hosts, nr_workloads, busy_percent;
	struct srp_super super;
};

static inline void need_memory(bool had)
{
	if (!had)
		errx(1, "out of memory");
}

static inline void *allocate(size_t nr, size_t size)
{
	void *array = calloc(nr, size);

	need_memory(array);
	return array;
}

static inline struct srp_policy *read_policy(void)
{
	char *text = allocate(SRP_MAX_POLICY_BYTES, 1);
	size_t len = fread(text, 1, SRP_MAX_POLICY_BYTES, stdin);
	struct srp_policy *policy;
	struct srp_error error;

	if (srp_policy_load(text, len, &policy, &error))
		errx(1, "the policy's line %u: %s", error.line, error.text);
	if (!policy->rules.nr)
		errx(1, "the policy has no rule to draw workloads from");
	free(text);
	return policy;
}

static inline u32 read_count(const char *word, u32 least, u32 most)
{
	char *end;
	unsigned long count = strtoul(word, &end, 10);

	if (*end || count < least || count > most)
		errx(2, "'%s' is no number from %u to %u", word, least, most);
	return count;
}

static inline struct cluster read_cluster(char *const *words)
{
	static const u8 uuid[SRP_UUID_BYTES] = "period";
	struct cluster cluster = {
		.nr_hosts = read_count(words[0], 1, SRP_MAX_HOSTS),
		.nr_workloads = read_count(words[1], 1, SRP_MAX_SLOT_WORKLOADS),
		.busy_percent = read_count(words[2], 0, 100),
		.policy = read_policy(),
	};

	srp_super_init(&cluster.super, uuid, cluster.nr_hosts,
		       cluster.nr_workloads);
	return cluster;
}

static inline u64 period_ns(const struct cluster *cluster)
{
	return cluster->policy->lun.value[SRP_KEY_PERIOD];
}

/* Returns the rate that the workload wants. */
static inline u64 draw_workload(const struct cluster *cluster,
				struct srp_load *load, u32 index)
{
	const struct srp_table *rules = &cluster->policy->rules;

	*load = (struct srp_load){ .id = SRP_DEFAULT_LOAD_ID + 1 + index,
				   .hits = SRP_UNKNOWN };
	srp_load_configure(load, cluster->policy,
			   &rules->entries[random() % rules->nr]);
	if (random() % 100 < cluster->busy_percent)
		return SRP_MAX_RATE;
	return LEAST_WANT + random() % (2 * (MEAN_RATE - LEAST_WANT));
}

static inline void begin_report(const struct cluster *cluster,
				struct srp_report *report, u32 host)
{
	*report = (struct srp_report){
		.boot_id = 2 * random() + 1,
		.period_ms = period_ns(cluster) / NSEC_PER_MSEC,
		.slowness = SRP_MILLI,
	};
	snprintf(report->host, sizeof(report->host), "host%u", host);
	need_memory(!srp_report_reserve(report, cluster->nr_workloads));
	report->nr_loads = cluster->nr_workloads;
}

static inline void make_up_load(const struct cluster *cluster,
				struct srp_load *load, u32 index)
{
	u64 threshold_ns = srp_policy_threshold_ns(cluster->policy);
	u64 want = draw_workload(cluster, load, index);

	load->rate = min(want, MEAN_RATE / 2 + random() % MEAN_RATE);
	load->raw_rate = load->rate;
	load->demand = min(want, 10 * load->rate);
	load->flags = load->demand > load->rate ? SRP_LOAD_BACKLOGGED : 0;
	load->device_ns = threshold_ns / 2 + random() % threshold_ns;
	load->bytes_sec[0] = load->rate * REQUEST_BYTES / SRP_MILLI;
	load->reads = SRP_WHOLE;
}

/* What a host of a full array might report, with an account for each pool that has one. */
static inline void make_up_report(const struct cluster *cluster,
				  struct srp_report *report, u32 host)
{
	const struct srp_table *pools = &cluster->policy->pools;
	struct srp_total total = {};

	begin_report(cluster, report, host);
	for (u32 i = 0; i < report->nr_loads; i++)
		make_up_load(cluster, &report->loads[i], i);
	srp_total_add_host(&total, report);
	report->flags = SRP_HOST_SATURATED;
	report->knows = SRP_KNOWS_ALL;
	report->recent = (struct srp_recent){ total.rate, total.raw_rate,
					      srp_total_device_ns(&total) };
	need_memory(!srp_report_reserve_books(report, pools->nr, 0));
	for (u32 i = 0; i < pools->nr; i++) {
		const struct srp_entry *pool = &pools->entries[i];

		if (pool->value[SRP_KEY_RESERVATION] ||
		    pool->value[SRP_KEY_LIMIT] != SRP_UNLIMITED)
			report->accounts[report->nr_accounts++] =
				(struct srp_account){ .pool_id = pool->id };
	}
}

/* As the module does it, through a copy. Returns the bytes to write. */
static inline size_t encode_slot(const struct cluster *cluster, void *slot,
				 struct srp_report *report,
				 struct srp_report *outgoing)
{
	report->sequence++;
	need_memory(!srp_report_copy(outgoing, report));
	srp_slot_fit(&cluster->super, outgoing);
	return srp_slot_encode(slot, cluster->super.uuid, outgoing);
}

/* The step at the end of a period, for the host in slot @own. */
static inline void take_step(const struct cluster *cluster,
			     struct srp_step *step, struct srp_report *report,
			     const struct srp_peer *slots, u32 own, u64 now_ns)
{
	const struct srp_report *peers[SRP_MAX_HOSTS];
	struct srp_step_input input = {
		.policy = cluster->policy,
		.own = report,
		.peers = peers,
		.state = SRP_JOINED,
		.now_ns = now_ns,
		.exchanged = true,
		.fresh = true,
	};

	for (u32 h = 0; h < cluster->nr_hosts; h++)
		if (h != own && srp_peer_live(&slots[h]))
			peers[input.nr_peers++] = &slots[h].report;
	need_memory(!srp_step(step, &input));
	*report = step->own;
}

#endif
