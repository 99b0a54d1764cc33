/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_LOG_READ_H
#define SRPCTL_LOG_READ_H

#include "region/log.h"
#include "region/store.h"

int log_read(const struct region *region, const struct stored *stored,
	     struct log *log);

#endif
