/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DEVICE_H
#define SRP_DEVICE_H

#include "kernel/control/control.h"

struct srp_files;

/* The scheduler on one queue. */
struct srp_device {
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
	struct list_head parked; /* see srp_device_detach() */
	u64 diskseq;
};

struct srp_device *srp_device_attach(struct gendisk *disk);
void srp_device_detach(struct srp_device *device);
int srp_devices_init(void);
void srp_devices_exit(void);

#endif
