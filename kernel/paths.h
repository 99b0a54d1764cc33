/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_PATHS_H
#define SRP_PATHS_H

#include <linux/blkdev.h>

void srp_paths_shuffle(struct gendisk *head);
void srp_paths_watch(struct gendisk *any);
void srp_paths_exit(void);

#endif
