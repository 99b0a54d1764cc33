/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The answer to "why is this slow?" for a pool or a workload. */
#ifndef SRPCTL_VERDICT_H
#define SRPCTL_VERDICT_H

#include "region/cluster.h"

struct verdict {
	const char *name; /* for scripts: never change one */
	const char *reason; /* likewise; NULL for most */
	const char *words; /* for people */
	const char *brief; /* likewise, where room is short */
};

const struct verdict *verdict_on(const struct cluster *cluster, u32 index);

#endif
