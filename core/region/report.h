/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a host tells the others each period: a slot's contents, in memory. */
#ifndef SRP_REPORT_H
#define SRP_REPORT_H

#include "core/base/histogram.h"
#include "core/base/probe.h"
#include "core/policy/policy.h"

/* The flags are stored in the region: never renumber them. */
#define SRP_LOAD_BACKLOGGED BIT(0) /* held back: it would use more */
#define SRP_LOAD_AT_LIMIT BIT(1) /* held back by its own or a pool's limit */
#define SRP_LOAD_MERGED BIT(2) /* the sum of several in one pool */
#define SRP_LOAD_UNTIMED BIT(3) /* polled IO went around the host's depth */
#define SRP_LOAD_CONGESTED BIT(4) /* lower priorities are to yield to it */
#define SRP_LOAD_QUICK BIT(5) /* its IO does not touch the bottleneck */
#define SRP_LOAD_GIVEN_UP BIT(6) /* a shorter queue did not keep its promise */

/* These two are the step's findings, and outlast a period's measuring. */
#define SRP_LOAD_FINDINGS (SRP_LOAD_QUICK | SRP_LOAD_GIVEN_UP)

/* A host numbers its workloads from its default one. */
#define SRP_DEFAULT_LOAD_ID 1

#define SRP_BACKOFF_STEPS 8

/* What a workload has done, since the last step. */
struct srp_tally {
	u64 device_ns;
	u64 bytes[2]; /* read, and written */
	u32 requests[2];
	u32 charged, completed;
	struct srp_bins probed;
};

/* What its host has learnt of a workload by steering: see promise.c. */
struct srp_effort {
	s64 owed_ns; /* of its own reservation: see ledger.c */
	u32 most_depth; /* the most Q at which its promise holds; 0 is any */
	u32 tried_depth,
		tried_ns; /* an earlier Q, and the pace of its IO there */
	u32 shape; /* its tail over its mean latency, in thousandths */
	u32 before, during; /* its IO around the probes, fading */
	u8 rest; /* periods until Q may be cut for it again */
	u8 quick_rest; /* and until it may count as quick again */
};

/* One active workload over the last period. */
struct srp_load {
	u32 id; /* unique on its host; 0 if merged */
	u32 pool_id;
	u32 flags;
	u32 shares;
	u64 reservation; /* a rate, as are the next four */
	u64 limit; /* or SRP_UNLIMITED */
	u64 demand; /* SRP_MAX_RATE if it would take all it can get */
	u64 rate; /* charged IOs delivered */
	u64 raw_rate; /* requests delivered */
	u32 device_ns; /* a request's mean time in the device */
	u32 queue_us; /* and in the scheduler */
	u64 bytes_sec[2]; /* read, and written */
	u64 tuned_bytes_sec; /* its limit while it yields; 0 is none */
	u16 reads, random; /* fractions of its requests */
	u16 hits; /* likewise, or SRP_UNKNOWN */
	u16 hits_error; /* how far chance may have thrown that */
	u8 priority; /* or SRP_NO_PRIORITY */
	u8 pressing; /* BIT() of each cap of a pool that holds it back */

	/* Times in the scheduler and the device together; 0 if unknown. */
	u32 median_us, p99_us;
	u32 tail_us; /* at its percentile */
	u32 target_us; /* for that; 0 is none */
	u16 percentile; /* a fraction */

	u16 credit; /* the fraction that is left of its lowest, if it has any */
	u8 bursting; /* BIT() of each meter that has one */

	/* Known only on its own host. */
	u8 backoff; /* by how many steps it runs below its pace on a tiered LUN */
	u32 nr_streams; /* that were waiting at the last look */
	u32 charge_bytes; /* to a charged IO, lately */
	u32 op_bytes; /* its size_iops_sec */
	u64 sectors; /* a volume's size */
	struct srp_tally tally; /* since the last step */
	struct srp_effort effort;

