/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_DEMAND_H
#define SRP_DEMAND_H

#include "core/alloc/pool.h"

/* A workload's counters, which only grow. */
struct srp_usage {
	u64 requests, charged; /* dispatched */
	u64 writes, bytes[2]; /* of those; bytes read, and written */
	u64 queue_ns; /* what those spent in the scheduler */
	u64 completed, device_ns;
	u64 backlog_ns; /* time for which any request was waiting */
	u64 untimed; /* polled requests, which end when their submitter looks */
};

struct srp_sample {
	struct srp_usage usage;
	u64 time_ns;
	u32 nr_streams; /* that are waiting */
	bool outstanding; /* a request is waiting or in the device */
	u16 credit; /* see srp_caps_credit() */
	u8 drained; /* see srp_caps_drained() */
};

bool srp_sample_idle(const struct srp_sample *from,
		     const struct srp_sample *to);
bool srp_demand_measure(struct srp_load *load, const struct srp_rates *rates,
			const struct srp_sample *from,
			const struct srp_sample *to);
void srp_demand_end(struct srp_load *load);
void srp_demand_revise(struct srp_load *load, const struct srp_rates *rates,
		       const struct srp_sample *from,
		       const struct srp_sample *to);
void srp_demand_capped(struct srp_load *load, u8 *pressed,
		       const struct srp_sample *from,
		       const struct srp_sample *to);
void srp_demand_weigh(struct srp_load *load, const struct srp_sample *from,
		      const struct srp_sample *to);

#endif
