/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_POLICY_H
#define SRP_POLICY_H

#include "core/base/caps.h"
#include "core/base/curve.h"
#include "core/policy/path.h"

/* The first word of a line. */
enum srp_kind {
	SRP_LUN,
	SRP_POOL,
	SRP_CGROUP,
	SRP_PROFILE,
	SRP_VM, /* this and the rest are rules that match labels */
	SRP_POD,
	SRP_VOLUME,
	SRP_NR_KINDS
};

#define SRP_LABEL_KINDS (BIT(SRP_VM) | BIT(SRP_POD) | BIT(SRP_VOLUME))
#define SRP_RULE_KINDS (BIT(SRP_CGROUP) | SRP_LABEL_KINDS)

enum srp_key {
	SRP_KEY_LATENCY, /* ns, or SRP_AUTO_LATENCY */
	SRP_KEY_PERIOD, /* ns */
	SRP_KEY_BANDWIDTH, /* bytes per second; 0 is unknown */
	SRP_KEY_FAST_IOPS, /* this and the next are 0 if the LUN has one tier */
	SRP_KEY_SLOW_IOPS,
	SRP_KEY_HIT_LATENCY, /* ns */
	SRP_KEY_POOL, /* has no value; see srp_entry.pool_name */
	SRP_KEY_PROFILE, /* likewise */
	SRP_KEY_RESERVATION, /* IOPS; the most, if it is a curve */
	SRP_KEY_LIMIT, /* likewise, or SRP_UNLIMITED */
	SRP_KEY_SHARES,
	SRP_KEY_BURST, /* charged IOs */
	SRP_KEY_CAPS, /* one for each enum srp_cap; 0 is none */
	SRP_KEY_MIN_BYTES = SRP_KEY_CAPS + SRP_NR_CAPS,
	SRP_KEY_PRIORITY, /* or SRP_NO_PRIORITY */
	SRP_KEY_RESERVED_BYTES,
	SRP_KEY_TARGET, /* ns; 0 is none. Written "latency", as the lun's key is */
	SRP_KEY_PERCENTILE, /* a fraction */
	SRP_KEY_PEAKS, /* the "_max" of each meter; 0 is none */
	SRP_KEY_LENGTHS = SRP_KEY_PEAKS + SRP_NR_METERS, /* seconds, likewise */
	SRP_KEY_OP_BYTES = SRP_KEY_LENGTHS + SRP_NR_METERS, /* 0 is none */
	SRP_KEY_LIMIT_PER_GIB, /* hundredths of IOPS; 0 is none */
	SRP_KEY_RESERVATION_PER_GIB, /* likewise */
	SRP_NR_KEYS
};

enum srp_unit {
	SRP_UNIT_COUNT,
	SRP_UNIT_COUNT_OR_MAX,
	SRP_UNIT_TIME,
	SRP_UNIT_BYTES,
	SRP_UNIT_COUNT_OR_NONE,
	SRP_UNIT_HUNDREDTHS,
	SRP_UNIT_PATH,
	SRP_UNIT_NAME
};

struct srp_key_info {
	const char *name;
	unsigned int kinds; /* BIT() of each kind of line that takes it */
	enum srp_unit unit;
	u64 min, max, default_value;
	const char *zero; /* the word for a time of 0, if it may be that */
};

struct srp_suffix {
	const char *name; /* NULL ends a list */
	u64 factor;
};

extern const char *const srp_kind_names[SRP_NR_KINDS];
extern const struct srp_key_info srp_keys[SRP_NR_KEYS];

/*
 * The lun line, a pool, a profile or a rule. The name of a rule that matches labels
 * begins with its kind, as in "vm db*", so that all rules can share one table.
 */
struct srp_entry {
	enum srp_kind kind;
	char *name; /* a path, pattern or profile's name; NULL for the lun */
	char *pool_name; /* a rule's pool as written; NULL is "/" */
	char *profile_name; /* a rule's; NULL or SRP_NONE if it has none */
	u64 value[SRP_NR_KEYS]; /* with defaults; once linked, its profile's */
	struct srp_curve curves[2]; /* see srp_curve_of() */
	u64 given; /* BIT_ULL() of each key that was written */
	u64 taken; /* and of each that comes from its profile */
	u32 line; /* where it was last written; 0 if in an earlier text */
	u32 id; /* hash of the name, by which slots refer to a pool */
	u32 next; /* in the hash chain: index + 1 */
	u32 pool; /* index of a rule's pool or of a pool's parent */
	u16 depth; /* of the name: 0 for "/" */
	bool wild; /* it stands for a class: it has * or ?, or is a tag */
	bool local; /* a host's own rule, laid over the LUN's */
};

static_assert(SRP_NR_KEYS < 64, "srp_entry.given has a bit for each key");

#define SRP_NONE "none"

#define SRP_DEFAULT_PERCENTILE (SRP_WHOLE / 100 * 99)

static inline bool srp_takes_curve(enum srp_key key)
{
	return key == SRP_KEY_RESERVATION || key == SRP_KEY_LIMIT;
}