	/* Not owned, and NULL if unknown. */
	const char *name; /* its cgroup's path, or a volume's title */
	const char *label; /* the text of a struct srp_label */
	const struct srp_histograms *histograms;
	const struct srp_entry *rule; /* good only while its policy is held */
};

/* Whether only the array keeps it from getting more. */
static inline bool srp_load_held(const struct srp_load *load)
{
	return (load->flags & (SRP_LOAD_BACKLOGGED | SRP_LOAD_AT_LIMIT |
			       SRP_LOAD_QUICK)) == SRP_LOAD_BACKLOGGED;
}

#define SRP_HOST_LEFT BIT(0) /* it has given the slot up */
#define SRP_HOST_JOINING BIT(1) /* it has yet to read its slot back */
#define SRP_HOST_SATURATED BIT(2) /* IO waited for the device throughout */
#define SRP_HOST_AT_CEILING BIT(3) /* its driver takes less than its depth */

/* A host's IO over the last few exchanges, without its quick workloads'. */
struct srp_recent {
	u64 rate, raw_rate;
	u32 device_ns;
};

/* Where the search for the array's knee stands: see core/alloc/knee.c. */
struct srp_knee {
	u32 round; /* the latest holds for all; 0 is none */
	u32 depth;
	u32 resume; /* the depth before a trial; 0 outside one */
	u32 calm_ns; /* a charged IO's latency when the array had no queue */
	u16 stride; /* the next move, in thousandths of the depth */
	u16 noise; /* in a probe's gain, likewise */
	u8 shift; /* a probe lasts 2^shift ns */
	u8 falls; /* since the depth last rose */
	u16 base_ms; /* a charged IO's latency with next to no queue of ours */
};

/* Strides of this many thousandths or more mean that the knee may be far off. */
#define SRP_LONG_STRIDE 250

/* What a host was delivered in the probes of this round, and just before them. */
struct srp_gain {
	u64 rates[SRP_NR_MEASURES][SRP_NR_BINS];
	u32 nr_probes;
};

/* A host's books for a pool with a limit or a reservation: see ledger.c. */
struct srp_account {
	u32 pool_id;
	u32 used; /* charged IOs on this host; wraps */
	u64 rate; /* at which that has grown lately */
	/* What the pool is owed on all hosts, in thousandths of a second's worth. */
	s32 under_limit, under_reservation;
};

/* What a host has spent of a pool's credit: see credit.c. */
struct srp_draw {
	u32 pool_id;
	u8 meter;
	u64 spent_ns; /* as a time at the sustained rate */
	/* Lately, in thousandths of that rate. */
	s32 pace; /* at which the draw has grown */
	s32 use; /* by the pool's members on this host */
};

#define SRP_MAX_PACE (1 << 30)

struct srp_report {
	char host[SRP_MAX_HOST_NAME + 1];
	u64 boot_id; /* random, and new at each join */
	u64 sequence;
	u64 policy_generation; /* of the LUN's policy in force there */
	u32 flags;
	u32 period_ms;
	u32 array_depth; /* its view of Q */
	u32 depth; /* its own part of that */
	u32 slowness; /* its device time over the cluster's, in thousandths */
	u64 capacity; /* the rate that it last divided */
	u64 claimed_bytes_sec; /* promised to transfers that run on it */
	u32 nr_claims; /* and how many those are */
	u8 dead[SRP_MAX_HOSTS / 8]; /* the slots that it takes for dead */
	u32 knows; /* SRP_KNOWS_* */
	u32 most_depth; /* the most Q at which its promises hold; 0 is any */
	u64 clock_ns; /* the cluster's clock when it was made */
	struct srp_recent recent;
	struct srp_knee knee;
	struct srp_gain gain;
	u32 nr_loads, room;
	struct srp_load *loads;
	u32 nr_accounts, accounts_room;
	struct srp_account *accounts; /* not owned if it has no room */
	u32 nr_draws, draws_room;
	struct srp_draw *draws; /* likewise */
};

