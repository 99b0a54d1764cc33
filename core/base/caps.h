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
	SRP_NR_CAPS,
	/* A "meter" is a cap or the limit: what can allow bursts. */
	SRP_METER_LIMIT = SRP_NR_CAPS,
	SRP_NR_METERS
};

/* Beside BIT() of the caps: a workload's own credit, or the peak of its burst. */
#define SRP_BY_CREDIT BIT(SRP_NR_CAPS)

/* In bytes, or thousandths of a request, a second; or SRP_UNLIMITED. */
struct srp_cap_rates {
	u64 of[SRP_NR_CAPS];
};

/* A meter that allows bursts. Rates are in the same units. */
struct srp_burst {
	u64 rate; /* sustained */
	u64 peak; /* SRP_UNLIMITED if the credit may go all at once */
	u64 credit_ns; /* as a time at the sustained rate */
};

/* A workload's own. */
struct srp_bursts {
	u8 meters; /* BIT() of each that is set */
	struct srp_burst of[SRP_NR_METERS];
	u32 op_bytes; /* a larger request counts as several; 0 is none */
};

struct srp_bucket {
	u64 due_ns; /* the earliest time at which the next IO may start */
	u64 step; /* how far one unit moves that, in fixed point; 0 is no cap */
	u64 owed_ns; /* for IO that went out of turn */
};

struct srp_credit {
	struct srp_bucket peak;
	struct srp_bucket spent; /* is due when all of the credit is back */
	u64 whole_ns;
};

/* Start from zero. */
struct srp_caps {
	struct srp_bucket buckets[SRP_NR_CAPS];
	u32 op_bytes;
	u8 bursting; /* BIT() of each credit in use */
	struct srp_credit credits[SRP_NR_METERS];
};

/* An IO as the caps see it. */
struct srp_raw_io {
	u32 bytes; /* of data */
	bool write;
	u32 cost; /* in charged IOs */
};

static inline bool srp_cap_rates_any(const struct srp_cap_rates *rates)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (rates->of[cap] != SRP_UNLIMITED)
			return true;
	return false;
}

/* As a fraction. */
static inline u16 srp_credit_left(u64 spent_ns, u64 whole_ns)
{
	return mul_u64_u64_div_u64(whole_ns - min(spent_ns, whole_ns),
				   SRP_WHOLE, whole_ns);
}

struct srp_burst srp_burst_of(u64 rate, u64 peak, u32 seconds);
void srp_caps_set_bursts(struct srp_caps *caps, const struct srp_bursts *bursts,
			 u64 now);
u16 srp_caps_credit(const struct srp_caps *caps, u64 now);
void srp_caps_set(struct srp_caps *caps, const struct srp_cap_rates *rates,
		  u64 now);
u64 srp_caps_due(const struct srp_caps *caps, bool write);
void srp_caps_charge(struct srp_caps *caps, struct srp_raw_io io, u64 now);
void srp_caps_owe(struct srp_caps *caps, struct srp_raw_io io);
u8 srp_caps_drained(const struct srp_caps *caps, u64 now);

#endif
