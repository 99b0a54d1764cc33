// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/base/curve.h"

u64 srp_curve_at(const struct srp_curve *curve, u32 hits)
{
	u64 before, after;
	u32 i = 0;

	while (i < curve->nr && curve->hits[i] < hits)
		i++;
	if (!i || i == curve->nr)
		return curve->iops[i ? i - 1 : 0];
	before = hits - curve->hits[i - 1];
	after = curve->hits[i] - hits;
	return (curve->iops[i - 1] * after + curve->iops[i] * before) /
	       (before + after);
}

static u64 misses_at(const struct srp_curve *curve, u32 hits)
{
	return DIV_ROUND_UP(srp_curve_at(curve, hits) * (SRP_WHOLE - hits),
			    SRP_WHOLE);
}

/*
 * The most misses a second that a rising curve allows at any ratio. Between two
 * points the misses are a parabola, which peaks halfway between a ratio of 1 and
 * the ratio at which the line would be 0.
 */
u64 srp_curve_worst_misses(const struct srp_curve *curve)
{
	u64 worst = curve->iops[0];

	for (u32 i = 1; i < curve->nr; i++) {
		s64 from = curve->hits[i - 1], to = curve->hits[i], zero;
		s64 rise = (s64)curve->iops[i] - curve->iops[i - 1];

		if (rise <= 0)
			continue;
		zero = from - curve->iops[i - 1] * (to - from) / rise;
		worst = max(worst,
			    misses_at(curve,
				      clamp((zero + SRP_WHOLE) / 2, from, to)));
	}
	return worst;
}
