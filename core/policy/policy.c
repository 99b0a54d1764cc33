// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A policy in memory. A change is made to a copy, which is then linked and
 * admitted or else thrown away, so a policy is taken whole or not at all.
 */
#include "core/policy/policy.h"

#define ON_LUN BIT(SRP_LUN)
#define ON_RULE (SRP_RULE_KINDS | BIT(SRP_PROFILE))
#define ON_VOLUME (BIT(SRP_VOLUME) | BIT(SRP_PROFILE))
#define ON_NODE (BIT(SRP_POOL) | ON_RULE)

/* Reports give times in whole microseconds. */
#define MIN_TARGET_NS (10 * NSEC_PER_USEC)
#define MAX_TARGET_NS (10 * NSEC_PER_SEC)

#define BYTES_KEY(name, kinds)                                             \
	{                                                                  \
		name, kinds, SRP_UNIT_BYTES, 0, SRP_MAX_BYTES_SEC, 0, NULL \
	}
#define IOPS_KEY(name, kinds)                                         \
	{                                                             \
		name, kinds, SRP_UNIT_COUNT, 0, SRP_MAX_IOPS, 0, NULL \
	}
#define LENGTH_KEY(name)                                                   \
	{                                                                  \
		name, ON_NODE, SRP_UNIT_COUNT, 1, SRP_MAX_BURST_LENGTH, 1, \
			NULL                                               \
	}
#define PER_GIB_KEY(name)                                                    \
	{                                                                    \
		name, ON_VOLUME, SRP_UNIT_HUNDREDTHS, 0, SRP_MAX_IOPS * 100, \
			0, NULL                                              \
	}
#define BURST_KEYS(meter, KEY, name)                           \
	[SRP_KEY_PEAKS + (meter)] = KEY(name "_max", ON_NODE), \
			 [SRP_KEY_LENGTHS + (meter)] =         \
				 LENGTH_KEY(name "_max_length")
#define CAP_KEYS(cap, KEY, name) \
	[SRP_KEY_CAPS + (cap)] = KEY(name, ON_NODE), BURST_KEYS(cap, KEY, name)

const char *const srp_kind_names[SRP_NR_KINDS] = {
	[SRP_LUN] = "lun",	   [SRP_POOL] = "pool", [SRP_CGROUP] = "cgroup",
	[SRP_PROFILE] = "profile", [SRP_VM] = "vm",	[SRP_POD] = "pod",
	[SRP_VOLUME] = "volume",
};

const struct srp_key_info srp_keys[SRP_NR_KEYS] = {
	[SRP_KEY_LATENCY] = { "latency", ON_LUN, SRP_UNIT_TIME,
			      SRP_MIN_LATENCY_NS, SRP_MAX_LATENCY_NS,
			      SRP_AUTO_LATENCY, "auto" },
	[SRP_KEY_PERIOD] = { "period", ON_LUN, SRP_UNIT_TIME, SRP_MIN_PERIOD_NS,
			     SRP_MAX_PERIOD_NS, SRP_DEFAULT_PERIOD_NS, NULL },
	[SRP_KEY_BANDWIDTH] = BYTES_KEY("bandwidth", ON_LUN),
	[SRP_KEY_FAST_IOPS] = IOPS_KEY("fast_iops", ON_LUN),
	[SRP_KEY_SLOW_IOPS] = IOPS_KEY("slow_iops", ON_LUN),
	[SRP_KEY_HIT_LATENCY] = { "hit_latency", ON_LUN, SRP_UNIT_TIME,
				  SRP_MIN_HIT_LATENCY_NS, SRP_MAX_LATENCY_NS,
				  SRP_DEFAULT_HIT_LATENCY_NS, NULL },
	[SRP_KEY_POOL] = { "pool", ON_RULE, SRP_UNIT_PATH, 0, 0, 0, NULL },
	[SRP_KEY_PROFILE] = { "profile", SRP_RULE_KINDS, SRP_UNIT_NAME, 0, 0, 0,
			      NULL },
	[SRP_KEY_RESERVATION] = IOPS_KEY("reservation", ON_NODE),
	[SRP_KEY_LIMIT] = { "limit", ON_NODE, SRP_UNIT_COUNT_OR_MAX, 1,
			    SRP_MAX_IOPS, SRP_UNLIMITED, NULL },
	[SRP_KEY_SHARES] = { "shares", ON_NODE, SRP_UNIT_COUNT, 1,
			     SRP_MAX_SHARES, SRP_DEFAULT_SHARES, NULL },
	[SRP_KEY_BURST] = { "burst", ON_RULE, SRP_UNIT_COUNT, 0, SRP_MAX_BURST,
			    SRP_DEFAULT_BURST, NULL },
	CAP_KEYS(SRP_CAP_BYTES, BYTES_KEY, "total_bytes_sec"),
	CAP_KEYS(SRP_CAP_READ_BYTES, BYTES_KEY, "read_bytes_sec"),
	CAP_KEYS(SRP_CAP_WRITE_BYTES, BYTES_KEY, "write_bytes_sec"),
	CAP_KEYS(SRP_CAP_IOPS, IOPS_KEY, "total_iops_sec"),
	CAP_KEYS(SRP_CAP_READ_IOPS, IOPS_KEY, "read_iops_sec"),
	CAP_KEYS(SRP_CAP_WRITE_IOPS, IOPS_KEY, "write_iops_sec"),
	[SRP_KEY_MIN_BYTES] = BYTES_KEY("min_bytes_sec", ON_NODE),
	[SRP_KEY_PRIORITY] = { "priority", ON_NODE, SRP_UNIT_COUNT_OR_NONE, 0,
			       SRP_MAX_PRIORITY, SRP_NO_PRIORITY, NULL },
	[SRP_KEY_RESERVED_BYTES] = BYTES_KEY("reserved_bytes_sec", ON_RULE),
	[SRP_KEY_TARGET] = { "latency", ON_NODE, SRP_UNIT_TIME, MIN_TARGET_NS,
			     MAX_TARGET_NS, 0, SRP_NONE },
	[SRP_KEY_PERCENTILE] = { "percentile", ON_NODE, SRP_UNIT_HUNDREDTHS,
				 SRP_WHOLE / 2, SRP_WHOLE - 1,
				 SRP_DEFAULT_PERCENTILE, NULL },
	BURST_KEYS(SRP_METER_LIMIT, IOPS_KEY, "limit"),
	[SRP_KEY_OP_BYTES] = { "size_iops_sec", ON_NODE, SRP_UNIT_BYTES, 0,
			       1U << 30, 0, NULL },
	[SRP_KEY_LIMIT_PER_GIB] = PER_GIB_KEY("limit_per_gib"),
	[SRP_KEY_RESERVATION_PER_GIB] = PER_GIB_KEY("reservation_per_gib"),
};

