/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A block device's files in sysfs. On failure these set errno, and are silent. */
#ifndef SRPCTL_SYSFS_H
#define SRPCTL_SYSFS_H

#include <limits.h>
#include <sys/types.h>

#include "core/base/limits.h"

/* Enough for any one-line attribute. */
#define SYSFS_LINE 1024

bool sysfs_has(dev_t device, const char *file);
char *sysfs_read_all(dev_t device, const char *file, size_t *len);
int sysfs_read(dev_t device, const char *file, char line[SYSFS_LINE]);
int sysfs_read_number(dev_t device, const char *file, u64 *number);
int sysfs_read_device(dev_t device, const char *file, dev_t *named);
int sysfs_write(dev_t device, const char *file, const char *text);

void sysfs_name(dev_t device, char name[NAME_MAX + 1]);
dev_t sysfs_disk(const char *name);
dev_t sysfs_holder(dev_t device);
dev_t sysfs_partition(dev_t disk);

int write_attribute(const char *path, const char *text);
u64 number_after(const char *line, const char *key);
const char *parse_device(const char *text, dev_t *device);

#endif
