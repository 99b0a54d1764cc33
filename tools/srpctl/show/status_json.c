// SPDX-License-Identifier: GPL-2.0-or-later
/* Scripts rely on every field here: add, but never rename or remove. */
#include "region/tier_use.h"
#include "region/verdict.h"
#include "show/status.h"
#include "util/json_out.h"
#include "util/units.h"

static void put_total(struct json_object *object, const struct srp_total *total)
{
	put_whole(object, "charged_iops", total->rate);
	put_whole(object, "raw_iops", total->raw_rate);
	put_whole(object, "queued_us", srp_total_queue_ns(total));
	put_whole(object, "device_us", srp_total_device_ns(total));
	put_number(object, "read_bytes_sec", total->bytes_sec[0]);
	put_number(object, "write_bytes_sec", total->bytes_sec[1]);
	put_fraction(object, "read_ratio",
		     srp_fraction(total->read_rate, total->raw_rate,
				  SRP_UNKNOWN));
	put_fraction(object, "random_ratio",
		     srp_fraction(total->random_rate, total->raw_rate,
				  SRP_UNKNOWN));
	put_fraction(object, "hit_ratio", srp_total_hits(total));
}

static void put_slot(struct json_object *object, const struct cluster *cluster,
		     const struct member *member)
{
	if (cluster->standalone)
		put_null(object, "slot");
	else
		put_number(object, "slot", member - cluster->members);
}

static void fill_array(struct json_object *object,
		       const struct cluster *cluster)
{
	const struct srp_array *array = &cluster->step.array;

	put_whole(object, "latency_us", array->latency_ns);
	put_whole(object, "threshold_us", array->threshold_ns);
	put_bool(object, "threshold_auto", cluster->finds_knee);
	put_text(object, "depth_bound", cluster_bound_name(cluster));
	put_bool(object, "searching", array->searching);
	put_bool(object, "full", array->full);
	put_depth(object, "depth", array->depth);
	put_whole(object, "capacity_iops", array->capacity);
	put_whole(object, "charged_iops", array->rate);
	put_whole(object, "raw_iops", array->raw_rate);
	put_bool(object, "outside_load", array->outside_load);
	put_tiers(object, &cluster->step.tree, cluster->tier_use);
}

static void fill_host(struct json_object *object, const struct cluster *cluster,
		      const struct member *member)
{
	const struct srp_report *report = &member->report;
	bool loaded = member_carries_load(member);
	struct srp_total total = {};

	put_text(object, "host",
		 member->state == MEMBER_DAMAGED ? NULL : report->host);
	put_slot(object, cluster, member);
	put_text(object, "state", member_state_name(member));
	put_bool(object, "local", member->local);
	put_bool(object, "duplicate_name", member->duplicate);
	put_number(object, "policy_generation", report->policy_generation);
	put_depth(object, "depth", loaded ? report->depth : 0);
	put_bool(object, "at_ceiling", member_at_ceiling(member));
	put_number(object, "claims", loaded ? report->nr_claims : 0);
	put_number(object, "claimed_bytes_sec",
		   loaded ? report->claimed_bytes_sec : 0);
	if (loaded)
		srp_total_add_host(&total, report);
	put_total(object, &total);
}

static void put_times(struct json_object *object, const struct cluster *cluster,
		      u32 index)
{
	const struct srp_load *load = cluster_target_of(cluster, index);

	put_unless(object, "median_us", cluster->usage[index].median_us, 0);
	put_unless(object, "p99_us", cluster->usage[index].p99_us, 0);
	put_unless(object, "target_us", load ? load->target_us : 0, 0);
	put_percent(object, "percentile",
		    load ? load->percentile : SRP_UNKNOWN);
	put_unless(object, "tail_us", load ? load->tail_us : 0, 0);
}

