/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DEVICE_H
#define SRP_DEVICE_H

#include "kernel/control/control.h"
#include "kernel/io/hook.h"
#include "kernel/io/release.h"

struct srp_files;

/* The scheduler on one queue. */
struct srp_device {
	struct srp_queue sq;
	struct srp_workloads workloads;
	struct srp_config config;
	struct srp_releaser releaser;
	struct srp_hook hook;
	struct srp_member member;
	struct srp_control control;

	struct gendisk *disk; /* not to be used after the elevator's exit */
	struct request_queue *q; /* of which it holds a reference */
	u64 diskseq; /* a queue can outlive its disk, and get another */
	char disk_name[DISK_NAME_LEN];
	struct srp_files *files; /* see srp_sysfs.c */
	struct delayed_work start_work;
	struct delayed_work end_work;
	struct list_head parked; /* see srp_device_detach() */
	bool attached; /* parked_lock guards both */
};

struct srp_device *srp_device_attach(struct gendisk *disk,
				     struct rq_qos_ops *ops);
void srp_device_detach(struct srp_device *device);
int srp_devices_init(void);
void srp_devices_exit(void);

#endif
