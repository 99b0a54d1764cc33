/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One moment of a cluster, or of a standalone host, ready to be shown. */
#ifndef SRPCTL_CLUSTER_H
#define SRPCTL_CLUSTER_H

#include "core/control/step.h"
#include "region/members.h"

/* What a pool or a workload asked for and got. */
struct usage {
	struct srp_total total;
	u64 demand; /* SRP_MAX_RATE is all it can get */
	u32 nr_workloads;
	bool overcommitted; /* a pool: reservations in it are scaled down */
};

struct cluster {
	bool standalone;
	char uuid[UUID_STR_LEN];
	u64 generation;
	struct srp_policy *policy;

	struct member *members; /* by slot */
	u32 nr_members;

	/* The members that carry load, in the order of the tree's hosts. */
	const struct srp_report *reports[SRP_MAX_HOSTS];
	u32 nr_reports;
	struct srp_step step;
	struct usage *usage; /* by node */
	u64 tier_use[SRP_NR_TIERS];

	char **warnings; /* sentences, which may hold any bytes */
	u32 nr_warnings;
};

int cluster_gather(struct cluster *cluster, const char *path);
int cluster_gather_quietly(struct cluster *cluster, const char *path,
			   char **failure);
void cluster_release(struct cluster *cluster);
bool cluster_congested(const struct cluster *cluster,
		       const struct srp_load *load);
const struct srp_node *cluster_yields_to(const struct cluster *cluster,
					 const struct srp_load *load,
					 const struct srp_node *after);

static inline const struct member *cluster_owner(const struct cluster *cluster,
						 const struct srp_node *node)
{
	return container_of(cluster->reports[node->host], struct member,
			    report);
}

#endif
