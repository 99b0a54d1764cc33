// SPDX-License-Identifier: GPL-2.0-or-later
#include "region/tier_use.h"
#include "util/units.h"

void add_tier_use(u64 *use, u64 rate, u16 hits)
{
	if (hits == SRP_UNKNOWN)
		return;
	use[SRP_FAST] += srp_part(rate, hits);
	use[SRP_SLOW] += srp_part(rate, SRP_WHOLE - hits);
}

void print_tiers(FILE *out, const struct srp_tree *tree, const u64 *use)
{
	const u64 *capacity = tree->tier_capacity;

	fprintf(out, "Tiers: fast %llu of %llu IOPS, slow %llu of %llu\n",
		to_whole(use[SRP_FAST]), to_whole(capacity[SRP_FAST]),
		to_whole(use[SRP_SLOW]), to_whole(capacity[SRP_SLOW]));
}

void put_tiers(struct json_object *object, const struct srp_tree *tree,
	       const u64 *use)
{
	static const char *const names[SRP_NR_TIERS] = { "fast", "slow" };

	if (!srp_tree_tiered(tree)) {
		put_null(object, "tiers");
		return;
	}
	object = put_object(object, "tiers");
	for (int tier = 0; tier < SRP_NR_TIERS; tier++) {
		struct json_object *each = put_object(object, names[tier]);

		put_whole(each, "capacity_iops", tree->tier_capacity[tier]);
		put_whole(each, "used_iops", use[tier]);
	}
}
