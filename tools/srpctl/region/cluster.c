// SPDX-License-Identifier: GPL-2.0-or-later
#include <fcntl.h>

#include "core/alloc/tuning.h"
#include "region/cluster.h"
#include "region/local.h"
#include "region/stall.h"
#include "region/store.h"
#include "region/tier_use.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/units.h"

static __printf(2, 3) void warn(struct cluster *cluster, const char *fmt, ...)
{
	va_list args;

	cluster->warnings = xgrow(cluster->warnings, cluster->nr_warnings,
				  sizeof(*cluster->warnings));
	va_start(args, fmt);
	cluster->warnings[cluster->nr_warnings++] = xvasprintf(fmt, args);
	va_end(args);
}

static int gather_standalone(struct cluster *cluster, const struct queue *queue)
{
	cluster->standalone = true;
	cluster->nr_members = 1;
	cluster->members = members_new(1);
	cluster->members->state = MEMBER_STANDALONE;
	cluster->members->local = true;
	cluster->policy = local_policy(queue);
	return cluster->policy ? local_report(queue, cluster->members) : -1;
}

static int gather_policy(struct cluster *cluster, const struct region *region)
{
	struct stored stored = {};

	if (!store_read(region, &stored))
		cluster->policy = stored_policy(region, &stored);
	cluster->generation = stored.head.generation;
	stored_release(&stored);
	return cluster->policy ? 0 : -1;
}

/* Reads this machine's own report, if its domain has joined the region. */
static bool find_self(struct cluster *cluster, const struct region *region,
		      const struct queue *queue, struct member *self)
{
	struct domain *domain = &cluster->domain;
	char line[SYSFS_LINE];

	if (!queue || !domain->has_region || domain->home.disk != queue->disk ||
	    domain->sector != queue->sector + region->start / SECTOR_BYTES) {
		domain_release(domain);
		return false;
	}
	if (elevator_state(&domain->via) == ELEVATOR_ISOLATED)
		warn(cluster, "This host is isolated: %s.",
		     elevator_error(&domain->via, line));
	return !local_report(&domain->via, self);
}

static int find_the_living(struct cluster *cluster, const struct region *region,
			   const struct queue *queue)
{
	struct member *self = members_new(1), *members = cluster->members;
	bool found = find_self(cluster, region, queue, self);
	int ret;

	if (found && elevator_state(&cluster->domain.via) == ELEVATOR_JOINED)
		ret = members_read(region, members, &self->report);
	else
		ret = members_watch(region, members,
				    cluster->policy->lun.value[SRP_KEY_PERIOD]);
	for (u32 i = 0; found && i < cluster->nr_members; i++)
		members[i].local = member_is(&members[i], self);
	members_free(self, 1);
	return ret;
}

static int gather_region(struct cluster *cluster, const struct region *region,
			 const struct queue *queue)
{
	region_uuid(region, cluster->uuid);
	cluster->nr_members = region->super.nr_slots;
	cluster->members = members_new(cluster->nr_members);
	if (gather_policy(cluster, region) ||
	    find_the_living(cluster, region, queue))
		return -1;
	return members_read_names(region, cluster->members);
}

/* For a device that is no region: whatever its domain is a part of. */
static int gather_domain(struct cluster *cluster)
{
	const struct domain *domain = &cluster->domain;
	const struct queue home = domain->home, *queue = &home;
	u64 sector = domain->sector;
	struct region region;
	int ret;

	if (!domain->has_region)
		return gather_standalone(cluster, &domain->via);
	if (!home.disk)
		return fail(
			"the LUN that held the region has gone; this host is isolated");
	if (region_open_beneath(&region, queue, sector))
		return -1;
	region.witness = domain->via.disk;
	ret = region_probe(&region);
	if (ret == -ENODATA)
		ret = fail(
			"%s has joined a region at sector %llu, which is no longer there",
			queue->name, sector);
	else
		ret = region_check(&region, ret);
	if (!ret)
		ret = gather_region(cluster, &region, queue);
	region_close(&region);
	return ret;
}

