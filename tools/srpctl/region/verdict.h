/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The answer to "why is this slow?" for a pool or a workload. */
#ifndef SRPCTL_VERDICT_H
#define SRPCTL_VERDICT_H

#include "region/cluster.h"

/* Under a steady load a credit hovers about zero, so this much counts as spent. */
#define SPENT_CREDIT (SRP_WHOLE / 20)

/* Why a promise is not being kept. */
enum cause {
	CAUSE_NONE,
	CAUSE_THRESHOLD, /* it is too high to make anybody wait */
	CAUSE_OVERCOMMITTED,
	CAUSE_CEILING,
	CAUSE_TOO_FEW_IOS,
	CAUSE_SETTLING,
	CAUSE_LIMITED,
	CAUSE_UNREACHABLE,
	NR_CAUSES
};

struct verdict {
	const char *name; /* for scripts: never change one */
	const char *reason; /* likewise; NULL unless it is trouble */
	const char *words; /* for people */
	const char *brief; /* likewise, where room is short */
};

/* Whether a promise is not being kept. */
static inline bool verdict_is_trouble(const struct verdict *verdict)
{
	return verdict->reason;
}

enum cause why_short(const struct cluster *cluster, u32 index);
enum cause why_late(const struct cluster *cluster, u32 index);
bool is_at_limit(const struct cluster *cluster, u32 index);
const struct verdict *verdict_named(const char *name, const char *reason);
enum cause verdict_cause(const struct verdict *verdict);
const struct verdict *verdict_on(const struct cluster *cluster, u32 index);

#endif