static void put_node(struct json_object *object, const struct cluster *cluster,
		     u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct verdict *verdict = verdict_on(cluster, index);
	const struct usage *usage = &cluster->usage[index];

	put_whole(object, "reservation_iops", node->reservation);
	put_whole(object, "limit_iops", configured_limit(node));
	put_number(object, "shares", node->shares);
	put_whole(object, "dynamic_reservation_iops",
		  node->dynamic[SRP_RESERVED]);
	put_whole(object, "dynamic_limit_iops", dynamic_limit(node));
	put_whole(object, "dynamic_shares", node->dynamic_shares);
	put_bool(object, "reservation_scaled", node->scaled);
	put_fraction(object, "credit_ratio", cluster_credit(cluster, index));
	put_whole(object, "demand_iops", open_ended(usage->demand));
	put_whole(object, "entitlement_iops", node->dynamic[SRP_ENTITLED]);
	put_total(object, &usage->total);
	put_times(object, cluster, index);
	put_text(object, "verdict", verdict->name);
	put_text(object, "reason", verdict->reason);
}

static void fill_pool(struct json_object *object, const struct cluster *cluster,
		      u32 index)
{
	const struct srp_entry *pools = cluster->policy->pools.entries;

	put_text(object, "pool", pools[index].name);
	put_text(object, "parent",
		 index ? pools[pools[index].pool].name : NULL);
	put_node(object, cluster, index);
}

static void put_tuning(struct json_object *object,
		       const struct cluster *cluster,
		       const struct srp_load *load)
{
	const struct srp_node *other = NULL;
	struct json_object *list;

	put_unless(object, "priority", load->priority, SRP_NO_PRIORITY);
	put_bool(object, "congested", cluster_congested(cluster, load));
	put_unless(object, "tuned_bytes_sec", load->tuned_bytes_sec, 0);
	list = put_array(object, "yields_to");
	while ((other = cluster_yields_to(cluster, load, other))) {
		struct json_object *each = append_object(list);

		put_text(each, "host", cluster->reports[other->host]->host);
		put_naming(each, cluster_naming(cluster, other));
	}
}

static void put_histograms(struct json_object *object,
			   const struct srp_histograms *histograms)
{
	if (!histograms) {
		put_null(object, "histograms");
		return;
	}
	object = put_object(object, "histograms");
	for (int stat = 0; stat < SRP_NR_STATS; stat++) {
		struct json_object *list = put_array(object, stat_names[stat]);

		for (u32 i = 0; i < SRP_NR_BUCKETS; i++) {
			struct json_object *bucket;

			if (!histograms->percent[stat][i])
				continue;
			bucket = append_object(list);
			put_unless(bucket, "up_to", bucket_bound(stat, i),
				   SRP_UNLIMITED);
			put_number(bucket, "percent",
				   histograms->percent[stat][i]);
		}
	}
}

static void fill_workload(struct json_object *object,
			  const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];
	const struct member *owner = cluster_owner(cluster, node);

	put_text(object, "host", owner->report.host);
	put_slot(object, cluster, owner);
	put_naming(object, &cluster->namings[index]);
	put_bool(object, "merged", node->load->flags & SRP_LOAD_MERGED);
	put_bool(object, "bypassing_writes",
		 node->load->flags & SRP_LOAD_UNTIMED);
	put_bool(object, "quick", node->load->flags & SRP_LOAD_QUICK);
	put_text(object, "pool",
		 cluster->policy->pools.entries[node->parent].name);
	put_node(object, cluster, index);
	put_tuning(object, cluster, node->load);
	put_histograms(object, node->load->histograms);
}

void status_put_json(struct json_object *document,
		     const struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;
	struct json_object *list;

	put_text(document, "uuid", cluster->standalone ? NULL : cluster->uuid);
	put_number(document, "policy_generation", cluster->generation);
	put_number(document, "period_ms",
		   cluster->policy->lun.value[SRP_KEY_PERIOD] / NSEC_PER_MSEC);
	fill_array(put_object(document, "array"), cluster);

	list = put_array(document, "hosts");
	for (u32 i = 0; i < cluster->nr_members; i++) {
		if (member_is_shown(&cluster->members[i]))
			fill_host(append_object(list), cluster,
				  &cluster->members[i]);
	}
	status_put_luns(put_array(document, "luns"), &cluster->domain);
	list = put_array(document, "pools");
	for (u32 i = 0; i < tree->nr_pools; i++) {
		if (!cluster->hidden[i])
			fill_pool(append_object(list), cluster, i);
	}
	list = put_array(document, "workloads");
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		if (!cluster->hidden[i])
			fill_workload(append_object(list), cluster, i);
	}
	list = put_array(document, "warnings");
	for (u32 i = 0; i < cluster->nr_warnings; i++)
		append_text(list, cluster->warnings[i]);
}