static int gather_device(struct cluster *cluster, struct region *region)
{
	int probed = region_probe(region);
	struct srp_error why;
	struct queue queue;
	bool has_queue = !queue_find(region->device, SRP_BLOCK, &queue, &why);
	bool has_domain = has_queue && domain_find(&cluster->domain, &queue);

	if (probed == -ENODATA && has_queue) {
		if (has_domain)
			return gather_domain(cluster);
		return region_refuse_absent(
			region, ", and the scheduler of its disk is not srp");
	}
	if (region_check(region, probed))
		return -1;
	return gather_region(cluster, region, has_queue ? &queue : NULL);
}

static void find_duplicates(struct cluster *cluster)
{
	struct member *members = cluster->members;

	for (u32 i = 0; i < cluster->nr_members; i++) {
		for (u32 j = 0; j < i && !members[i].duplicate; j++) {
			if (!member_is_live(&members[i]) ||
			    !member_is_live(&members[j]) ||
			    strcmp(members[i].report.host,
				   members[j].report.host) != 0)
				continue;
			members[i].duplicate = true;
			members[j].duplicate = true;
			warn(cluster,
			     "The hosts in slots %u and %u are both named %s; join one of them with --host.",
			     j, i, members[i].report.host);
		}
	}
}

/* As the hosts do, but looking on. */
static void take_step(struct cluster *cluster)
{
	struct srp_step_input input = {
		.policy = cluster->policy,
		.peers = cluster->reports,
		.fresh = true,
	};

	for (u32 i = 0; i < cluster->nr_members; i++) {
		if (member_carries_load(&cluster->members[i]))
			cluster->reports[cluster->nr_reports++] =
				&cluster->members[i].report;
	}
	input.nr_peers = cluster->nr_reports;
	srp_step_init(&cluster->step);
	if (srp_step(&cluster->step, &input))
		out_of_memory();
}

static void name_workloads(struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;
	struct naming *namings = xcalloc(tree->nr_nodes, sizeof(*namings));

	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++)
		naming_init(&namings[i], tree->nodes[i].load->name,
			    tree->nodes[i].load->label);
	namings_tell_apart(namings, tree->nr_nodes, sizeof(*namings));
	cluster->namings = namings;
}

bool load_is_busy(const struct srp_load *load)
{
	struct srp_total total = {};

	if (!load->raw_rate)
		return load->demand;
	if (load->flags & SRP_LOAD_GIVEN_UP && !load->target_us)
		return true;
	srp_total_add(&total, load);
	return load->flags & SRP_LOAD_BACKLOGGED ||
	       total_outstanding(&total) >= BUSY_DEPTH;
}

static void add_times(struct usage *usage, const struct srp_load *load)
{
	usage->median_us = max(usage->median_us, load->median_us);
	usage->p99_us = max(usage->p99_us, load->p99_us);
	if (!usage->latest || srp_load_fares_worse(load, usage->latest))
		usage->latest = load;
}

static void add_want(struct usage *usage, const struct srp_load *load,
		     const struct srp_report *host)
{
	if (load->flags & SRP_LOAD_AT_LIMIT || !load_is_busy(load))
		return;
	usage->wanting = true;
	usage->pressing |= load->flags &
				   (SRP_LOAD_BACKLOGGED | SRP_LOAD_GIVEN_UP) ||
			   !load->raw_rate || host->most_depth;
	usage->given_up |= (load->flags & SRP_LOAD_GIVEN_UP) != 0;
	if (host->flags & SRP_HOST_AT_CEILING)
		usage->at_ceiling = host;
}

static void add_accounts(struct cluster *cluster, const struct srp_report *host)
{
	for (u32 i = 0; i < host->nr_accounts; i++) {
		const struct srp_account *account = &host->accounts[i];
		u32 pool = srp_policy_pool_by_id(cluster->policy,
						 account->pool_id);
		u64 *sum = &cluster->usage[pool].accounted;

		if (cluster->policy->pools.entries[pool].id == account->pool_id)
			*sum = min(*sum + account->rate, SRP_MAX_RATE);
	}
}

