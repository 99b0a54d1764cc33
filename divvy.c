// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Dividing an amount among portions.
 *
 * Portion i gets clamp(x * shares_i, floor_i, ceiling_i), where the level x makes
 * the results add up to the amount. That sum is piecewise linear in x, and
 * bends where a portion leaves its floor or meets its ceiling. We work out the sum
 * at some bend, and keep only the bends on the side where x lies, as quickselect
 * does: O(n) on average. Which bends are picked does not affect the results.
 *
 * Rates are below 2^34 and a portion's shares at most 2^27, so bends are compared
 * exactly, as fractions. Only the level that is found is rounded, to 20 bits of
 * fraction. Results round down, and never add up to more than the amount.
 */
#include "divvy.h"

#define LEVEL_SHIFT 20

/* 2^32 over the golden ratio: its multiples follow no pattern that portions do. */
#define GOLDEN_STEP 0x9e3779b9U

static_assert(SRP_MAX_RATE < 1ULL << 34);
static_assert(SRP_MAX_MERGED_SHARES <= 1U << 27);

u64 srp_level_times(u64 level, u32 shares)
{
	return mul_u64_u32_shr(level, shares, LEVEL_SHIFT);
}

/* The portions that are at neither bound between two bends, and what they divide. */
struct stretch {
	s64 rest;
	u64 shares;
};

/* Negative if @a lies at a lower level than @b, and 0 if at the same. */
static s64 compare_bends(struct srp_bend a, struct srp_bend b)
{
	return a.rate * b.shares - b.rate * a.shares;
}

/*
 * Goes past the bends up to and at @pivot's level. Which those are cannot be
 * predicted, so this and keep_side() multiply rather than branch.
 */
static struct stretch pass_bends(struct stretch stretch,
				 const struct srp_bend *bends, u32 nr,
				 struct srp_bend pivot)
{
	for (u32 i = 0; i < nr; i++) {
		s64 sign = (compare_bends(bends[i], pivot) <= 0) *
			   (1 - 2 * bends[i].at_ceiling);

		stretch.rest += sign * bends[i].rate;
		stretch.shares += sign * bends[i].shares;
	}
	return stretch;
}

/* Keeps the bends below @pivot if @side is -1, and those above it if 1. */
static u32 keep_side(struct srp_bend *bends, u32 nr, struct srp_bend pivot,
		     s64 side)
{
	u32 kept = 0;

	for (u32 i = 0; i < nr; i++) {
		struct srp_bend bend = bends[i];

		bends[kept] = bend;
		kept += side * compare_bends(bend, pivot) > 0;
	}
	return kept;
}

/* Whether the amount is spent at @bend, which is one end of @stretch. */
static bool is_spent(struct stretch stretch, struct srp_bend bend)
{
	if (stretch.rest <= 0)
		return true;
	return stretch.shares && DIV_ROUND_UP((u64)stretch.rest * bend.shares,
					      stretch.shares) <= bend.rate;
}

/* The amount must lie strictly between the floors' sum and the ceilings'. */
static u64 find_level(u64 amount, const struct srp_portion *portions, u32 nr,
		      struct srp_bend *bends)
{
	struct stretch low = { amount,
			       0 }; /* below all the bends that are left */
	u32 nr_bends = 0, dice = 0;

	for (u32 i = 0; i < nr; i++) {
		const struct srp_portion *portion = &portions[i];

		low.rest -= portion->floor;
		if (portion->floor == portion->ceiling)
			continue;
		if (portion->floor)
			bends[nr_bends++] = (struct srp_bend){ portion->floor,
							       portion->shares,
							       false };
		else
			low.shares += portion->shares;
		if (portion->ceiling < amount)
			bends[nr_bends++] = (struct srp_bend){ portion->ceiling,
							       portion->shares,
							       true };
	}

	while (nr_bends) {
		struct srp_bend pivot;
		struct stretch above;
		bool spent;

		dice += GOLDEN_STEP;
		pivot = bends[(u64)dice * nr_bends >> 32];
		above = pass_bends(low, bends, nr_bends, pivot);
		spent = is_spent(above, pivot);
		if (!spent)
			low = above;
		nr_bends = keep_side(bends, nr_bends, pivot, spent ? -1 : 1);
	}
	return ((u64)low.rest << LEVEL_SHIFT) / max(low.shares, 1ULL);
}

/*
 * Fills in each portion's result for an amount of at most SRP_MAX_RATE. Returns
 * the level: 0 if the floors take everything, and are then met in proportion;
 * SRP_UNLIMITED if the ceilings leave something over.
 */
u64 srp_divvy(u64 amount, struct srp_portion *portions, u32 nr,
	      struct srp_bend *bends)
{
	u64 floors = 0, ceilings = 0, level;

	for (u32 i = 0; i < nr; i++) {
		floors += portions[i].floor;
		ceilings += min(portions[i].ceiling, amount + 1);
	}

	if (floors >= amount) {
		for (u32 i = 0; i < nr; i++)
			portions[i].result = mul_u64_u64_div_u64(
				portions[i].floor, amount, max(floors, 1ULL));
		return 0;
	}
	if (ceilings <= amount) {
		for (u32 i = 0; i < nr; i++)
			portions[i].result = portions[i].ceiling;
		return SRP_UNLIMITED;
	}

	level = find_level(amount, portions, nr, bends);
	for (u32 i = 0; i < nr; i++) {
		u64 part = srp_level_times(level, portions[i].shares);

		portions[i].result = clamp(part, portions[i].floor,
					   portions[i].ceiling);
	}
	return level;
}
