// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A workload's caps on raw bytes and requests: a token bucket for each, kept as
 * the time at which it is next out of debt. An IO goes once all the buckets of
 * its direction are, and is charged afterwards, so its size need not be known.
 */
#include "core/base/caps.h"

#define STEP_SHIFT 20

/* What a bucket holds. QEMU's, which users of <iotune> know, hold as much. */
#define DEPTH_NS (100 * NSEC_PER_MSEC)

/* However low the cap, one IO holds back the next by at most this. */
#define MAX_WAIT_NS (30ULL * NSEC_PER_SEC)

/* The total and the direction's, of bytes and then of requests. */
#define NR_APPLYING 4

static enum srp_cap applying(int i, bool write)
{
	return (i < 2 ? SRP_CAP_BYTES : SRP_CAP_IOPS) + (i % 2 ? 1 + write : 0);
}

static u64 cost_ns(const struct srp_caps *caps, enum srp_cap cap, u32 bytes)
{
	u32 units = cap < SRP_CAP_IOPS ? bytes : SRP_MILLI;

	return min(mul_u64_u32_shr(caps->buckets[cap].step, units, STEP_SHIFT),
		   MAX_WAIT_NS);
}

static u64 rescale(u64 debt_ns, u64 old_step, u64 step)
{
	if ((__uint128_t)debt_ns * step > (__uint128_t)MAX_WAIT_NS * old_step)
		return MAX_WAIT_NS;
	return mul_u64_u64_div_u64(debt_ns, step, old_step);
}

/* A debt stays as many bytes or requests. No rate may be 0. */
void srp_caps_set(struct srp_caps *caps, const struct srp_cap_rates *rates,
		  u64 now)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		struct srp_bucket *bucket = &caps->buckets[cap];
		u64 step = ((u64)NSEC_PER_SEC << STEP_SHIFT) / rates->of[cap];

		if (!step)
			*bucket = (struct srp_bucket){ 0 };
		else if (bucket->due_ns > now)
			bucket->due_ns = now + rescale(bucket->due_ns - now,
						       bucket->step, step);
		bucket->step = step;
	}
}

u64 srp_caps_due(const struct srp_caps *caps, bool write)
{
	u64 due_ns = 0;

	for (int i = 0; i < NR_APPLYING; i++)
		due_ns = max(due_ns, caps->buckets[applying(i, write)].due_ns);
	return due_ns;
}

void srp_caps_charge(struct srp_caps *caps, struct srp_raw_io io, u64 now)
{
	for (int i = 0; i < NR_APPLYING; i++) {
		enum srp_cap cap = applying(i, io.write);
		struct srp_bucket *bucket = &caps->buckets[cap];

		if (!bucket->step)
			continue;
		if (bucket->due_ns + DEPTH_NS < now)
			bucket->due_ns = now - DEPTH_NS;
		bucket->due_ns += cost_ns(caps, cap, io.bytes) +
				  bucket->owed_ns;
		bucket->owed_ns = 0;
	}
}

/* Notes IO that went out of turn. It is paid for with the next that does not. */
void srp_caps_owe(struct srp_caps *caps, struct srp_raw_io io)
{
	for (int i = 0; i < NR_APPLYING; i++) {
		enum srp_cap cap = applying(i, io.write);
		u64 *owed_ns = &caps->buckets[cap].owed_ns;

		*owed_ns = min_t(u64, *owed_ns + cost_ns(caps, cap, io.bytes),
				 SRP_MAX_OWED_NS);
	}
}

/* BIT() of each cap whose bucket is more than half empty. */
u8 srp_caps_drained(const struct srp_caps *caps, u64 now)
{
	u8 drained = 0;

	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (caps->buckets[cap].step &&
		    caps->buckets[cap].due_ns + DEPTH_NS / 2 > now)
			drained |= BIT(cap);
	return drained;
}