/* How much of its reservation it has a use for. */
u64 cluster_reserved_use(const struct cluster *cluster, u32 index)
{
	const struct srp_node *node = &cluster->step.tree.nodes[index];

	return max(node->floor,
		   min(node->reservation, cluster->usage[index].total.rate));
}

static void sum_usage(struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;

	cluster->usage = xcalloc(tree->nr_nodes, sizeof(*cluster->usage));
	cluster->hidden = xcalloc(tree->nr_nodes, sizeof(*cluster->hidden));
	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		const struct srp_load *load = tree->nodes[i].load;

		add_tier_use(cluster->tier_use, load->rate, load->hits);
		for (u32 at = i;; at = tree->nodes[at].parent) {
			struct usage *usage = &cluster->usage[at];

			srp_total_add(&usage->total, load);
			usage->demand = min(usage->demand + load->demand,
					    SRP_MAX_RATE);
			usage->nr_workloads++;
			usage->limited |= (load->flags & SRP_LOAD_AT_LIMIT) !=
					  0;
			add_times(usage, load);
			add_want(usage, load, tree->hosts[tree->nodes[i].host]);
			if (!at)
				break;
		}
	}
	for (u32 i = 0; i < cluster->nr_reports; i++)
		add_accounts(cluster, cluster->reports[i]);
	for (u32 i = 1; i < tree->nr_nodes; i++) {
		if (!tree->nodes[i].parent)
			cluster->reserved_use += cluster_reserved_use(cluster,
								      i);
	}
}

static void find_old_hosts(struct cluster *cluster)
{
	const struct srp_policy *policy = cluster->policy;
	u32 needs = srp_policy_needs(policy);

	for (u32 i = 0; i < cluster->nr_members; i++) {
		const struct member *member = &cluster->members[i];

		if (!member_carries_load(member))
			continue;
		if (member_lacks(member, needs))
			warn(cluster,
			     "srp on %s is too old to read this policy's %s, and so does not follow it.",
			     member->report.host,
			     needs_name(member_lacks(member, needs)));
		if (!member_lacks(member, SRP_KNOWS_AUTO))
			continue;
		cluster->old_host = &member->report;
		if (cluster_falls_back(cluster))
			warn(cluster,
			     "srp on %s is too old for latency=auto, so all hosts keep to %g ms.",
			     member->report.host,
			     to_ms(SRP_DEFAULT_LATENCY_NS));
	}
	cluster->finds_knee =
		!cluster->old_host && !srp_policy_tiered(policy) &&
		policy->lun.value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY;
}

static void find_scaled(struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;

	for (u32 i = 0; i < tree->nr_nodes; i++) {
		u32 pool = i ? tree->nodes[i].parent : 0;

		if (!tree->nodes[i].scaled ||
		    cluster->usage[pool].overcommitted)
			continue;
		cluster->usage[pool].overcommitted = true;
		warn(cluster,
		     "The reservations in %s add up to more than it can give, and are scaled down.",
		     cluster->policy->pools.entries[pool].name);
	}
}

static void find_bypassing(struct cluster *cluster)
{
	const struct srp_tree *tree = &cluster->step.tree;

	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		const struct srp_node *node = &tree->nodes[i];

		if (node->load->flags & SRP_LOAD_UNTIMED)
			warn(cluster,
			     "Some IO of %s on %s goes around the host's depth: polled IO does, and under srp's first release so do FUA writes on older kernels.",
			     cluster->namings[i].title ?: "a workload",
			     tree->hosts[node->host]->host);
	}
}

static void find_unscheduled(struct cluster *cluster)
{
	for_each_domain_lun(lun, &cluster->domain) {
		if (lun_is_unscheduled(lun))
			warn(cluster,
			     "IO to %s on this host goes around the policy, since %s another scheduler; 'srpctl rescan' mends that.",
			     lun->queue.name,
			     lun_is_absent(lun) ? "it has" : "a path has");
	}
}

