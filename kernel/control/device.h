/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DEVICE_H
#define SRP_DEVICE_H

#include "kernel/control/roster.h"
#include "kernel/io/hook.h"

struct srp_files;

/* The elevator of one queue. */
struct srp_device {
	struct srp_port port;
	struct srp_groups groups;
	struct srp_hook hook;
	struct srp_seat seat;

	struct gendisk *disk; /* not to be used after the elevator's exit */
	struct request_queue *q; /* of which it holds a reference */
	struct srp_files *files; /* see srp_sysfs.c */
	struct delayed_work end_work;
	bool is_path; /* of an NVMe namespace */
	bool lingering; /* see srp_device_detach() */
};

/* The disk that users know the LUN by. The elevator must not have exited. */
static inline struct gendisk *srp_device_lun(const struct srp_device *device)
{
	return device->seat.lun->head ?: device->disk;
}

struct srp_device *srp_device_attach(struct gendisk *disk,
				     struct rq_qos_ops *ops);
void srp_device_stop(struct srp_device *device);
void srp_device_detach(struct srp_device *device);

#endif
