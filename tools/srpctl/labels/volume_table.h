/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Keeping the module's table of volumes true. */
#ifndef SRPCTL_VOLUME_TABLE_H
#define SRPCTL_VOLUME_TABLE_H

#include "labels/volumes.h"

char *volume_label_text(const struct volume *volume);
bool volume_table_is_current(const struct volumes *volumes);
int volume_table_refresh(void);

#endif
