/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A cap, as the limit that it amounts to. */
#ifndef SRPCTL_CAPPED_H
#define SRPCTL_CAPPED_H

#include "core/region/report.h"

u64 capped_limit(const struct srp_entry *entry, const struct srp_total *total,
		 u64 limit);

#endif
