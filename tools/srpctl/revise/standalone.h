/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The policy of a disk that has no region, kept in a file of this machine. */
#ifndef SRPCTL_STANDALONE_H
#define SRPCTL_STANDALONE_H

#include "region/region.h"

char *standalone_file(const struct queue *disk);
int standalone_create(const struct queue *disk, const char *file);
char *standalone_text(const struct queue *disk);
int standalone_enforce(const struct queue *disk, const char *text);
int standalone_restore(const struct queue *disk);
int standalone_refuse_join(const struct queue *disk);
int standalone_set_aside(const struct queue *disk);

#endif
