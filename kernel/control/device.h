/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_HOST_H
#define SRP_HOST_H

#include "kernel/control/control.h"

struct srp_files;

/* The scheduler on one queue. */
struct srp_host {
	struct srp_queue sq;
	struct srp_workloads workloads;
	struct srp_config config;
	struct rq_qos rqos;
	struct srp_member member;
	struct srp_control control;

	struct gendisk *disk; /* not to be used after the elevator's exit */
	char disk_name[DISK_NAME_LEN];
	struct srp_files *files; /* see srp_sysfs.c */
	struct delayed_work start_work;
	struct delayed_work end_work;
	struct list_head parked; /* see srp_host_detach() */
	u64 diskseq;
};

struct srp_host *srp_host_attach(struct gendisk *disk);
void srp_host_detach(struct srp_host *host);
int srp_hosts_init(void);
void srp_hosts_exit(void);

#endif
