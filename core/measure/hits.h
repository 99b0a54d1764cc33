/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_HITS_H
#define SRP_HITS_H

#include "core/region/report.h"

/* A workload's requests that were timed in a short window. */
struct srp_hit_window {
	u32 count, hits;
	u32 late_hits; /* those that took over half of hit_latency */
	u16 most_misses; /* the fraction that the slow tier could have served */
};

/* Start from zero. */
struct srp_hit_meter {
	u32 count, hits; /* since the ratio last changed; old ones fade */
	s64 above,
		below; /* how far hits have lately strayed from that, in fractions */
	u8 suspect; /* windows in a row that showed a queue */
	u8 backoff; /* see struct srp_load */
};

void srp_hit_meter_add(struct srp_hit_meter *meter,
		       const struct srp_hit_window *window);
void srp_hit_meter_read(const struct srp_hit_meter *meter,
			struct srp_load *load);

#endif
