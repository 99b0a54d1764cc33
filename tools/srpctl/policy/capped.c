// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/capped.h"

/* The charged IOs that the entry's caps allow, of IO like @total's. */
u64 capped_limit(const struct srp_entry *entry, const struct srp_total *total,
		 u64 limit)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		u64 most = srp_entry_cap(entry, cap);
		u64 use = srp_total_use(total, cap);

		if (most != SRP_UNLIMITED && use)
			limit = min(limit, (u64)((double)total->rate *
						 (double)most / (double)use) +
						   1);
	}
	return limit;
}
