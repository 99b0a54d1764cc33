// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The region, and all that a host computes from it. An input is a list of steps
 * on a small, sound region. Most overwrite some bytes of one part and then mend
 * its checksum, so that the decoder has to judge the contents.
 */
#include "core/alloc/tiers.h"
#include "core/alloc/tuning.h"
#include "core/control/step.h"
#include "core/region/copies.h"
#include "core/region/peers.h"
#include "core/sched/mclock.h"
#include "fuzz.h"

#define SLOTS 4
#define SLOT_LOADS 100
#define START_LOADS 3
#define SLOT_ACCOUNTS 8
#define MAX_STEPS 12
/* The superblock, the heads, the slots, and one host's names. */
#define PARTS (1 + SRP_POLICY_COPIES + SLOTS + 1)

/* Where every part keeps these. */
#define CRC_AT 8
#define BYTES_AT 12

static const char *const pool_names[] = { "/", "/a", "/a/b", "/a/b/c", "/d" };

struct input {
	const u8 *at, *end;
};

struct world {
	struct srp_super super; /* as formatted */
	u8 *region, *names;
	size_t region_bytes;
	struct srp_policy *policy;
	struct srp_peers peers;
	struct srp_step step;
	struct srp_places places;
	struct srp_effort efforts[SRP_MAX_SLOT_WORKLOADS];
	u64 now;
	u32 steps;
};

static u64 take(struct input *in, int bytes)
{
	u64 value = 0;

	while (bytes-- && in->at < in->end)
		value = value << 8 | *in->at++;
	return value;
}

/* Values of every magnitude are equally likely. */
static u64 take_scaled(struct input *in)
{
	u64 value = take(in, 2);

	return value << take(in, 1) % 49;
}

static void set_policy(struct world *w, const char *text)
{
	struct srp_policy *policy;
	struct srp_error err;

	if (srp_policy_parse(w->policy, text, strlen(text), 0, &policy, &err))
		return;
	must(!srp_policy_link(policy, &err));
	srp_policy_free(w->policy);
	w->policy = policy;
}

static u8 *slot_at(struct world *w, u32 slot)
{
	return w->region + srp_slot_offset(&w->super, slot);
}

static void format(struct world *w)
{
	static const u8 uuid[SRP_UUID_BYTES] = { 1, 2, 3 };
	struct srp_head head = { .generation = 1 };
	struct srp_load loads[START_LOADS];
	struct srp_draw draw = { .spent_ns = NSEC_PER_SEC };
	struct srp_report report = { .host = "host",
				     .nr_draws = 1,
				     .draws = &draw,
				     .knows = SRP_KNOWS_ALL,
				     .period_ms = SRP_DEFAULT_PERIOD_NS /
						  NSEC_PER_MSEC,
				     .recent = { srp_rate(900), srp_rate(600),
						 SRP_DEFAULT_LATENCY_NS },
				     .nr_loads = START_LOADS,
				     .loads = loads };

	set_policy(
		w,
		"pool /a limit=900\npool /a/b reservation=400\n"
		"pool /a/b/c limit=1 limit_max=16000000 limit_max_length=86400\n"
		"pool /d total_bytes_sec=1M total_bytes_sec_max=4M size_iops_sec=1");
	srp_super_init(&w->super, uuid, SLOTS, SLOT_LOADS);
	w->region_bytes = srp_slot_offset(&w->super, SLOTS);
	w->region = calloc(1, w->region_bytes);
	w->names = calloc(1, SRP_BLOCK);
	srp_super_encode(w->region, &w->super);
	srp_head_encode(w->region + srp_head_offset(0), uuid, &head);
	for (u32 slot = 0; slot < SLOTS - 1; slot++) {
		for (u32 i = 0; i < START_LOADS; i++)
			loads[i] = (struct srp_load){
				.id = i + 1,
				.pool_id =
					w->policy->pools.entries[slot + i].id,
				.shares = SRP_DEFAULT_SHARES,
				.limit = SRP_UNLIMITED,
				.demand = srp_rate(500),
				.rate = srp_rate(300),
				.raw_rate = srp_rate(200),
				.device_ns = SRP_DEFAULT_LATENCY_NS,
				.name = "/vm",
			};
		draw.pool_id = loads[START_LOADS - 1].pool_id;
		report.boot_id = slot + 1;
		report.sequence = 1;
		srp_slot_encode(slot_at(w, slot), uuid, &report);
	}
	srp_slot_encode_unused(slot_at(w, SLOTS - 1), uuid);
	srp_names_encode(w->names, SRP_BLOCK, uuid, &report);
}

