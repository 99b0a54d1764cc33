/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DOMAIN_H
#define SRP_DOMAIN_H

#include "kernel/control/control.h"

/* The LUNs that share a policy, a set of workloads, a depth and a region. */
struct srp_domain {
	struct srp_queue sq;
	struct srp_workloads workloads;
	struct srp_volumes volumes;
	struct srp_config config;
	struct srp_member member;
	struct srp_control control;

	char name[DISK_NAME_LEN]; /* of its first LUN */
	struct delayed_work start_work;
	refcount_t ref; /* one for each device */

	/* The roster's mutex guards these: see roster.c. */
	struct list_head entries;
	/* Devices that are attached, or may be again. */
	unsigned int nr_present;
};

struct srp_domain *srp_domain_new(struct gendisk *disk);
void srp_domain_put(struct srp_domain *domain);

extern struct workqueue_struct *srp_domain_wq;

int srp_domains_init(void);
void srp_domains_exit(void);

#endif