#define srp_curve_of(entry, key) (&(entry)->curves[(key) == SRP_KEY_LIMIT])

/* The reservation or the limit at a hit ratio. One that is unknown counts as 0. */
static inline u64 srp_entry_iops(const struct srp_entry *entry,
				 enum srp_key key, u32 hits)
{
	if (!srp_curve_of(entry, key)->nr)
		return entry->value[key];
	return srp_curve_at(srp_curve_of(entry, key),
			    hits == SRP_UNKNOWN ? 0 : hits);
}

/* In the unit of struct srp_cap_rates. */
static inline u64 srp_entry_cap(const struct srp_entry *entry, enum srp_cap cap)
{
	u64 value = entry->value[SRP_KEY_CAPS + cap];

	if (!value)
		return SRP_UNLIMITED;
	return cap < SRP_CAP_IOPS ? value : srp_rate(value);
}

static inline enum srp_key srp_meter_key(enum srp_cap meter)
{
	return meter == SRP_METER_LIMIT ? SRP_KEY_LIMIT : SRP_KEY_CAPS + meter;
}

/* BIT() of each meter that allows bursts. */
static inline u8 srp_entry_bursting(const struct srp_entry *entry)
{
	u8 meters = 0;

	for (int meter = 0; meter < SRP_NR_METERS; meter++)
		if (entry->value[SRP_KEY_PEAKS + meter])
			meters |= BIT(meter);
	return meters;
}

/* All zero if the meter allows none. @limit is the entry's, as it holds for now. */
static inline struct srp_burst srp_entry_burst(const struct srp_entry *entry,
					       enum srp_cap meter, u64 limit)
{
	u64 peak = entry->value[SRP_KEY_PEAKS + meter];
	u64 rate = meter == SRP_METER_LIMIT ? limit :
					      srp_entry_cap(entry, meter);

	if (!peak || rate == SRP_UNLIMITED)
		return (struct srp_burst){ 0 };
	return srp_burst_of(rate, meter < SRP_CAP_IOPS ? peak : srp_rate(peak),
			    entry->value[SRP_KEY_LENGTHS + meter]);
}

/* A cap that allows bursts is kept by a credit instead. */
static inline u64 srp_entry_plain_cap(const struct srp_entry *entry,
				      enum srp_cap cap)
{
	return entry->value[SRP_KEY_PEAKS + cap] ? SRP_UNLIMITED :
						   srp_entry_cap(entry, cap);
}

static inline bool srp_entry_goes_by_size(const struct srp_entry *entry)
{
	return entry->value[SRP_KEY_LIMIT_PER_GIB] ||
	       entry->value[SRP_KEY_RESERVATION_PER_GIB];
}

static inline bool srp_entry_matches_labels(const struct srp_entry *entry)
{
	return BIT(entry->kind) & SRP_LABEL_KINDS;
}

/* The name as it was written. */
static inline const char *srp_entry_word(const struct srp_entry *entry)
{
	return srp_entry_matches_labels(entry) ? strchr(entry->name, ' ') + 1 :
						 entry->name;
}

/* Entries in the order first written, indexed by name. */
struct srp_table {
	struct srp_entry *entries;
	u32 *buckets; /* one for each entry that there is room for */
	u32 nr;
	u32 room; /* 0, or a power of two */
};

/* Never changed once built. The first pool is always "/". */
struct srp_policy {
	struct srp_entry lun;
	struct srp_table pools, profiles, rules;
	u32 nr_local; /* the first so many rules are the host's own */

	/* Found by linking, so that what is not used costs nothing. */
	u8 pool_cap_mask; /* BIT() of each cap that some pool has */
	u8 rule_kinds; /* and of each kind of rule that there is */
	bool pools_burst;
	bool tunes; /* something has a priority */
	struct srp_index *index; /* of the rules' patterns */
};

static inline bool srp_policy_tiered(const struct srp_policy *policy)
{
	return policy->lun.value[SRP_KEY_FAST_IOPS] &&
	       policy->lun.value[SRP_KEY_SLOW_IOPS];
}

/* For what needs a time, even if the policy leaves it to be found. */
static inline u64 srp_policy_threshold_ns(const struct srp_policy *policy)
{
	return policy->lun.value[SRP_KEY_LATENCY] ?: SRP_DEFAULT_LATENCY_NS;
}

struct srp_error {
	u32 line; /* from 1; 0 if no one line is to blame */
	char text[2 * SRP_MAX_PATH + 100];
};

/* One who wants to hear of every error in a policy. Others stop at the first. */
struct srp_listener {
	void (*hear)(struct srp_listener *listener,
		     const struct srp_error *err);
};

/* Returns @ret, or 0 if the work can go on because @listener has been told. */
static inline int srp_tell(struct srp_listener *listener,
			   const struct srp_error *err, int ret)
{
	if (!listener || ret != -EINVAL)
		return ret;
	listener->hear(listener, err);
	return 0;
}

/* The first line that is written to a queue's file "replace". */
#define SRP_REPLACE_BEGIN "begin\n"

