// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/region/report.h"

/* Smaller IOs, and discards, do not earn a floor in bytes any more IOPS. */
#define LEAST_RESERVED_BYTES 4096ULL

/* Makes room for @nr_loads, and keeps those that are there. */
int srp_report_reserve(struct srp_report *report, u32 nr_loads)
{
	struct srp_load *loads;
	u32 room;

	if (nr_loads <= report->room)
		return 0;
	room = max(nr_loads + nr_loads / 4, 2 * report->room);
	/* No peer's report grows past a full slot. */
	if (nr_loads <= SRP_MAX_SLOT_WORKLOADS)
		room = min_t(u32, room, SRP_MAX_SLOT_WORKLOADS);
	loads = kvcalloc(room, sizeof(*loads), GFP_KERNEL);
	if (!loads)
		return -ENOMEM;
	if (report->nr_loads)
		memcpy(loads, report->loads, report->nr_loads * sizeof(*loads));
	kvfree(report->loads);
	report->loads = loads;
	report->room = room;
	return 0;
}

/* Empties the report, and frees its room unless that suits @nr_loads. */
void srp_report_empty(struct srp_report *report, u32 nr_loads)
{
	if (!srp_room_suits(report->room, nr_loads)) {
		kvfree(report->loads);
		report->loads = NULL;
		report->room = 0;
	}
	report->nr_loads = 0;
}

/* Returns a new array in place of one that lacks the room, memory permitting. */
static void *with_room(void *array, u32 *room, u32 nr, size_t size)
{
	void *larger;

	if (nr <= *room)
		return array;
	larger = kvcalloc(nr, size, GFP_KERNEL);
	if (!larger)
		return array;
	kvfree(array);
	*room = nr;
	return larger;
}

/* Makes room for accounts and draws, and may forget those that are there. */
int srp_report_reserve_books(struct srp_report *report, u32 nr_accounts,
			     u32 nr_draws)
{
	report->accounts = with_room(report->accounts, &report->accounts_room,
				     nr_accounts, sizeof(*report->accounts));
	report->draws = with_room(report->draws, &report->draws_room, nr_draws,
				  sizeof(*report->draws));
	if (nr_accounts > report->accounts_room ||
	    nr_draws > report->draws_room)
		return -ENOMEM;
	return 0;
}

int srp_report_copy(struct srp_report *to, const struct srp_report *from)
{
	struct srp_report copy = *from;

	srp_report_empty(to, from->nr_loads);
	if (srp_report_reserve(to, from->nr_loads) ||
	    srp_report_reserve_books(to, from->nr_accounts, from->nr_draws))
		return -ENOMEM;
	copy.accounts = to->accounts;
	copy.accounts_room = to->accounts_room;
	for (u32 i = 0; i < from->nr_accounts; i++)
		copy.accounts[i] = from->accounts[i];
	copy.draws = to->draws;
	copy.draws_room = to->draws_room;
	for (u32 i = 0; i < from->nr_draws; i++)
		copy.draws[i] = from->draws[i];
	copy.loads = to->loads;
	copy.room = to->room;
	for (u32 i = 0; i < from->nr_loads; i++)
		copy.loads[i] = from->loads[i];
	*to = copy;
	return 0;
}

void srp_report_release(struct srp_report *report)
{
	kvfree(report->loads);
	if (report->accounts_room)
		kvfree(report->accounts);
	if (report->draws_room)
		kvfree(report->draws);
	memset(report, 0, sizeof(*report));
}

/* Until a workload has been measured, its IOs are taken for 32 KiB each. */
static u64 charge_bytes(const struct srp_load *load)
{
	return load->charge_bytes ?: BIT(SRP_COST_SHIFT) / 2;
}

/* The bytes a second that come with @rate, at the workload's size of IO. */
u64 srp_load_bytes_for(const struct srp_load *load, u64 rate)
{
	return rate * charge_bytes(load) / SRP_MILLI;
}