/* Describes the error, and returns -EINVAL. */
int srp_fail(struct srp_error *err, u32 line, const char *fmt, ...)
{
	va_list args;

	err->line = line;
	va_start(args, fmt);
	vsnprintf(err->text, sizeof(err->text), fmt, args);
	va_end(args);
	return -EINVAL;
}

/* Slots name pools by this, so it is part of the region's format. */
static u32 name_id(const char *name, size_t len)
{
	return ~crc32c(~0U, name, len);
}

static u32 *bucket_of(const struct srp_table *table, u32 id)
{
	return &table->buckets[id & (table->room - 1)];
}

struct srp_entry *srp_table_find_len(const struct srp_table *table,
				     const char *name, size_t len)
{
	u32 id = name_id(name, len);
	u32 next = table->nr ? *bucket_of(table, id) : 0;

	while (next) {
		struct srp_entry *entry = &table->entries[next - 1];

		if (entry->id == id && !strncmp(entry->name, name, len) &&
		    !entry->name[len])
			return entry;
		next = entry->next;
	}
	return NULL;
}

struct srp_entry *srp_table_find(const struct srp_table *table,
				 const char *name)
{
	return srp_table_find_len(table, name, strlen(name));
}

/* A pool that this policy lacks, as a peer's may have, counts as the root. */
u32 srp_policy_pool_by_id(const struct srp_policy *policy, u32 id)
{
	const struct srp_table *pools = &policy->pools;
	u32 next = *bucket_of(pools, id);

	while (next && pools->entries[next - 1].id != id)
		next = pools->entries[next - 1].next;
	return next ? next - 1 : 0;
}

static void chain(struct srp_table *table, u32 index)
{
	struct srp_entry *entry = &table->entries[index];
	u32 *bucket = bucket_of(table, entry->id);

	entry->next = *bucket;
	*bucket = index + 1;
}

static void chain_all(struct srp_table *table)
{
	for (u32 i = 0; i < table->room; i++)
		table->buckets[i] = 0;
	for (u32 i = 0; i < table->nr; i++)
		chain(table, i);
}

static int grow(struct srp_table *table)
{
	u32 room = max(2 * table->room, 8U);
	struct srp_entry *entries = kvcalloc(room, sizeof(*entries),
					     GFP_KERNEL);
	u32 *buckets = kvcalloc(room, sizeof(*buckets), GFP_KERNEL);

	if (!entries || !buckets) {
		kvfree(entries);
		kvfree(buckets);
		return -ENOMEM;
	}
	if (table->nr)
		memcpy(entries, table->entries, table->nr * sizeof(*entries));
	kvfree(table->entries);
	kvfree(table->buckets);
	table->entries = entries;
	table->buckets = buckets;
	table->room = room;
	chain_all(table);
	return 0;
}

static void init_entry(struct srp_entry *entry, enum srp_kind kind)
{
	*entry = (struct srp_entry){ .kind = kind };
	for (int key = 0; key < SRP_NR_KEYS; key++)
		entry->value[key] = srp_keys[key].default_value;
}

