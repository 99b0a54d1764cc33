/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CADENCE_H
#define SRP_CADENCE_H

#include "core/measure/gauge.h"

/* When a host looks at its workloads, and when it exchanges reports. */
struct srp_cadence {
	/* Whoever runs the loop keeps these up to date. */
	u64 period_ns;
	u64 period_start_ns, exchange_start_ns;

	u64 tick_start_ns;
	u64 hurry_until_ns; /* while things are moving */
	u64 woke_ns; /* when a workload woke that has yet to be looked at; or 0 */
	u32 nr_hosts;
};

void srp_cadence_looked(struct srp_cadence *cadence, enum srp_wake wake,
			u64 now);
void srp_cadence_hurry(struct srp_cadence *cadence, u64 now);
bool srp_cadence_can_hurry(const struct srp_cadence *cadence);
u64 srp_cadence_quick_exchange_ns(const struct srp_cadence *cadence);
u64 srp_cadence_exchange_ns(const struct srp_cadence *cadence, u64 now);
u64 srp_cadence_next_tick_ns(const struct srp_cadence *cadence);
bool srp_cadence_exchange_due(const struct srp_cadence *cadence, u64 now);
u64 srp_cadence_least_ns(const struct srp_cadence *cadence);

static inline bool srp_cadence_hurried(const struct srp_cadence *cadence,
				       u64 now)
{
	return now < cadence->hurry_until_ns;
}

#endif
