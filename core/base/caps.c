// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A workload's caps on raw bytes and requests: a token bucket for each, kept as
 * the time at which it is next out of debt. An IO goes once all the buckets of
 * its direction are, and is charged afterwards, so its size need not be known.
 *
 * A meter that allows bursts has two buckets, as in QEMU: a deep one that holds its
 * credit and fills at the sustained rate, and a common one for its peak.
 */
#include "core/base/caps.h"

#define STEP_SHIFT 20

/* What a bucket holds. QEMU's, which users of <iotune> know, hold as much. */
#define DEPTH_NS (100 * NSEC_PER_MSEC)

/* However low the cap, one IO holds back the next by at most this. */
#define MAX_WAIT_NS (30ULL * NSEC_PER_SEC)

/* The total and the direction's, of bytes and then of requests; and the limit. */
#define NR_APPLYING_CAPS 4
#define NR_APPLYING_METERS 5

static enum srp_cap applying(int i, bool write)
{
	if (i == NR_APPLYING_CAPS)
		return SRP_METER_LIMIT;
	return (i < 2 ? SRP_CAP_BYTES : SRP_CAP_IOPS) + (i % 2 ? 1 + write : 0);
}

static u64 units_of(const struct srp_caps *caps, enum srp_cap meter,
		    struct srp_raw_io io)
{
	if (meter < SRP_CAP_IOPS)
		return io.bytes;
	if (meter == SRP_METER_LIMIT)
		return io.cost * SRP_MILLI;
	if (caps->op_bytes && io.bytes > caps->op_bytes)
		return io.bytes * SRP_MILLI / caps->op_bytes;
	return SRP_MILLI;
}

static u64 cost_ns(const struct srp_bucket *bucket, u64 units)
{
	return min_t(__uint128_t,
		     (__uint128_t)bucket->step * units >> STEP_SHIFT,
		     MAX_WAIT_NS);
}

/* A debt stays as many bytes or requests, up to @most_ns. */
static void set_rate(struct srp_bucket *bucket, u64 rate, u64 most_ns, u64 now)
{
	u64 step = ((u64)NSEC_PER_SEC << STEP_SHIFT) / rate;
	u64 debt_ns = bucket->due_ns - now;

	if (!step)
		*bucket = (struct srp_bucket){ 0 };
	else if (bucket->due_ns > now &&
		 (__uint128_t)debt_ns * step >
			 (__uint128_t)most_ns * bucket->step)
		bucket->due_ns = now + most_ns;
	else if (bucket->due_ns > now)
		bucket->due_ns = now + mul_u64_u64_div_u64(debt_ns, step,
							   bucket->step);
	bucket->step = step;
}

/* No rate may be 0. */
void srp_caps_set(struct srp_caps *caps, const struct srp_cap_rates *rates,
		  u64 now)
{
	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		set_rate(&caps->buckets[cap], rates->of[cap], MAX_WAIT_NS, now);
}

/* The credit is @seconds at the peak. In QEMU, one second's may go all at once. */
struct srp_burst srp_burst_of(u64 rate, u64 peak, u32 seconds)
{
	struct srp_burst burst = { rate, max(peak, rate), SRP_MAX_CREDIT_NS };
	u64 credit = burst.peak * seconds;

	if (credit / rate < SRP_MAX_CREDIT_NS / NSEC_PER_SEC)
		burst.credit_ns = mul_u64_u64_div_u64(credit, NSEC_PER_SEC,
						      rate);
	if (seconds == 1)
		burst.peak = SRP_UNLIMITED;
	return burst;
}

/* What has been spent stays spent. */
void srp_caps_set_bursts(struct srp_caps *caps, const struct srp_bursts *bursts,
			 u64 now)
{
	caps->op_bytes = bursts->op_bytes;
	caps->bursting = bursts->meters;
	for (int meter = 0; meter < SRP_NR_METERS; meter++) {
		const struct srp_burst *burst = &bursts->of[meter];
		struct srp_credit *credit = &caps->credits[meter];
		u64 over_ns = credit->spent.due_ns -
			      min(credit->spent.due_ns, now + credit->whole_ns);

		if (!(bursts->meters & BIT(meter))) {
			*credit = (struct srp_credit){ 0 };
			continue;
		}
		credit->whole_ns = burst->credit_ns;
		set_rate(&credit->peak, burst->peak, MAX_WAIT_NS, now);
		set_rate(&credit->spent, burst->rate,
			 burst->credit_ns + over_ns, now);
	}
}

