// SPDX-License-Identifier: GPL-2.0-or-later
/* Whether a policy's numbers fit together, and admission control. */
#include "core/policy/policy.h"

/* The most IOPS that reservations can come to, at the worst hit ratios. */
struct promise {
	u64 iops; /* in all, and so on the fast tier */
	u64 misses; /* on the slow tier */
};

/* As in libvirt, a total excludes its read and write forms. */
static int check_caps(const struct srp_entry *entry, struct srp_error *err)
{
	const struct srp_key_info *keys = &srp_keys[SRP_KEY_CAPS];
	const u64 *caps = &entry->value[SRP_KEY_CAPS];
	u64 least = max(entry->value[SRP_KEY_MIN_BYTES],
			entry->value[SRP_KEY_RESERVED_BYTES]);

	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		int total = cap < SRP_CAP_IOPS ? SRP_CAP_BYTES : SRP_CAP_IOPS;

		if (cap != total && caps[cap] && caps[total])
			return srp_fail(
				err, entry->line,
				"%s cannot have both %s and %s; set one to 0",
				entry->name, keys[total].name, keys[cap].name);
	}
	if (least > srp_entry_cap(entry, SRP_CAP_BYTES))
		return srp_fail(
			err, entry->line,
			"%s has a floor of %llu bytes a second, but its total_bytes_sec is %llu",
			entry->name, least, caps[SRP_CAP_BYTES]);
	return 0;
}

/* A profile may leave the sustained rate to its rules. */
static int check_burst(const struct srp_entry *entry, enum srp_cap meter,
		       struct srp_error *err)
{
	const char *name = srp_keys[srp_meter_key(meter)].name;
	u64 rate = entry->value[srp_meter_key(meter)];
	u64 peak = entry->value[SRP_KEY_PEAKS + meter];
	u64 peak_keys = (entry->given | entry->taken) &
			BIT_ULL(SRP_KEY_PEAKS + meter);
	bool has_rate = rate && rate != SRP_UNLIMITED;

	if (peak && has_rate && peak < rate)
		return srp_fail(
			err, entry->line,
			"%s has %s_max=%llu, which is below its %s=%llu",
			entry->name, name, peak, name, rate);
	if (entry->kind == SRP_PROFILE)
		return 0;
	if (meter == SRP_METER_LIMIT)
		has_rate |= entry->value[SRP_KEY_LIMIT_PER_GIB] != 0;
	if (peak && !has_rate)
		return srp_fail(
			err, entry->line,
			"%s has %s_max but no %s to return to; give that, or %s_max=0",
			entry->name, name, name, name);
	if (!peak_keys && entry->value[SRP_KEY_LENGTHS + meter] > 1)
		return srp_fail(err, entry->line,
				"%s has %s_max_length but no %s_max",
				entry->name, name, name);
	return 0;
}

/* The parser has seen to the keys of the line itself. */
static int check_profile_suits(const struct srp_entry *entry,
			       struct srp_error *err)
{
	for (int key = 0; entry->taken >> key; key++)
		if (entry->taken & BIT_ULL(key) &&
		    !(srp_keys[key].kinds & BIT(entry->kind)))
			return srp_fail(
				err, entry->line,
				"%s uses profile %s, but only a volume can have its %s",
				entry->name, entry->profile_name,
				srp_keys[key].name);
	return 0;
}

/* Lines that cross do so between two of their points. */
static int check_points(const struct srp_entry *entry,
			const struct srp_curve *curve, struct srp_error *err)
{
	for (u32 i = 0; i < curve->nr; i++) {
		u32 hits = curve->hits[i];
		u64 reservation = srp_entry_iops(entry, SRP_KEY_RESERVATION,
						 hits);
		u64 limit = srp_entry_iops(entry, SRP_KEY_LIMIT, hits);

		if (reservation > limit)
			return srp_fail(
				err, entry->line,
				"%s reserves %llu at a hit ratio of %u.%04u, but its limit there is %llu",
				entry->name, reservation, hits / SRP_WHOLE,
				hits % SRP_WHOLE, limit);
	}
	return 0;
}

static int check_curves(const struct srp_policy *policy,
			const struct srp_entry *entry, struct srp_error *err)
{
	if ((entry->curves[0].nr || entry->curves[1].nr) &&
	    !srp_policy_tiered(policy))
		return srp_fail(
			err, entry->line,
			"%s depends on the hit ratio, which needs lun fast_iops and slow_iops",
			entry->name);
	return check_points(entry, &entry->curves[0], err) ?:
		       check_points(entry, &entry->curves[1], err);
}

static int check_percentile(const struct srp_policy *policy,
			    const struct srp_entry *entry,
			    struct srp_error *err)
{
	const struct srp_entry *source = srp_entry_source(policy, entry,
							  SRP_KEY_TARGET);

