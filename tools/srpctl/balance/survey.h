/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The LUNs and their workloads, summed up from samples. */
#ifndef SRPCTL_SURVEY_H
#define SRPCTL_SURVEY_H

#include "balance/model.h"
#include "balance/sample.h"
#include "balance/statistics.h"
#include "sys/space.h"
#include "util/naming.h"

enum pattern {
	PATTERN_NONE,
	PATTERN_SEQUENTIAL,
	PATTERN_RANDOM,
	PATTERN_LOCAL,
	NR_PATTERNS
};

struct lun {
	struct sampler sampler; /* its path is the REGION as given */
	char *id;
	struct srp_policy *policy;
	struct point *points;
	u32 nr_points;
	u32 nr_recent; /* samples within the window, idle ones too */
	struct model model;

	/* From the rules. */
	u64 free_bytes;
	bool free_by_lvm; /* and not by the rules after all */
	const char *store;
	enum pattern pattern;
};

/* Sums over a workload's samples. */
struct tally {
	u64 first_ms, last_ms;
	u32 nr_before; /* its LUN's recent samples before its own first */
	u32 nr_recent;
	struct traits
		traits; /* weighted by rate, but for the outstanding IOs */
	double iops, charged_iops, sequential, weight;

	/* These reach back past the window. */
	struct series rate, latency, outstanding, neighbours;
	u32 restrained[RESTRAINT_LIMIT + 1];
};

/* A cgroup or a volume on one host and one LUN. Figures are means over the window. */
struct workload {
	char *host;
	struct naming naming; /* the latest; its cgroup may be empty */
	struct lun *lun;
	struct tally tally;

	struct traits traits;
	double iops, current_iops, charge, cost, weight;
	double reservation, shares;
	enum pattern pattern;
	bool paced; /* it keeps its rate when latency changes, not its depth */

	/* From the rules and the journal. */
	u64 bytes;
	const char *disk;
	bool described; /* by a cgroup, vm, pod or volume line */
	const char *stays; /* why it may not move, or NULL */
	u32 group; /* shared by those that are kept together */

	struct lun *planned;
};

struct survey {
	struct equation equation;
	u64 since_ms; /* where the window starts */
	struct lun *luns;
	u32 nr_luns;
	struct workload
		*workloads; /* by LUN, host and cgroup, until finished */
	u32 nr_workloads;
	char **warnings;
	u32 nr_warnings;
};

#define for_each_lun(each, survey)              \
	for (struct lun *each = (survey)->luns; \
	     (each) < (survey)->luns + (survey)->nr_luns; (each)++)
#define for_each_workload(each, survey)                   \
	for (struct workload *each = (survey)->workloads; \
	     (each) < (survey)->workloads + (survey)->nr_workloads; (each)++)

void survey_init(struct survey *survey, char *const *regions);
int survey_add(struct survey *survey, struct lun *lun,
	       const struct sample *sample);
void survey_finish(struct survey *survey);
void survey_warn_of_models(struct survey *survey);
void survey_drop(struct survey *survey,
		 bool (*unwanted)(const struct workload *workload));
void survey_release(struct survey *survey);
__printf(2, 3) void survey_warn(struct survey *survey, const char *fmt, ...);

bool lun_is_quiet(const struct survey *survey, const struct lun *lun);
const char *pattern_name(enum pattern pattern);

static inline const char *lun_name(const struct lun *lun)
{
	return lun->sampler.path;
}

static inline double lun_threshold_ms(const struct lun *lun)
{
	return (double)srp_policy_threshold_ns(lun->policy) / NSEC_PER_MSEC;
}

static inline const char *workload_name(const struct workload *workload)
{
	return *workload->naming.title ? workload->naming.title : "(unnamed)";
}

/* Marks it for survey_drop(). */
static inline bool workload_is_gone(const struct workload *workload)
{
	return !workload->lun;
}

/* Not the default workload, merged ones, or one whose name is yet to come. */
static inline bool workload_is_one(const struct workload *workload)
{
	const struct naming *naming = &workload->naming;

	return naming->label || (*naming->cgroup == '/' && naming->cgroup[1]);
}

#endif
