// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/room.h"
#include "sys/queue.h"
#include "util/alloc.h"

/* What moves away frees nothing: a mover may leave the old copy behind. */
static const char *space_lacking(const struct survey *survey,
				 const struct lun *lun)
{
	u64 left = lun->free_bytes;

	if (left == UNKNOWN_BYTES)
		return NULL;
	for_each_workload(workload, survey) {
		if (workload->planned != lun || workload->lun == lun)
			continue;
		if (workload->bytes == UNKNOWN_BYTES && lun->free_by_lvm &&
		    left)
			continue;
		if (workload->bytes == UNKNOWN_BYTES && left)
			return "its size is not given, so it may not fit";
		if (workload->bytes > left)
			return "there is too little free space";
		left -= workload->bytes;
	}
	return NULL;
}

static const struct srp_entry *rule_on(const struct lun *lun,
				       const struct workload *workload)
{
	bool its_own;

	return naming_owner(&workload->naming, lun->policy, &its_own);
}

/* A key per GiB counts if the workload's size is known. */
static double reserved_by(const struct lun *lun, const struct srp_entry *rule,
			  const struct workload *workload)
{
	struct srp_load load = { .sectors = workload->bytes / SECTOR_BYTES };

	if (workload->bytes == UNKNOWN_BYTES ||
	    !rule->value[SRP_KEY_RESERVATION_PER_GIB])
		return (double)rule->value[SRP_KEY_RESERVATION];
	srp_load_configure(&load, lun->policy, rule);
	return (double)load.reservation / SRP_MILLI;
}

/* The greater of what it has, and what the LUN's policy would give it. */
static double reservation_on(const struct lun *lun,
			     const struct workload *workload)
{
	const struct srp_entry *rule = rule_on(lun, workload);

	if (workload->lun == lun)
		return workload->reservation;
	return fmax(workload->reservation, reserved_by(lun, rule, workload));
}

/* The nearest pool at or above this one that has a reservation, or the root. */
static u32 guarantor(const struct srp_policy *policy, u32 pool)
{
	while (pool && !policy->pools.entries[pool].value[SRP_KEY_RESERVATION])
		pool = policy->pools.entries[pool].pool;
	return pool;
}

static bool names_one_seen(const struct survey *survey,
			   const struct srp_policy *policy,
			   const struct srp_entry *rule)
{
	for_each_workload(workload, survey) {
		if (!strcmp(workload->naming.cgroup, rule->name) ||
		    naming_label_rule(&workload->naming, policy) == rule)
			return true;
	}
	return false;
}

/* By the pools in @pool, its workloads, and the idle ones that rules name. */
static double reserved_from(const struct survey *survey, const struct lun *lun,
			    u32 pool)
{
	const struct srp_policy *policy = lun->policy;
	double sum = 0;

	for (u32 i = 1; i < policy->pools.nr; i++) {
		const struct srp_entry *child = &policy->pools.entries[i];

		if (guarantor(policy, child->pool) == pool)
			sum += (double)child->value[SRP_KEY_RESERVATION];
	}
	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];

		if (!rule->wild && rule->value[SRP_KEY_RESERVATION] &&
		    guarantor(policy, rule->pool) == pool &&
		    !names_one_seen(survey, policy, rule))
			sum += (double)rule->value[SRP_KEY_RESERVATION];
	}
	for_each_workload(workload, survey) {
		if (workload->planned == lun &&
		    guarantor(policy, rule_on(lun, workload)->pool) == pool)
			sum += reservation_on(lun, workload);
	}
	return sum;
}

static bool overcommits(const struct survey *survey,
			const struct workload *newcomer)
{
	const struct lun *lun = newcomer->planned;
	u32 pool = guarantor(lun->policy, rule_on(lun, newcomer)->pool);
	u64 iops = lun->policy->pools.entries[pool].value[SRP_KEY_RESERVATION];

	return reservation_on(lun, newcomer) &&
	       reserved_from(survey, lun, pool) >
		       (iops ? (double)iops : model_iops(&lun->model));
}

/* What the LUN that @newcomer is planned for lacks, or NULL. */
const char *room_lacking(const struct survey *survey,
			 const struct workload *newcomer)
{
	if (newcomer->bytes == UNKNOWN_BYTES &&
	    rule_on(newcomer->planned, newcomer)
		    ->value[SRP_KEY_RESERVATION_PER_GIB])
		return "its size is not given, and its reservation there goes by that";
	if (overcommits(survey, newcomer))
		return "there are too few reservable IOPS";
	return space_lacking(survey, newcomer->planned);
}

/* Proxmox names a guest's LVs after its ID. */
static u64 size_by_lvm(struct space *space, const struct workload *workload)
{
	const struct naming *naming = &workload->naming;
	char *pattern;
	u64 bytes;

	if (naming->kind == SRP_VOLUME)
		return space_taken(space, lun_name(workload->lun),
				   naming->name);
	if (naming->kind != SRP_VM ||
	    naming->id[strspn(naming->id, "0123456789")])
		return UNKNOWN_BYTES;
	pattern = xasprintf("*/vm-%s-disk-*", naming->id);
	bytes = space_taken(space, lun_name(workload->lun), pattern);
	free(pattern);
	return bytes;
}

/* Fills in the free space and the sizes that the rules have not given. */
void room_ask_lvm(struct survey *survey)
{
	struct space space = {};

	for_each_lun(lun, survey) {
		lun->free_by_lvm = lun->free_bytes == UNKNOWN_BYTES;
		if (lun->free_by_lvm)
			lun->free_bytes = space_free(&space, lun_name(lun));
	}
	for_each_workload(workload, survey) {
		if (workload->bytes == UNKNOWN_BYTES)
			workload->bytes = size_by_lvm(&space, workload);
	}
	space_release(&space);
}
