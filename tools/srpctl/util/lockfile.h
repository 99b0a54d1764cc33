/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keeps the srpctl processes of one machine out of each other's way. */
#ifndef SRPCTL_LOCKFILE_H
#define SRPCTL_LOCKFILE_H

#include <stdbool.h>

/* For what lasts until the next boot. */
#define RUN_DIR "/run/srpctl"

int lockfile_take(const char *path);
int lockfile_keep(const char *path, const char *rival);
bool lockfile_is_kept(const char *path);

#endif
