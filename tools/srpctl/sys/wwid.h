/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Which LUN a disk is, and of which array. */
#ifndef SRPCTL_WWID_H
#define SRPCTL_WWID_H

#include "sys/queue.h"

const char *wwid_of(const struct queue *queue, char wwid[SYSFS_LINE]);
char *wwid_file(const char *directory, const struct queue *queue);
bool wwid_matches(const char *pattern, const char *wwid);
bool same_array(const struct queue *one, const struct queue *other);

#endif
