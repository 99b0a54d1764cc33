/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The marks of file systems, volume managers and partition tables. */
#ifndef SRPCTL_SIGNATURE_H
#define SRPCTL_SIGNATURE_H

#include "region/region.h"

#define SIGNATURE_NAME_BYTES 64

int signature_find(const struct region *region,
		   char name[SIGNATURE_NAME_BYTES]);
int signature_wipe_all(const struct region *region);

#endif
