/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_CAPS_H
#define SRP_CAPS_H

#include "core/base/limits.h"

/* The order is part of the region's format, and that of the policy's keys. */
enum srp_cap {
	SRP_CAP_BYTES,
	SRP_CAP_READ_BYTES,
	SRP_CAP_WRITE_BYTES,
	SRP_CAP_IOPS,
	SRP_CAP_READ_IOPS,
	SRP_CAP_WRITE_IOPS,
	SRP_NR_CAPS
};

/* In bytes, or thousandths of a request, a second; or SRP_UNLIMITED. */
struct srp_cap_rates {
	u64 of[SRP_NR_CAPS];
};

struct srp_bucket {
	u64 due_ns; /* the earliest time at which the next IO may start */
	u64 step; /* how far one unit moves that, in fixed point; 0 is no cap */
	u64 owed_ns; /* for IO that went out of turn */
};

/* Start from zero. */
struct srp_caps {
	struct srp_bucket buckets[SRP_NR_CAPS];
};

/* An IO as the caps see it. */
struct srp_raw_io {
	u32 bytes; /* of data */
	bool write;
};

static inline bool srp_cap_rates_any(const struct srp_cap_rates *rates)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (rates->of[cap] != SRP_UNLIMITED)
			return true;
	return false;
}

void srp_caps_set(struct srp_caps *caps, const struct srp_cap_rates *rates,
		  u64 now);
u64 srp_caps_due(const struct srp_caps *caps, bool write);
void srp_caps_charge(struct srp_caps *caps, struct srp_raw_io io, u64 now);
void srp_caps_owe(struct srp_caps *caps, struct srp_raw_io io);
u8 srp_caps_drained(const struct srp_caps *caps, u64 now);

#endif
