/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_VOLUMES_H
#define SRP_VOLUMES_H

#include "kernel/io/workloads.h"

/* Keeps the maps of a domain's LUNs in step with its ruleset. */
struct srp_volumes {
	struct srp_workloads *workloads;
	struct mutex mutex; /* guards these; its holders never wait for IO */
	struct list_head luns;
	u64 serial; /* of the ruleset that all of them follow, or 0 */
};

void srp_volumes_init(struct srp_volumes *volumes,
		      struct srp_workloads *workloads);
void srp_volumes_add(struct srp_volumes *volumes, struct srp_lun *lun);
void srp_volumes_remove(struct srp_volumes *volumes, struct srp_lun *lun);
void srp_volumes_follow(struct srp_volumes *volumes);

#endif
