/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One moment of a cluster, or of a standalone host, ready to be shown. */
#ifndef SRPCTL_CLUSTER_H
#define SRPCTL_CLUSTER_H

#include "core/control/step.h"
#include "region/members.h"
#include "sys/domain.h"
#include "util/naming.h"

/* With less than about one request outstanding, a workload pauses by choice. */
#define BUSY_DEPTH (SRP_MILLI * 9 / 10)

/* What a pool or a workload asked for and got. */
struct usage {
	struct srp_total total;
	u64 demand; /* SRP_MAX_RATE is all it can get */
	u64 accounted; /* a pool's rate by the hosts' accounts, if it has any */
	u32 nr_workloads;
	u32 median_us, p99_us; /* the worst of its workloads' */
	/* The one that fares worst by its target. */
	const struct srp_load *latest;

	bool limited; /* a limit or a cap holds back one of its workloads */

	/* Of its workloads that are busy, and that no limit holds back: */
	bool wanting; /* there is one */
	bool pressing; /* one would use more, as far as its host can tell */
	bool given_up; /* a shorter queue did not help one */
	/* The host of one, if it is there. */
	const struct srp_report *at_ceiling;

	bool overcommitted; /* a pool: reservations in it are scaled down */
};

struct cluster {
	bool standalone;
	char uuid[UUID_STR_LEN];
	u64 generation;
	struct srp_policy *policy;

	/* This machine's; has no LUNs if it has not joined. */
	struct domain domain;

	struct member *members; /* by slot */
	u32 nr_members;

	/* The members that carry load, in the order of the tree's hosts. */
	const struct srp_report *reports[SRP_MAX_HOSTS];
	u32 nr_reports;
	struct srp_step step;
	struct usage *usage; /* by node */
	struct naming *namings; /* likewise; a pool has none */
	bool *hidden; /* likewise: it is not to be shown */
	u64 tier_use[SRP_NR_TIERS];
	u64 reserved_use; /* cluster_reserved_use() of the root's children */
	/* One of srp's first release, or NULL. */
	const struct srp_report *old_host;
	bool finds_knee; /* latency=auto is in force */

	char **warnings; /* sentences, which may hold any bytes */
	u32 nr_warnings;
};

int cluster_gather(struct cluster *cluster, const char *path);
int cluster_gather_quietly(struct cluster *cluster, const char *path,
			   char **failure);
void cluster_release(struct cluster *cluster);
u64 cluster_reserved_use(const struct cluster *cluster, u32 index);
const struct srp_load *cluster_target_of(const struct cluster *cluster,
					 u32 index);
u16 cluster_credit(const struct cluster *cluster, u32 index);
const char *cluster_bound_name(const struct cluster *cluster);
bool cluster_congested(const struct cluster *cluster,
		       const struct srp_load *load);
const struct srp_node *cluster_yields_to(const struct cluster *cluster,
					 const struct srp_load *load,
					 const struct srp_node *after);

static inline u64 total_latency_ns(const struct srp_total *total)
{
	return srp_total_queue_ns(total) + srp_total_device_ns(total);
}

/* The mean number of requests, queued or in the device, by Little's law. */
static inline u64 total_outstanding(const struct srp_total *total)
{
	return mul_u64_u64_div_u64(total->raw_rate, total_latency_ns(total),
				   NSEC_PER_SEC);
}

bool load_is_busy(const struct srp_load *load);

/* Whether the policy leaves the threshold to be found, but a host cannot. */
static inline bool cluster_falls_back(const struct cluster *cluster)
{
	return cluster->old_host && !srp_policy_tiered(cluster->policy) &&
	       cluster->policy->lun.value[SRP_KEY_LATENCY] == SRP_AUTO_LATENCY;
}

static inline const struct member *cluster_owner(const struct cluster *cluster,
						 const struct srp_node *node)
{
	return container_of(cluster->reports[node->host], struct member,
			    report);
}

static inline const struct naming *cluster_naming(const struct cluster *cluster,
						  const struct srp_node *node)
{
	return &cluster->namings[node - cluster->step.tree.nodes];
}

#endif
