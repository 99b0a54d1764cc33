/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The workloads that are planned for a LUN, and what its policy would give them. */
#ifndef SRPCTL_TENANTS_H
#define SRPCTL_TENANTS_H

#include "balance/survey.h"

/* It points into itself, so it must not be moved. */
struct tenants {
	const struct lun *lun;
	const struct workload **list;
	u32 count;
	double *iops; /* by tenant: what each wants, and after a division gets */

	bool limited; /* some limit or cap applies */
	struct srp_report report;
	const struct srp_report *host;
	struct srp_tree tree;
};

void tenants_gather(struct tenants *tenants, const struct survey *survey,
		    const struct lun *lun);
void tenants_divide(struct tenants *tenants, double capacity);
void tenants_release(struct tenants *tenants);

#endif
