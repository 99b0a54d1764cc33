/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DIVVY_H
#define SRP_DIVVY_H

#include "core/base/limits.h"

/* floor <= ceiling, floor <= SRP_MAX_RATE, shares <= SRP_MAX_MERGED_SHARES */
struct srp_portion {
	u64 floor, ceiling;
	u32 shares;
	u64 result;
};

/* Scratch space: srp_divvy() needs two for each portion. */
struct srp_bend {
	u64 rate;
	u32 shares;
	bool at_ceiling;
};

u64 srp_divvy(u64 amount, struct srp_portion *portions, u32 nr,
	      struct srp_bend *bends);
u64 srp_level_times(u64 level, u32 shares);

#endif