static u8 *part_at(struct world *w, u32 part, size_t *room)
{
	*room = SRP_BLOCK;
	if (part == PARTS - 1)
		return w->names;
	if (part <= SRP_POLICY_COPIES)
		return w->region + part * SRP_BLOCK;
	*room = w->super.slot_bytes;
	return slot_at(w, part - 1 - SRP_POLICY_COPIES);
}

static void overwrite(struct world *w, struct input *in, bool mend)
{
	size_t room, at;
	u8 *part = part_at(w, take(in, 1) % PARTS, &room);
	u32 word;

	at = take(in, 2) % 768;
	for (u32 len = take(in, 1) % 16 + 1; len--;)
		part[at++] = take(in, 1);
	memcpy(&word, part + BYTES_AT, sizeof(word));
	word = le32_to_cpu(word);
	if (!mend || word < BYTES_AT || word > room)
		return;
	word = cpu_to_le32(srp_crc(part + BYTES_AT, word - BYTES_AT));
	memcpy(part + CRC_AT, &word, sizeof(word));
}

/* A host's next report, which gains copies of one new load. */
static void publish(struct world *w, struct input *in)
{
	u8 *slot = slot_at(w, take(in, 1) % SLOTS);
	u32 pool = take(in, 1) % ARRAY_SIZE(pool_names);
	struct srp_load load = { .pool_id = w->policy->pools.entries[pool].id };
	u32 copies = take(in, 1) % SLOT_LOADS;
	struct srp_report report = {};

	load.flags = take(in, 1);
	load.shares = take_scaled(in);
	load.reservation = take_scaled(in);
	load.limit = take_scaled(in);
	load.demand = take_scaled(in);
	load.rate = take_scaled(in);
	load.raw_rate = take_scaled(in);
	load.device_ns = take_scaled(in);
	load.queue_us = take_scaled(in);
	load.bytes_sec[take(in, 1) % 2] = take_scaled(in);
	load.reads = take(in, 2);
	load.hits = take(in, 2) % (SRP_WHOLE + 2);
	load.hits_error = take_scaled(in);
	load.priority = take(in, 1);
	load.pressing = take(in, 1);
	load.tail_us = take_scaled(in);
	load.target_us = take_scaled(in);
	srp_slot_decode(slot, w->super.slot_bytes, w->super.uuid, &report);
	must(!srp_report_reserve(&report, SLOT_LOADS));
	while (copies-- && report.nr_loads < SLOT_LOADS)
		report.loads[report.nr_loads++] = load;
	report.sequence++;
	srp_slot_fit(&w->super, &report);
	srp_slot_encode(slot, w->super.uuid, &report);
	srp_report_release(&report);
}

/* Small values, and those just short of wrapping. */
static u64 take_wrapping(struct input *in)
{
	return take(in, 1) % 4 ? take_scaled(in) : ~take_scaled(in);
}

static void take_knee(struct srp_knee *knee, struct input *in)
{
	knee->round = take_wrapping(in);
	knee->depth = take_wrapping(in);
	knee->resume = take_wrapping(in);
	knee->calm_ns = take_wrapping(in);
	knee->stride = take(in, 2);
	knee->noise = take(in, 2);
	knee->shift = take(in, 1);
	knee->falls = take(in, 1);
	knee->base_ms = take(in, 2);
}

