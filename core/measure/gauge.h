/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_GAUGE_H
#define SRP_GAUGE_H

#include "core/measure/demand.h"

/* Why the control thread is looking. */
enum srp_wake {
	SRP_WAKE_EXCHANGE, /* it has read the peers' reports between periods */
	SRP_WAKE_KICK,
	SRP_WAKE_TICK,
	SRP_WAKE_PERIOD,
};

/* One look at all of a host's workloads. */
struct srp_look {
	enum srp_wake wake;
	u64 least_ns; /* a shorter time says nothing of a workload */
	u64 period_start_ns;
};

/* What is kept of a workload from one look to the next. Start from zero. */
struct srp_gauge {
	struct srp_load load;
	struct srp_rates rates; /* that it is held to */
	struct srp_sample period_start, tick_start;
	u64 device_ns; /* its counters at the last look */
	u64 bytes[2];
	u32 requests[2];
	u32 charged, completed;
	u8 pressed; /* BIT() of each cap that holds it back */
	bool saturated; /* it spent the last period waiting for the device */
};

void srp_gauge_begin(struct srp_gauge *gauge, const struct srp_sample *sample);
void srp_gauge_read(struct srp_gauge *gauge, const struct srp_look *look,
		    const struct srp_sample *sample);

#endif
