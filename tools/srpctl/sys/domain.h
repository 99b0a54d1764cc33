/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The LUNs that one scheduler of this machine serves. */
#ifndef SRPCTL_DOMAIN_H
#define SRPCTL_DOMAIN_H

#include "sys/elevator.h"

#define LUN_STATE_BYTES 16

struct domain_lun {
	struct queue queue;
	char state[LUN_STATE_BYTES]; /* as in Documentation/sysfs.md */
	u64 queues, held, in_flight, iops, device_us;
};

struct domain {
	struct queue via; /* a LUN that has the scheduler's files */
	struct domain_lun *luns;
	u32 nr_luns;

	/* Unless it is standalone: */
	bool has_region;
	/* The region's LUN, whose disk is 0 if it has gone. */
	struct queue home;
	u64 sector; /* of the region on that */
};

#define for_each_domain_lun(lun, domain)                    \
	for (const struct domain_lun *lun = (domain)->luns; \
	     (lun) < (domain)->luns + (domain)->nr_luns; (lun)++)

void name_queue(struct queue *queue, const char *name);
bool domain_read(struct domain *domain, const struct queue *via);
bool domain_find(struct domain *domain, const struct queue *lun);
void domain_release(struct domain *domain);
const struct domain_lun *domain_lun(const struct domain *domain, dev_t disk);
bool lun_is_absent(const struct domain_lun *lun);
bool lun_is_unscheduled(const struct domain_lun *lun);
struct queue *domain_queues(u32 *count);

int domain_add(const struct domain *domain, const struct queue *lun);
int domain_remove_others(const struct domain *domain);
int domain_remove(const struct domain *domain, const struct queue *lun);

#endif