/* @path is a region, or a disk that uses srp. Release @cluster either way. */
int cluster_gather(struct cluster *cluster, const char *path)
{
	struct region region;
	int ret;

	*cluster = (struct cluster){};
	if (region_open_blank(&region, path, O_RDONLY))
		return -1;
	region.witness = stall_witness(region.device);
	ret = gather_device(cluster, &region);
	region_close(&region);
	if (ret)
		return ret;

	find_duplicates(cluster);
	take_step(cluster);
	name_workloads(cluster);
	sum_usage(cluster);
	find_old_hosts(cluster);
	find_scaled(cluster);
	find_bypassing(cluster);
	find_unscheduled(cluster);
	if (cluster->step.array.outside_load)
		warn(cluster,
		     "Latency stays above the threshold though the hosts hold back: something outside the cluster loads the array, or the threshold is too low for it.");
	return 0;
}

/* Prints nothing. *@failure, to be freed, is why it failed, or else NULL. */
int cluster_gather_quietly(struct cluster *cluster, const char *path,
			   char **failure)
{
	int ret;

	*failure = NULL;
	say_into(failure);
	ret = cluster_gather(cluster, path);
	say_into(NULL);
	if (!ret) {
		free(*failure);
		*failure = NULL;
	}
	return ret;
}

/*
 * The load that a target is judged by, or NULL if there is none: the workload's
 * own, or the worst in a pool that has a target.
 */
const struct srp_load *cluster_target_of(const struct cluster *cluster,
					 u32 index)
{
	const struct srp_policy *policy = cluster->policy;
	const struct srp_load *load = cluster->usage[index].latest;

	if (index < policy->pools.nr &&
	    !srp_entry_source(policy, &policy->pools.entries[index],
			      SRP_KEY_TARGET)
		     ->value[SRP_KEY_TARGET])
		return NULL;
	return load && load->target_us ? load : NULL;
}

/* The fraction that is left of its lowest credit, or SRP_UNKNOWN if it has none. */
u16 cluster_credit(const struct cluster *cluster, u32 index)
{
	const struct srp_load *load = cluster->step.tree.nodes[index].load;

	if (!load)
		return srp_credits_left(&cluster->step.credits, index);
	return load->bursting ? load->credit : SRP_UNKNOWN;
}

/* For scripts: never change one. */
const char *cluster_bound_name(const struct cluster *cluster)
{
	static const char *const names[] = {
		[SRP_BOUND_THRESHOLD] = "threshold",
		[SRP_BOUND_KNEE] = "knee",
		[SRP_BOUND_PROMISE] = "promise",
		[SRP_BOUND_NONE] = "none",
	};

	return names[cluster->step.array.bound];
}

/* Whether lower priorities are being turned down for this workload. */
bool cluster_congested(const struct cluster *cluster,
		       const struct srp_load *load)
{
	return load->flags & SRP_LOAD_CONGESTED &&
	       load->priority != SRP_NO_PRIORITY &&
	       load->priority == cluster->step.congested_priority;
}

/* The next workload that @load yields to, or NULL. Start with @after NULL. */
const struct srp_node *cluster_yields_to(const struct cluster *cluster,
					 const struct srp_load *load,
					 const struct srp_node *after)
{
	const struct srp_tree *tree = &cluster->step.tree;
	u32 i = after ? after - tree->nodes + 1 : tree->nr_pools;

	if (!load->tuned_bytes_sec ||
	    !srp_load_yields(load, cluster->step.congested_priority))
		return NULL;
	for (; i < tree->nr_nodes; i++) {
		if (cluster_congested(cluster, tree->nodes[i].load))
			return &tree->nodes[i];
	}
	return NULL;
}

void cluster_release(struct cluster *cluster)
{
	for (u32 i = 0; i < cluster->nr_warnings; i++)
		free(cluster->warnings[i]);
	free(cluster->warnings);
	free(cluster->usage);
	free(cluster->hidden);
	for (u32 i = 0; i < cluster->step.tree.nr_nodes; i++)
		naming_release(&cluster->namings[i]);
	free(cluster->namings);
	domain_release(&cluster->domain);
	srp_step_release(&cluster->step);
	members_free(cluster->members, cluster->nr_members);
	srp_policy_free(cluster->policy);
}