/* A rule's own priority, or else that of the nearest pool that has one. */
static u8 priority_of(const struct srp_policy *policy,
		      const struct srp_entry *entry)
{
	const struct srp_entry *pools = policy->pools.entries;

	while (entry->value[SRP_KEY_PRIORITY] == SRP_NO_PRIORITY &&
	       entry != pools)
		entry = &pools[entry->pool];
	return entry->value[SRP_KEY_PRIORITY];
}

static u64 inherited(const struct srp_policy *policy,
		     const struct srp_entry *entry, enum srp_key key)
{
	return srp_entry_source(policy, entry, key)->value[key];
}

/* In whole IOPS. A GiB has 2^21 sectors, and a key counts hundredths. */
static u64 for_size(const struct srp_load *load, u64 per_gib)
{
	return srp_scale(load->sectors, per_gib, 100ULL << 21);
}

/*
 * With a key per GiB, the rule's limit is the ceiling and its reservation the floor.
 * A host's own rule can be handed such a key by the LUN's profile, and have no size.
 */
static void size_up(const struct srp_load *load, u64 *reservation, u64 *limit)
{
	const u64 *value = load->rule->value;

	if (!load->sectors)
		return;
	if (value[SRP_KEY_LIMIT_PER_GIB])
		*limit = min(max(for_size(load, value[SRP_KEY_LIMIT_PER_GIB]),
				 max(*reservation, 1ULL)),
			     min(*limit, SRP_MAX_IOPS));
	*reservation =
		max(*reservation,
		    min(for_size(load, value[SRP_KEY_RESERVATION_PER_GIB]),
			*limit));
}

/* Some settings depend on the load's hit ratio, its size of IO, and its own size. */
void srp_load_configure(struct srp_load *load, const struct srp_policy *policy,
			const struct srp_entry *rule)
{
	u64 iops = srp_entry_iops(rule, SRP_KEY_RESERVATION, load->hits);
	u64 limit = srp_entry_iops(rule, SRP_KEY_LIMIT, load->hits);

	load->rule = rule;
	size_up(load, &iops, &limit);
	iops = max(iops,
		   DIV_ROUND_UP(rule->value[SRP_KEY_RESERVED_BYTES],
				max(charge_bytes(load), LEAST_RESERVED_BYTES)));
	load->pool_id = policy->pools.entries[rule->pool].id;
	load->reservation = srp_rate(min(iops, SRP_MAX_IOPS));
	load->limit = srp_rate(limit);
	load->shares = rule->value[SRP_KEY_SHARES];
	load->priority = priority_of(policy, rule);
	load->target_us = inherited(policy, rule, SRP_KEY_TARGET) /
			  NSEC_PER_USEC;
	load->percentile = inherited(policy, rule, SRP_KEY_PERCENTILE);
	load->op_bytes = inherited(policy, rule, SRP_KEY_OP_BYTES);
}

/* Of a load that has been configured. */
void srp_load_bursts(const struct srp_load *load, struct srp_bursts *bursts)
{
	u8 bursting = srp_entry_bursting(load->rule);

	*bursts = (struct srp_bursts){ .op_bytes = load->op_bytes };
	for (int meter = 0; bursting >> meter; meter++) {
		bursts->of[meter] = srp_entry_burst(load->rule, meter,
						    load->limit);
		if (bursts->of[meter].rate)
			bursts->meters |= BIT(meter);
	}
}

/* What the load has used since the last step: a second's worth of a meter's unit. */
u64 srp_tally_use(const struct srp_load *load, enum srp_cap meter)
{
	const struct srp_tally *tally = &load->tally;
	const struct srp_total total = {
		.raw_rate = (tally->requests[0] + tally->requests[1]) *
			    SRP_MILLI,
		.read_rate = tally->requests[0] * SRP_MILLI,
		.bytes_sec = { tally->bytes[0], tally->bytes[1] },
	};

	if (meter == SRP_METER_LIMIT)
		return tally->charged * SRP_MILLI;
	return srp_total_units(&total, meter, load->op_bytes);
}