static void take_account(struct world *w, struct srp_report *report,
			 struct input *in)
{
	u32 pool = take(in, 1) % ARRAY_SIZE(pool_names);
	struct srp_account *account;

	report->nr_accounts %= SLOT_ACCOUNTS;
	account = &report->accounts[report->nr_accounts++];
	account->pool_id = w->policy->pools.entries[pool].id;
	account->used = take_wrapping(in);
	account->rate = take_scaled(in);
	account->under_limit = take_wrapping(in);
	account->under_reservation = take_wrapping(in);
}

/* Changes one group of what the hosts in a mask steer by. */
static void mislead(struct world *w, struct input *in)
{
	struct srp_account accounts[SLOT_ACCOUNTS] = {};
	u32 mask = take(in, 1), group = take(in, 1) % 6;
	const struct input start = *in;

	for (u32 slot = 0; slot < SLOTS; slot++) {
		struct srp_report found = {}, report;

		if (!(mask & BIT(slot)) ||
		    srp_slot_decode(slot_at(w, slot), w->super.slot_bytes,
				    w->super.uuid, &found))
			continue;
		report = found;
		report.accounts = accounts;
		report.nr_accounts = min_t(u32, found.nr_accounts,
					   SLOT_ACCOUNTS);
		for (u32 i = 0; i < report.nr_accounts; i++)
			accounts[i] = found.accounts[i];
		*in = start;
		switch (group) {
		case 0:
			take_knee(&report.knee, in);
			break;
		case 1:
			report.knee = w->step.knee;
			report.gain.nr_probes = take_wrapping(in);
			srp_for_each_bin(unit, bin)
				report.gain.rates[unit][bin] = take_scaled(in);
			break;
		case 2:
			report.recent.rate = take_scaled(in);
			report.recent.raw_rate = take_scaled(in);
			report.recent.device_ns = take_wrapping(in);
			break;
		case 3:
			take_account(w, &report, in);
			break;
		case 4:
			report.clock_ns = take_wrapping(in);
			break;
		default:
			report.flags ^= take(in, 1) & SRP_HOST_SATURATED;
			report.knows = take(in, 1);
			report.most_depth = take_wrapping(in);
		}
		report.sequence++;
		srp_slot_fit(&w->super, &report);
		srp_slot_encode(slot_at(w, slot), w->super.uuid, &report);
		srp_report_release(&found);
	}
}

static void change_policy(struct world *w, struct input *in)
{
	static const char *const keys[] = { "reservation",    "limit",
					    "shares",	      "total_bytes_sec",
					    "write_iops_sec", "min_bytes_sec",
					    "priority" };
	const char *pool = pool_names[take(in, 1) % ARRAY_SIZE(pool_names)];
	const char *key = keys[take(in, 1) % ARRAY_SIZE(keys)];
	u64 value = min(take_scaled(in), SRP_MAX_IOPS);
	char line[80];

	if (take(in, 1) % 8 == 1)
		snprintf(line, sizeof(line),
			 "lun fast_iops=%llu slow_iops=%llu", value,
			 min(take_scaled(in), SRP_MAX_IOPS));
	else if (take(in, 1) % 4)
		snprintf(line, sizeof(line), "pool %s %s=%llu", pool, key,
			 value);
	else if (value)
		snprintf(line, sizeof(line), "lun latency=%lluus", value);
	else
		snprintf(line, sizeof(line), "lun latency=auto");
	set_policy(w, line);
}

static void check_names(struct world *w, const struct srp_report *host)
{
	struct srp_report copy = {};

	must(!srp_report_copy(&copy, host));
	srp_names_decode(w->names, SRP_BLOCK, w->super.uuid, &copy);
	for (u32 i = 0; i < copy.nr_loads; i++)
		must(!copy.loads[i].name ||
		     strlen(copy.loads[i].name) < SRP_BLOCK);
	srp_report_shrink(&copy, 2);
	must(copy.nr_loads <= 2);
	srp_report_release(&copy);
	for (const char *c = host->host; *c; c++)
		must(srp_host_char(*c));
}

