/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CURVE_H
#define SRP_CURVE_H

#include "core/base/limits.h"

/*
 * IOPS as a function of the hit ratio: points by rising ratio, joined by lines.
 * It is level before the first and after the last.
 */
struct srp_curve {
	u32 nr; /* 0 if the setting is a plain number */
	u16 hits[SRP_MAX_POINTS];
	u32 iops[SRP_MAX_POINTS];
};

u64 srp_curve_at(const struct srp_curve *curve, u32 hits);
u64 srp_curve_worst_misses(const struct srp_curve *curve);

#endif