/* Flags for srp_policy_parse(). */
#define SRP_PARSE_REMOVE BIT(0) /* take "remove" lines */
#define SRP_PARSE_RULES_ONLY BIT(1) /* -EBUSY for all but rules */

/* policy.c: building and finding */
struct srp_policy *srp_policy_new(const struct srp_policy *base);
void srp_policy_free(struct srp_policy *policy);
struct srp_entry *srp_table_find(const struct srp_table *table,
				 const char *name);
struct srp_entry *srp_table_find_len(const struct srp_table *table,
				     const char *name, size_t len);
struct srp_entry *srp_table_add(struct srp_table *table, enum srp_kind kind,
				const char *name);
void srp_table_remove(struct srp_table *table, struct srp_entry *entry);
void srp_table_remove_kinds(struct srp_table *table, unsigned int kinds);
int srp_set_name(char **field, const char *name);
void srp_entry_take(struct srp_entry *to, const struct srp_entry *from);
u32 srp_policy_pool_by_id(const struct srp_policy *policy, u32 id);
struct srp_policy *srp_policy_overlay(const struct srp_policy *lun,
				      const struct srp_policy *local);
__printf(3, 4) int srp_fail(struct srp_error *err, u32 line, const char *fmt,
			    ...);

static inline int srp_no_memory(struct srp_error *err)
{
	srp_fail(err, 0, "out of memory");
	return -ENOMEM;
}

/* What a host understands beyond srp's first release. They are stored in the region. */
#define SRP_KNOWS_AUTO BIT(0) /* latency=auto, and latency targets */
#define SRP_KNOWS_LABELS BIT(1) /* vm, pod and volume rules, and keys per GiB */
#define SRP_KNOWS_BURSTS BIT(2) /* and size_iops_sec */
#define SRP_KNOWS_RESIZE BIT(3) /* it stays joined through one */
#define SRP_KNOWS_ALL                                           \
	(SRP_KNOWS_AUTO | SRP_KNOWS_LABELS | SRP_KNOWS_BURSTS | \
	 SRP_KNOWS_RESIZE)

/* needs.c: what it takes to read a policy's stored text */
u32 srp_policy_needs(const struct srp_policy *policy);
void srp_policy_drop_needs(struct srp_policy *policy);

/* link.c: what the lines refer to */
int srp_policy_link_all(struct srp_policy *policy, struct srp_error *err,
			struct srp_listener *listener);
int srp_rule_check_names(const struct srp_policy *policy,
			 const struct srp_entry *rule, struct srp_error *err);
const struct srp_entry *srp_entry_source(const struct srp_policy *policy,
					 const struct srp_entry *entry,
					 enum srp_key key);

static inline int srp_policy_link(struct srp_policy *policy,
				  struct srp_error *err)
{
	return srp_policy_link_all(policy, err, NULL);
}

/* check.c: whether their numbers fit together */
int srp_policy_admit_all(const struct srp_policy *policy, struct srp_error *err,
			 struct srp_listener *listener);

static inline int srp_policy_admit(const struct srp_policy *policy,
				   struct srp_error *err)
{
	return srp_policy_admit_all(policy, err, NULL);
}

/* parse.c: from text */
int srp_policy_parse(const struct srp_policy *base, const char *text,
		     size_t len, unsigned int flags, struct srp_policy **out,
		     struct srp_error *err);
int srp_policy_parse_all(const char *text, size_t len, struct srp_policy **out,
			 struct srp_error *err, struct srp_listener *listener);
int srp_policy_load(const char *text, size_t len, struct srp_policy **out,
		    struct srp_error *err);

/* value.c: the text after a key's "=" */
int srp_value_parse(enum srp_key key, const char *text, u64 *value,
		    struct srp_error *err);
int srp_setting_parse(struct srp_entry *entry, enum srp_key key, char *text,
		      struct srp_error *err);

/* print.c: to text. As snprintf(), each returns the length it needs. */
const struct srp_suffix *srp_suffixes(enum srp_unit unit);
size_t srp_value_print(enum srp_key key, u64 value, char *buf, size_t size);
size_t srp_entry_print(const struct srp_entry *entry, char *buf, size_t size);
size_t srp_policy_print(const struct srp_policy *policy, char *buf,
			size_t size);
size_t srp_policy_print_stored(const struct srp_policy *policy, char *buf,
			       size_t size);

/* match.c: from cgroups and labels to the rules of a linked policy */
struct srp_label;
struct srp_labels;
const struct srp_entry *srp_policy_match(const struct srp_policy *policy,
					 const char *path, size_t len);
bool srp_label_matches(const struct srp_entry *rule,
		       const struct srp_label *label);
const struct srp_entry *srp_policy_match_label(const struct srp_policy *policy,
					       const struct srp_label *label);
const struct srp_entry *srp_policy_owner(const struct srp_policy *policy,
					 const struct srp_labels *labels,
					 const char *path, size_t *len);
u32 srp_rule_rank(const struct srp_policy *policy,
		  const struct srp_entry *rule);

#endif