static void check_rates(const struct srp_tree *tree, u64 now)
{
	struct srp_mclock mc = {};
	struct srp_tags tags = { .lends = true };
	struct srp_flow flow = { .tags = &tags };
	struct srp_stream stream = {};
	u64 sum = 0;

	for (u32 i = tree->nr_pools; i < tree->nr_nodes; i++) {
		const struct srp_node *node = &tree->nodes[i];
		struct srp_rates rates = srp_node_rates(tree, node);

		sum += node->dynamic[SRP_ENTITLED];
		must(node->dynamic[SRP_ENTITLED] <= node->load->limit);
		must(rates.reservation && rates.reservation <= rates.limit);
		must(rates.weight && rates.weight <= SRP_MAX_RATE);
		must(rates.limit <= node->load->limit);
		srp_mclock_set_rates(&mc, &flow, &rates, SRP_MAX_BURST, now);
		srp_mclock_wake(&mc, &flow, &stream, now);
		srp_mclock_charge(&mc, (struct srp_turn){ &flow, i % 2 },
				  srp_cost(U32_MAX, true), SRP_BACKLOG_NONE,
				  now);
	}
	must(sum <= tree->capacity);
}

static void check_grants(const struct srp_step *step, u64 now)
{
	const struct srp_tuning_range any = { 0, SRP_UNLIMITED };
	struct srp_caps caps = {};

	for (u32 i = 0; i < step->own.nr_loads; i++) {
		srp_caps_set(&caps, &step->grants[i].caps, now);
		srp_caps_charge(&caps,
				(struct srp_raw_io){ U32_MAX, i % 2, 1 << 17 },
				now);
		must(step->grants[i].tuned_bytes_sec <= SRP_MAX_BYTES_SEC);
		must(srp_tune(&step->own.loads[i], 0, any) <=
		     SRP_MAX_BYTES_SEC);
	}
}

static void check_depths(const struct world *w, u32 host)
{
	const struct srp_step *step = &w->step;
	struct srp_depths depths = srp_host_depths(&step->tree, host,
						   step->array.depth);

	must(depths.shared && depths.probing >= depths.shared);
	must(step->tree.any_quick || depths.shared <= step->array.depth);
	must(depths.reserved >= depths.shared);
	depths = srp_tiers_depths(&step->tree, host, w->policy);
	must(depths.shared && depths.reserved <= SRP_MAX_DEPTH);
}

static void check_places(struct world *w)
{
	struct srp_places *places = &w->places;

	srp_places_set(places, &w->step.window, 1024, w->now);
	srp_places_settle(places, w->now, w->now);
	must(places->depth && places->phase.until_ns > w->now);
	must(srp_places_all(places) >= srp_places_shared(places));
}

/* What only the own host knows: the slot stands for the rest of its report. */
static void recall(struct world *w, struct srp_load *load, u32 i,
		   struct srp_bins probed)
{
	u64 us = (w->now - w->step.last_ns) / NSEC_PER_USEC;
	u32 completed = load->raw_rate * us / NSEC_PER_SEC;

	load->rule = srp_policy_match(w->policy, "/", 1);
	load->effort = w->efforts[i];
	load->tally = (struct srp_tally){
		.device_ns = (u64)completed * load->device_ns,
		.bytes = { load->bytes_sec[0], load->bytes_sec[1] },
		.requests = { completed },
		.charged = load->rate * us / NSEC_PER_SEC,
		.completed = completed,
		.probed = probed,
	};
}

static void remember(struct world *w)
{
	for (u32 i = 0; i < w->step.own.nr_loads; i++)
		w->efforts[i] = w->step.grants[i].effort;
}