void srp_total_add(struct srp_total *total, const struct srp_load *load)
{
	srp_total_add_times(total, load->rate, load->raw_rate, load->device_ns);
	total->queue_time += (__uint128_t)load->raw_rate * load->queue_us;
	total->bytes_sec[0] += load->bytes_sec[0];
	total->bytes_sec[1] += load->bytes_sec[1];
	total->read_rate += srp_part(load->raw_rate, load->reads);
	total->random_rate += srp_part(load->raw_rate, load->random);
	if (load->hits != SRP_UNKNOWN) {
		total->rated_rate += load->raw_rate;
		total->hit_rate += srp_part(load->raw_rate, load->hits);
	}
}

void srp_total_add_host(struct srp_total *total, const struct srp_report *host)
{
	for (u32 i = 0; i < host->nr_loads; i++)
		srp_total_add(total, &host->loads[i]);
}

/* The kernel has no 128-bit division. Rounding never makes the mean larger. */
static u64 mean(__uint128_t sum, u64 weight)
{
	for (; sum >> 64; sum >>= 1)
		weight = DIV_ROUND_UP(weight, 2);
	return weight ? (u64)sum / weight : 0;
}

/* In the unit of struct srp_cap_rates. */
u64 srp_total_use(const struct srp_total *total, enum srp_cap cap)
{
	const u64 use[SRP_NR_CAPS] = {
		[SRP_CAP_BYTES] = total->bytes_sec[0] + total->bytes_sec[1],
		[SRP_CAP_READ_BYTES] = total->bytes_sec[0],
		[SRP_CAP_WRITE_BYTES] = total->bytes_sec[1],
		[SRP_CAP_IOPS] = total->raw_rate,
		[SRP_CAP_READ_IOPS] = total->read_rate,
		[SRP_CAP_WRITE_IOPS] = total->raw_rate - total->read_rate,
	};

	return use[cap];
}

/* The same under size_iops_sec, which is exact if all requests are larger, or none. */
u64 srp_total_units(const struct srp_total *total, enum srp_cap cap,
		    u32 op_bytes)
{
	u64 use = srp_total_use(total, cap);

	if (cap < SRP_CAP_IOPS || !op_bytes)
		return use;
	return max(use, srp_scale(srp_total_use(total, cap - SRP_CAP_IOPS),
				  SRP_MILLI, op_bytes));
}

u16 srp_total_hits(const struct srp_total *total)
{
	return srp_fraction(total->hit_rate, total->rated_rate, SRP_UNKNOWN);
}

u64 srp_total_device_ns(const struct srp_total *total)
{
	return mean(total->device_time, total->timed_rate);
}

u64 srp_total_queue_ns(const struct srp_total *total)
{
	return mean(total->queue_time * NSEC_PER_USEC, total->raw_rate);
}

static int by_pool(const void *left, const void *right)
{
	const struct srp_load *a = left, *b = right;

	return (a->pool_id > b->pool_id) - (a->pool_id < b->pool_id);
}

static int busiest_first(const void *left, const void *right)
{
	const struct srp_load *a = left, *b = right;

	if (a->demand != b->demand)
		return a->demand > b->demand ? -1 : 1;
	return (a->id > b->id) - (a->id < b->id);
}

/* Whether @a is further past its target, or nearer to it. Any beats none. */
bool srp_load_fares_worse(const struct srp_load *a, const struct srp_load *b)
{
	if (!a->target_us != !b->target_us)
		return a->target_us;
	return (u64)a->tail_us * (b->target_us ?: 1) >
	       (u64)b->tail_us * (a->target_us ?: 1);
}

