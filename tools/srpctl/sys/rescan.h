/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Bringing a domain up to date with the disks that this machine has. */
#ifndef SRPCTL_RESCAN_H
#define SRPCTL_RESCAN_H

#include "sys/domain.h"
#include "sys/lun_list.h"
#include "util/lockfile.h"

/* Held by whoever changes a domain or its list. */
#define DOMAINS_LOCK RUN_DIR "/domains.lock"

struct queue *all_luns(u32 *count);
int rescan_domain(const struct domain *domain, const struct lun_list *list,
		  const struct queue *luns, u32 count);

#endif