	if (!(entry->given & BIT_ULL(SRP_KEY_PERCENTILE)) ||
	    ((source->given | source->taken) & BIT_ULL(SRP_KEY_TARGET)))
		return 0;
	return srp_fail(
		err, entry->line,
		"%s has a percentile but no latency for it; give latency=TIME there, or to a pool above it",
		entry->name);
}

static int check_reservation(const struct srp_entry *entry, u64 children,
			     struct srp_error *err)
{
	u64 reservation = entry->value[SRP_KEY_RESERVATION];
	u64 limit = entry->value[SRP_KEY_LIMIT];

	if (reservation > limit)
		return srp_fail(err, entry->line,
				"%s reserves %llu, but its limit is %llu",
				entry->name, reservation, limit);
	if (reservation && children > reservation)
		return srp_fail(
			err, entry->line,
			"%s reserves %llu, but its children reserve %llu",
			entry->name, reservation, children);
	if (children > limit)
		return srp_fail(
			err, entry->line,
			"%s is limited to %llu, but its children reserve %llu",
			entry->name, limit, children);
	return 0;
}

static int admit_entry(const struct srp_policy *policy,
		       const struct srp_entry *entry, u64 children,
		       struct srp_error *err, struct srp_listener *listener)
{
	if (srp_tell(listener, err, check_caps(entry, err)) ||
	    srp_tell(listener, err, check_curves(policy, entry, err)) ||
	    srp_tell(listener, err, check_percentile(policy, entry, err)))
		return -EINVAL;
	for (int meter = 0; meter < SRP_NR_METERS; meter++)
		if (srp_tell(listener, err, check_burst(entry, meter, err)))
			return -EINVAL;
	if (srp_tell(listener, err, check_profile_suits(entry, err)))
		return -EINVAL;
	return srp_tell(listener, err, check_reservation(entry, children, err));
}

/* Adds an entry to its pool. It promises at least what its children do. */
static void add_promise(struct promise *pool, const struct srp_entry *entry,
			struct promise children)
{
	const struct srp_curve *curve = srp_curve_of(entry,
						     SRP_KEY_RESERVATION);
	u64 iops = entry->value[SRP_KEY_RESERVATION];
	u64 misses = curve->nr ? srp_curve_worst_misses(curve) : iops;

	pool->iops += max(iops, children.iops);
	pool->misses += max(misses, children.misses);
}

/* The root's own reservation is what the LUN can do, and nobody's due. */
static int admit_tiers(const struct srp_entry *lun, struct promise all,
		       struct srp_error *err)
{
	u64 fast = lun->value[SRP_KEY_FAST_IOPS];
	u64 slow = lun->value[SRP_KEY_SLOW_IOPS];

	if (!fast != !slow)
		return srp_fail(
			err, lun->line,
			"a tiered lun needs both fast_iops and slow_iops");
	if (slow && all.misses > slow)
		return srp_fail(
			err, lun->line,
			"at the worst hit ratios the reservations need %llu IOPS of the slow tier, which has %llu",
			all.misses, slow);
	if (fast && all.iops > fast)
		return srp_fail(
			err, lun->line,
			"if all IO hits, the reservations need %llu IOPS of the fast tier, which has %llu",
			all.iops, fast);
	return 0;
}

static int admit_tree(const struct srp_policy *policy, struct promise *children,
		      struct srp_error *err, struct srp_listener *listener)
{
	for (u32 i = 0; i < policy->profiles.nr; i++)
		if (admit_entry(policy, &policy->profiles.entries[i], 0, err,
				listener))
			return -EINVAL;
	for (u32 i = 0; i < policy->rules.nr; i++) {
		const struct srp_entry *rule = &policy->rules.entries[i];

		if (admit_entry(policy, rule, 0, err, listener))
			return -EINVAL;
		add_promise(&children[rule->pool], rule, (struct promise){ 0 });
	}
	for (u32 depth = SRP_MAX_POOL_DEPTH + 1; depth--;) {
		for (u32 i = 0; i < policy->pools.nr; i++) {
			const struct srp_entry *pool =
				&policy->pools.entries[i];

			if (pool->depth != depth)
				continue;
			if (admit_entry(policy, pool, children[i].iops, err,
					listener))
				return -EINVAL;
			if (depth)
				add_promise(&children[pool->pool], pool,
					    children[i]);
		}
	}
	return srp_tell(listener, err,
			admit_tiers(&policy->lun, children[0], err));
}

/* Checks a linked policy. A pattern counts as one cgroup. */
int srp_policy_admit_all(const struct srp_policy *policy, struct srp_error *err,
			 struct srp_listener *listener)
{
	struct promise *children = kvcalloc(policy->pools.nr, sizeof(*children),
					    GFP_KERNEL);
	int ret;

	if (!children)
		return srp_no_memory(err);
	ret = admit_tree(policy, children, err, listener);
	kvfree(children);
	return ret;
}
