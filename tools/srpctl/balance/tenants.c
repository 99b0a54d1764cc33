// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/tenants.h"
#include "policy/capped.h"
#include "util/alloc.h"

static u64 to_rate(double iops)
{
	return (u64)fmin(ceil(iops * SRP_MILLI), (double)SRP_MAX_RATE);
}

/* Its IO as it was seen, by which a cap counts. */
static struct srp_load load_of(const struct workload *workload)
{
	const double *trait = workload->traits.of;
	double bytes_sec = workload->iops * trait[FACTOR_SIZE] * 1024;
	double reads = fmin(trait[FACTOR_READS], 1);

	return (struct srp_load){
		.rate = to_rate(workload->iops * workload->charge),
		.raw_rate = to_rate(workload->iops),
		.bytes_sec = { (u64)(bytes_sec * reads),
			       (u64)(bytes_sec * (1 - reads)) },
		.reads = (u16)(reads * SRP_WHOLE),
		.hits = SRP_UNKNOWN,
		.sectors = workload->bytes == UNKNOWN_BYTES ?
				   0 :
				   workload->bytes / SECTOR_BYTES,
	};
}

/* One that is there already may have a rule of its host's, and keeps what it showed. */
static void add_load(struct tenants *tenants, const struct workload *workload)
{
	const struct srp_policy *policy = tenants->lun->policy;
	struct srp_load *load = &tenants->report.loads[tenants->count];
	struct srp_total total = {};
	bool its_own;

	*load = load_of(workload);
	srp_load_configure(load, policy,
			   naming_owner(&workload->naming, policy, &its_own));
	srp_total_add(&total, load);
	load->limit = capped_limit(load->rule, &total, load->limit);
	if (workload->lun == tenants->lun) {
		load->shares = (u32)fmin(workload->shares,
					 SRP_MAX_MERGED_SHARES);
		load->reservation = to_rate(workload->reservation);
		load->limit = max(load->limit, load->rate);
	}
	tenants->limited |= load->limit != SRP_UNLIMITED;
	tenants->list[tenants->count++] = workload;
}

void tenants_gather(struct tenants *tenants, const struct survey *survey,
		    const struct lun *lun)
{
	const struct srp_table *pools = &lun->policy->pools;
	u32 room = 0;

	for_each_workload(workload, survey)
		room += workload->planned == lun;
	*tenants = (struct tenants){
		.lun = lun,
		.list = xcalloc(room, sizeof(void *)),
		.iops = xcalloc(room, sizeof(*tenants->iops)),
		.limited = lun->policy->pool_cap_mask,
		.report.loads = xcalloc(room, sizeof(struct srp_load)),
		.host = &tenants->report,
	};
	for_each_workload(workload, survey) {
		if (workload->planned == lun)
			add_load(tenants, workload);
	}
	tenants->report.nr_loads = tenants->count;
	for (u32 i = 0; i < pools->nr; i++)
		tenants->limited |= pools->entries[i].value[SRP_KEY_LIMIT] !=
				    SRP_UNLIMITED;
}

/* By the hosts' own allocator. @capacity is in charged IOs, and may be infinite. */
void tenants_divide(struct tenants *tenants, double capacity)
{
	const struct srp_policy *policy = tenants->lun->policy;
	struct srp_tree *tree = &tenants->tree;

	if (isinf(capacity) && !tenants->limited)
		return;
	for (u32 i = 0; i < tenants->count; i++)
		tenants->report.loads[i].demand =
			to_rate(tenants->iops[i] * tenants->list[i]->charge);
	if (srp_tree_build(tree, policy, &tenants->host, 1))
		out_of_memory();
	for (u32 i = 0; policy->pool_cap_mask && i < tree->nr_pools; i++)
		tree->nodes[i].limit = capped_limit(&policy->pools.entries[i],
						    &tree->totals[i],
						    tree->nodes[i].limit);
	srp_tree_sum_demand(tree);
	srp_tree_allocate(tree, max(to_rate(capacity), SRP_MILLI));
	for (u32 i = 0; i < tenants->count; i++) {
		u64 rate =
			tree->nodes[tree->nr_pools + i].dynamic[SRP_ENTITLED];

		tenants->iops[i] = fmin(tenants->iops[i],
					(double)rate / SRP_MILLI /
						tenants->list[i]->charge);
	}
}

void tenants_release(struct tenants *tenants)
{
	srp_tree_release(&tenants->tree);
	free(tenants->report.loads);
	free(tenants->iops);
	free(tenants->list);
}