/* As the first host, if there is any. */
static void take_step(struct world *w, const struct srp_report **hosts, u32 nr,
		      struct input *in)
{
	u32 how = take(in, 1);
	const struct srp_step_input input = {
		.policy = w->policy,
		.own = nr ? hosts[0] : NULL,
		.peers = hosts + 1,
		.nr_peers = nr ? nr - 1 : 0,
		/* Only a host that has had a depth can be cut off. */
		.state = w->places.depth ? SRP_JOINED ^ (how & 3) : SRP_JOINING,
		.now_ns = w->now,
		.exchanged = !(how & BIT(2)),
		.fresh = !(how & (BIT(2) | BIT(3))),
	};
	const struct srp_array *array = &w->step.array;
	struct srp_bins probed;

	srp_for_each_bin(unit, bin)
		probed.of[unit][bin] = take(in, 1) << (how >> 4);
	for (u32 i = 0; nr && i < hosts[0]->nr_loads; i++)
		recall(w, &hosts[0]->loads[i], i, probed);
	must(!srp_step(&w->step, &input));
	must(array->depth && array->depth <= SRP_MAX_DEPTH);
	must(array->capacity && array->capacity <= SRP_MAX_RATE);
	check_rates(&w->step.tree, w->now);
	if (nr) {
		check_grants(&w->step, w->now);
		check_places(w);
		remember(w);
	}
	for (u32 h = 0; h < nr; h++) {
		check_depths(w, h);
		check_names(w, hosts[h]);
	}
}

/* An input that has run out ends a period of the usual length. */
static void run_step(struct world *w, struct input *in)
{
	const struct srp_report *hosts[SRP_MAX_HOSTS];
	struct srp_copies copies;
	struct srp_super super;
	u32 nr = 0;
	int slot;

	w->steps++;
	w->now += take_scaled(in) % (2 * SRP_MAX_PERIOD_NS) ?:
			  SRP_DEFAULT_PERIOD_NS;
	if (srp_super_decode(w->region, &super))
		return;
	srp_copies_find(&copies, w->region + srp_head_offset(0), &super);
	for (u32 i = 0; i < copies.nr; i++)
		must(copies.by_age[i].head.text_bytes <= SRP_MAX_POLICY_BYTES);
	if (srp_slot_offset(&super, super.nr_slots) > w->region_bytes)
		return;
	if (memcmp(&super, &w->peers.super, sizeof(super))) {
		srp_peers_release(&w->peers);
		must(!srp_peers_init(&w->peers, &super, w->now));
	}

	/* A host reads again until this succeeds: twice must be enough. */
	for (int reads = 1; !srp_peers_observe(&w->peers, w->region, w->now,
					       SRP_DEFAULT_PERIOD_NS);
	     reads++)
		must(reads < 2);
	for (u32 i = 0; i < w->peers.window; i++)
		if (srp_peer_live(&w->peers.slots[i]))
			hosts[nr++] = &w->peers.slots[i].report;
	slot = srp_peers_choose(&w->peers, "host");
	if (slot >= 0) {
		must(!srp_peer_live(&w->peers.slots[slot]));
		must(w->peers.slots[slot].status != -ENODATA);
	}
	take_step(w, hosts, nr, in);
}

int LLVMFuzzerTestOneInput(const u8 *data, size_t size)
{
	struct input in = { data, data + size };
	struct world w = {};

	srp_step_init(&w.step);
	format(&w);
	while (in.at < in.end && w.steps < MAX_STEPS) {
		switch (take(&in, 1) % 10) {
		case 0:
		case 1:
			run_step(&w, &in);
			break;
		case 2:
			publish(&w, &in);
			break;
		case 3:
			change_policy(&w, &in);
			break;
		case 4:
		case 5:
			mislead(&w, &in);
			break;
		case 6:
			overwrite(&w, &in, false);
			break;
		default:
			overwrite(&w, &in, true);
		}
	}
	run_step(&w, &in);

	srp_step_release(&w.step);
	srp_peers_release(&w.peers);
	srp_policy_free(w.policy);
	free(w.names);
	free(w.region);
	return 0;
}