/* For how long its host may be taken to have gone on as it says, at @clock_ns. */
static inline u64 srp_report_age_ns(const struct srp_report *report,
				    u64 clock_ns)
{
	return clamp_t(s64, clock_ns - report->clock_ns, 0,
		       2ULL * report->period_ms * NSEC_PER_MSEC);
}

/* A limit that allows bursts is kept by the workload's own host, with its credit. */
static inline u64 srp_load_plain_limit(const struct srp_load *load)
{
	return load->bursting & BIT(SRP_METER_LIMIT) ? SRP_UNLIMITED :
						       load->limit;
}

static inline bool srp_load_is_volume(const struct srp_load *load)
{
	return load->name && *load->name != '/';
}

static inline bool srp_report_says_dead(const struct srp_report *report,
					u32 slot)
{
	return report->dead[slot / 8] & BIT(slot % 8);
}

/* Whether a host's name may hold this character. */
static inline bool srp_host_char(u8 c)
{
	return c > ' ' && c < 0x7f;
}

/* @part of @whole, or @otherwise if that is nothing. */
static inline u16 srp_fraction(u64 part, u64 whole, u16 otherwise)
{
	if (!whole)
		return otherwise;
	return mul_u64_u64_div_u64(min(part, whole), SRP_WHOLE, whole);
}

static inline u64 srp_part(u64 rate, u32 fraction)
{
	return rate * fraction / SRP_WHOLE;
}

/* @amount times @over / @under, but no more than SRP_MAX_RATE. */
static inline u64 srp_scale(u64 amount, u64 over, u64 under)
{
	if ((__uint128_t)amount * over >= (__uint128_t)SRP_MAX_RATE * under)
		return SRP_MAX_RATE;
	return mul_u64_u64_div_u64(amount, over, under);
}

/* Sums over loads. Start from zero. */
struct srp_total {
	u64 rate, raw_rate;
	u64 bytes_sec[2];
	u64 read_rate, random_rate; /* parts of the raw rate */
	u64 hit_rate,
		rated_rate; /* hits, of the raw rate whose hits are known */
	u64 timed_rate; /* the raw rate whose device time is known */
	__uint128_t device_time, queue_time; /* weighted by raw rate */
};

/* Only the rates and the device time. */
static inline void srp_total_add_times(struct srp_total *total, u64 rate,
				       u64 raw_rate, u32 device_ns)
{
	total->rate += rate;
	total->raw_rate += raw_rate;
	if (!device_ns)
		return;
	total->timed_rate += raw_rate;
	total->device_time += (__uint128_t)raw_rate * device_ns;
}

int srp_report_reserve(struct srp_report *report, u32 nr_loads);
void srp_report_empty(struct srp_report *report, u32 nr_loads);
int srp_report_reserve_books(struct srp_report *report, u32 nr_accounts,
			     u32 nr_draws);
int srp_report_copy(struct srp_report *to, const struct srp_report *from);
void srp_report_release(struct srp_report *report);
void srp_report_shrink(struct srp_report *report, u32 room);
void srp_load_configure(struct srp_load *load, const struct srp_policy *policy,
			const struct srp_entry *rule);
void srp_load_bursts(const struct srp_load *load, struct srp_bursts *bursts);
u64 srp_tally_use(const struct srp_load *load, enum srp_cap meter);
bool srp_load_fares_worse(const struct srp_load *a, const struct srp_load *b);
u64 srp_load_bytes_for(const struct srp_load *load, u64 rate);

void srp_total_add(struct srp_total *total, const struct srp_load *load);
void srp_total_add_host(struct srp_total *total, const struct srp_report *host);
u64 srp_total_use(const struct srp_total *total, enum srp_cap cap);
u64 srp_total_units(const struct srp_total *total, enum srp_cap cap,
		    u32 op_bytes);
u16 srp_total_hits(const struct srp_total *total);
u64 srp_total_device_ns(const struct srp_total *total);
u64 srp_total_queue_ns(const struct srp_total *total);

#endif