/* One load that asks for what @nr loads do together. */
static struct srp_load merge(const struct srp_load *loads, u32 nr)
{
	struct srp_load sum = { .flags = SRP_LOAD_MERGED | SRP_LOAD_QUICK,
				.pool_id = loads->pool_id,
				.priority = SRP_NO_PRIORITY };
	const struct srp_load *worst = loads;
	struct srp_total total = { 0 };
	u64 shares = 0;

	for (u32 i = 0; i < nr; i++) {
		u64 ceiling = min(loads[i].demand,
				  srp_load_plain_limit(&loads[i]));

		sum.demand += ceiling;
		sum.reservation += min(loads[i].reservation, ceiling);
		sum.flags |= loads[i].flags &
			     (SRP_LOAD_BACKLOGGED | SRP_LOAD_UNTIMED);
		if (!(loads[i].flags & SRP_LOAD_QUICK))
			sum.flags &= ~SRP_LOAD_QUICK;
		if (srp_load_fares_worse(&loads[i], worst))
			worst = &loads[i];
		sum.median_us = max(sum.median_us, loads[i].median_us);
		sum.p99_us = max(sum.p99_us, loads[i].p99_us);
		sum.pressing |= loads[i].pressing;
		if (loads[i].flags & SRP_LOAD_CONGESTED) {
			sum.flags |= SRP_LOAD_CONGESTED;
			sum.priority = min(sum.priority, loads[i].priority);
		}
		if (loads[i].pool_id != sum.pool_id)
			sum.pool_id = 0;
		shares += loads[i].shares;
		srp_total_add(&total, &loads[i]);
	}
	sum.demand = min(sum.demand, SRP_MAX_RATE);
	sum.reservation = min(sum.reservation, SRP_MAX_RATE);
	sum.limit = SRP_UNLIMITED;
	sum.shares = min_t(u64, shares, SRP_MAX_MERGED_SHARES);
	sum.rate = min(total.rate, SRP_MAX_RATE);
	sum.raw_rate = min(total.raw_rate, SRP_MAX_RATE);
	sum.device_ns = srp_total_device_ns(&total);
	sum.queue_us = srp_total_queue_ns(&total) / NSEC_PER_USEC;
	sum.bytes_sec[0] = min(total.bytes_sec[0], SRP_MAX_BYTES_SEC);
	sum.bytes_sec[1] = min(total.bytes_sec[1], SRP_MAX_BYTES_SEC);
	sum.reads = srp_fraction(total.read_rate, total.raw_rate, 0);
	sum.random = srp_fraction(total.random_rate, total.raw_rate, 0);
	sum.hits = srp_total_hits(&total);
	sum.tail_us = worst->tail_us;
	sum.target_us = worst->target_us;
	sum.percentile = worst->percentile;
	sum.flags |= worst->flags & SRP_LOAD_GIVEN_UP;
	return sum;
}

/*
 * Brings a report down to @room loads, at least one. The busiest stay as they
 * are and the rest are merged by pool. If even the pools do not fit, the last
 * load stands for several, and counts as a child of the root.
 */
void srp_report_shrink(struct srp_report *report, u32 room)
{
	struct srp_load *loads = report->loads;
	u32 nr = report->nr_loads, pools = 1, kept;

	if (nr <= room)
		return;
	sort(loads, nr, sizeof(*loads), by_pool, NULL);
	for (u32 i = 1; i < nr; i++)
		pools += loads[i].pool_id != loads[i - 1].pool_id;
	kept = room - min(pools, room);
	sort(loads, nr, sizeof(*loads), busiest_first, NULL);
	sort(loads + kept, nr - kept, sizeof(*loads), by_pool, NULL);

	for (u32 first = kept, end; first < nr; first = end) {
		for (end = first + 1; end < nr; end++)
			if (by_pool(&loads[first], &loads[end]) &&
			    kept + 1 < room)
				break;
		loads[kept++] = merge(&loads[first], end - first);
	}
	report->nr_loads = kept;
}
