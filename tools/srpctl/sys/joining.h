/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Having a queue's scheduler acquire a slot in the region at the queue's sector. */
#ifndef SRPCTL_JOINING_H
#define SRPCTL_JOINING_H

#include "sys/elevator.h"

int join_begin(const struct queue *queue, const char *host);
int join_await(const char *path, const struct queue *queue);

#endif
