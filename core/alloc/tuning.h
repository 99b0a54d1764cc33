/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_TUNING_H
#define SRP_TUNING_H

#include "core/alloc/depth.h"

/* What bounds a workload's tuned limit, in bytes a second. */
struct srp_tuning_range {
	u64 least, most;
};

bool srp_load_congested(const struct srp_load *load, u16 busy,
			const struct srp_cap_rates *caps);
u8 srp_congested_priority(const struct srp_report *const *hosts, u32 nr_hosts,
			  const struct srp_array *array);
u64 srp_tune(const struct srp_load *load, u8 congested_priority,
	     struct srp_tuning_range range);

static inline bool srp_load_yields(const struct srp_load *load,
				   u8 congested_priority)
{
	return load->priority != SRP_NO_PRIORITY &&
	       load->priority > congested_priority;
}

#endif