/* Appends an entry with the defaults. Earlier entries may move. */
struct srp_entry *srp_table_add(struct srp_table *table, enum srp_kind kind,
				const char *name)
{
	size_t len = strlen(name);
	struct srp_entry *entry;

	if (table->nr == table->room && grow(table))
		return NULL;
	entry = &table->entries[table->nr];
	init_entry(entry, kind);
	entry->name = kmemdup_nul(name, len, GFP_KERNEL);
	if (!entry->name)
		return NULL;
	entry->id = name_id(name, len);
	entry->depth = srp_path_depth(name);
	entry->wild = strpbrk(name, kind == SRP_VM ? "*?:" : "*?");
	chain(table, table->nr++);
	return entry;
}

static void release_entry(struct srp_entry *entry)
{
	kfree(entry->name);
	kfree(entry->pool_name);
	kfree(entry->profile_name);
}

void srp_table_remove(struct srp_table *table, struct srp_entry *entry)
{
	size_t after = --table->nr - (entry - table->entries);

	release_entry(entry);
	memmove(entry, entry + 1, after * sizeof(*entry));
	chain_all(table);
}

/* @kinds has BIT() of each. */
void srp_table_remove_kinds(struct srp_table *table, unsigned int kinds)
{
	u32 kept = 0;

	for (u32 i = 0; i < table->nr; i++) {
		if (BIT(table->entries[i].kind) & kinds)
			release_entry(&table->entries[i]);
		else
			table->entries[kept++] = table->entries[i];
	}
	table->nr = kept;
	chain_all(table);
}

int srp_set_name(char **field, const char *name)
{
	char *copy = kmemdup_nul(name, strlen(name), GFP_KERNEL);

	if (!copy)
		return -ENOMEM;
	kfree(*field);
	*field = copy;
	return 0;
}

/* Gives @to the numbers of @from that it was not given itself. */
void srp_entry_take(struct srp_entry *to, const struct srp_entry *from)
{
	u64 keys = from->given & ~to->given;

	for (int key = 0; keys >> key; key++) {
		if (!(keys & BIT_ULL(key)))
			continue;
		to->value[key] = from->value[key];
		if (srp_takes_curve(key))
			*srp_curve_of(to, key) = *srp_curve_of(from, key);
	}
}

/* The same with all its keys, which then count as given. */
static int inherit(struct srp_entry *to, const struct srp_entry *from)
{
	srp_entry_take(to, from);
	to->given |= from->given;
	if (from->pool_name && !to->pool_name &&
	    srp_set_name(&to->pool_name, from->pool_name))
		return -ENOMEM;
	if (from->profile_name && !to->profile_name)
		return srp_set_name(&to->profile_name, from->profile_name);
	return 0;
}

static int inherit_table(struct srp_table *to, const struct srp_table *from)
{
	for (u32 i = 0; i < from->nr; i++) {
		const struct srp_entry *source = &from->entries[i];
		struct srp_entry *entry = srp_table_find(to, source->name);

		if (!entry)
			entry = srp_table_add(to, source->kind, source->name);
		if (!entry || inherit(entry, source))
			return -ENOMEM;
	}
	return 0;
}

static void release_table(struct srp_table *table)
{
	for (u32 i = 0; i < table->nr; i++)
		release_entry(&table->entries[i]);
	kvfree(table->entries);
	kvfree(table->buckets);
}

void srp_policy_free(struct srp_policy *policy)
{
	if (!policy)
		return;
	release_table(&policy->pools);
	release_table(&policy->profiles);
	release_table(&policy->rules);
	kvfree(policy->index);
	kvfree(policy);
}

static int inherit_policy(struct srp_policy *to, const struct srp_policy *from)
{
	if (inherit(&to->lun, &from->lun) ||
	    inherit_table(&to->pools, &from->pools) ||
	    inherit_table(&to->profiles, &from->profiles))
		return -ENOMEM;
	return inherit_table(&to->rules, &from->rules);
}

/* An unlinked copy of @base, or the empty policy if that is NULL. */
struct srp_policy *srp_policy_new(const struct srp_policy *base)
{
	struct srp_policy *policy = kvcalloc(1, sizeof(*policy), GFP_KERNEL);

	if (!policy)
		return NULL;
	init_entry(&policy->lun, SRP_LUN);
	if (!srp_table_add(&policy->pools, SRP_POOL, "/") ||
	    (base && inherit_policy(policy, base))) {
		srp_policy_free(policy);
		return NULL;
	}
	return policy;
}

/* The LUN's policy with a host's own rules laid over it, unlinked. */
struct srp_policy *srp_policy_overlay(const struct srp_policy *lun,
				      const struct srp_policy *local)
{
	struct srp_policy *policy = srp_policy_new(NULL);

	if (!policy || inherit_table(&policy->rules, &local->rules) ||
	    inherit_policy(policy, lun)) {
		srp_policy_free(policy);
		return NULL;
	}
	policy->nr_local = local->rules.nr;
	for (u32 i = 0; i < policy->nr_local; i++)
		policy->rules.entries[i].local = true;
	return policy;
}
