/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From a region's device down to the blk-mq queue that carries its IO. */
#ifndef SRPCTL_QUEUE_H
#define SRPCTL_QUEUE_H

#include <glob.h>

#include "core/region/ondisk.h"
#include "sys/sysfs.h"

#define SECTOR_BYTES 512
/* No real stack of devices is this deep. */
#define MAX_LAYERS 32

struct queue {
	dev_t disk;
	u64 sector; /* where the device that was asked about begins on it */
	char name[NAME_MAX + 1]; /* as in /sys/block */
	char path[NAME_MAX + sizeof("/dev/")];
};

/* A block device, and what queue_find() says of it. */
struct queue_device {
	dev_t device;
	struct queue queue;
};

int queue_find(dev_t device, u64 bytes, struct queue *queue,
	       struct srp_error *why);
bool queue_of_disk(const char *name, struct queue *queue);
struct queue_device *queue_devices(const struct queue *queue, u32 *count);
char *device_path(dev_t device);
bool queue_is_namespace(const struct queue *queue);
void queue_directories(const struct queue *queue, glob_t *found);
int queue_beneath(const char *path, const char *verb, struct queue *queue);

#endif