static u64 credit_due(const struct srp_credit *credit)
{
	u64 back_ns = credit->spent.due_ns;

	return max(credit->peak.due_ns,
		   back_ns - min(back_ns, credit->whole_ns));
}

u64 srp_caps_due(const struct srp_caps *caps, bool write)
{
	u64 due_ns = 0;

	for (int i = 0; i < NR_APPLYING_CAPS; i++)
		due_ns = max(due_ns, caps->buckets[applying(i, write)].due_ns);
	for (int i = 0; caps->bursting && i < NR_APPLYING_METERS; i++)
		due_ns = max(due_ns,
			     credit_due(&caps->credits[applying(i, write)]));
	return due_ns;
}

/* The bucket is full when it is due at @full_ns. */
static void charge(struct srp_bucket *bucket, u64 units, u64 full_ns)
{
	if (!bucket->step)
		return;
	bucket->due_ns = max(bucket->due_ns, full_ns) + cost_ns(bucket, units) +
			 bucket->owed_ns;
	bucket->owed_ns = 0;
}

void srp_caps_charge(struct srp_caps *caps, struct srp_raw_io io, u64 now)
{
	u64 full_ns = now - min_t(u64, now, DEPTH_NS);

	for (int i = 0; i < NR_APPLYING_METERS; i++) {
		enum srp_cap meter = applying(i, io.write);
		u64 units = units_of(caps, meter, io);

		if (meter < SRP_NR_CAPS)
			charge(&caps->buckets[meter], units, full_ns);
		if (caps->bursting & BIT(meter)) {
			charge(&caps->credits[meter].peak, units, full_ns);
			charge(&caps->credits[meter].spent, units, now);
		}
	}
}

static void owe(struct srp_bucket *bucket, u64 units)
{
	bucket->owed_ns = min_t(u64, bucket->owed_ns + cost_ns(bucket, units),
				SRP_MAX_OWED_NS);
}

/* Notes IO that went out of turn. It is paid for with the next that does not. */
void srp_caps_owe(struct srp_caps *caps, struct srp_raw_io io)
{
	for (int i = 0; i < NR_APPLYING_METERS; i++) {
		enum srp_cap meter = applying(i, io.write);
		u64 units = units_of(caps, meter, io);

		if (meter < SRP_NR_CAPS)
			owe(&caps->buckets[meter], units);
		owe(&caps->credits[meter].spent, units);
	}
}

/* BIT() of each cap whose bucket is more than half empty, and SRP_BY_CREDIT. */
u8 srp_caps_drained(const struct srp_caps *caps, u64 now)
{
	u8 drained = 0;

	for (int cap = 0; cap < SRP_NR_CAPS; cap++)
		if (caps->buckets[cap].step &&
		    caps->buckets[cap].due_ns + DEPTH_NS / 2 > now)
			drained |= BIT(cap);
	for (int meter = 0; meter < SRP_NR_METERS; meter++)
		if (caps->bursting & BIT(meter) &&
		    credit_due(&caps->credits[meter]) + DEPTH_NS / 2 > now)
			drained |= SRP_BY_CREDIT;
	return drained;
}

/* The fraction that is left of its lowest credit. */
u16 srp_caps_credit(const struct srp_caps *caps, u64 now)
{
	u16 least = SRP_WHOLE;

	for (int meter = 0; meter < SRP_NR_METERS; meter++) {
		const struct srp_credit *credit = &caps->credits[meter];

		if (credit->spent.due_ns > now)
			least = min_t(u16, least,
				      srp_credit_left(credit->spent.due_ns -
							      now,
						      credit->whole_ns));
	}
	return least;
}
