/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_SYSFS_H
#define SRP_SYSFS_H

#include "kernel/control/device.h"

extern struct elv_fs_entry srp_attrs[];

int srp_sysfs_add(struct srp_device *device);
void srp_sysfs_remove(struct srp_device *device);

#endif
