/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The table of demands that 'srpctl plan' reads. */
#ifndef SRPCTL_DEMANDS_H
#define SRPCTL_DEMANDS_H

#include "core/base/limits.h"

struct demand {
	char *host;
	char *cgroup; /* its path, or a label such as "vm db tag:gold" */
	u64 bytes; /* a volume's size; 0 if not given */
	u64 rate; /* SRP_MAX_RATE for "max" */
	u16 hits; /* a fraction, or SRP_UNKNOWN */
	u32 line;
};

struct demands {
	const char *path;
	struct demand *rows;
	u32 nr;
};

int demands_load(struct demands *demands, const char *path,
		 const char *encoding);
void demands_release(struct demands *demands);

#endif
