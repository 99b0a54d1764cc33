// SPDX-License-Identifier: GPL-2.0-or-later
/* One level of division, at every magnitude that its interface allows. */
#include "check.h"
#include "divvy.h"
#include "yardstick.h"

#define MOST 2000

static struct srp_portion portions[MOST], changed[MOST];
static struct srp_bend bends[2 * MOST];

/* Results round down, as does the level with its 20 bits of fraction. */
static double rounding(const struct srp_portion *portion)
{
	return 1.001 + portion->shares / 1048576.0;
}

static void make_portions(u32 nr, u64 scale)
{
	u32 most_shares = any_size(1, SRP_MAX_MERGED_SHARES);

	for (u32 i = 0; i < nr; i++) {
		u64 floor = one_in(2) ? 0 : any_size(0, scale / nr);

		portions[i] = (struct srp_portion){
			.floor = one_in(10 * nr) ? scale : floor,
			.shares = any_size(1, most_shares),
		};
		portions[i].ceiling = any_size(portions[i].floor, scale);
		if (one_in(3 * nr))
			portions[i].ceiling = SRP_UNLIMITED;
		if (i && one_in(5))
			portions[i] = portions[i - 1];
	}
}

static void agrees_with_yardstick(u64 amount, u32 nr)
{
	static struct part parts[MOST];
	u64 sum = 0, floors = 0;

	for (u32 i = 0; i < nr; i++) {
		parts[i] = (struct part){ portions[i].floor,
					  portions[i].ceiling,
					  portions[i].shares, 0 };
		floors += portions[i].floor;
	}
	yardstick(amount, parts, nr);
	for (u32 i = 0; i < nr; i++) {
		check_between(portions[i].result,
			      parts[i].due - rounding(&portions[i]),
			      parts[i].due + 0.001);
		check(portions[i].result <= portions[i].ceiling);
		check(floors > amount ||
		      portions[i].result >= portions[i].floor);
		sum += portions[i].result;
	}
	check(sum <= amount);
}

static void more_to_divide_hurts_nobody(u64 amount, u32 nr)
{
	memcpy(changed, portions, nr * sizeof(*portions));
	srp_divvy(any_size(amount, SRP_MAX_RATE), changed, nr, bends);
	for (u32 i = 0; i < nr; i++)
		check(changed[i].result >= portions[i].result);
}

static void more_shares_help_only_their_owner(u64 amount, u32 nr)
{
	u32 owner = between(0, nr - 1);

	memcpy(changed, portions, nr * sizeof(*portions));
	changed[owner].shares = any_size(portions[owner].shares,
					 SRP_MAX_MERGED_SHARES);
	srp_divvy(amount, changed, nr, bends);
	check(changed[owner].result + rounding(&changed[owner]) >=
	      portions[owner].result);
	for (u32 i = 0; i < nr; i++)
		check(i == owner || changed[i].result <= portions[i].result);
}

static void order_does_not_matter(u64 amount, u32 nr)
{
	for (u32 i = 0; i < nr; i++)
		changed[i] = portions[nr - 1 - i];
	srp_divvy(amount, changed, nr, bends);
	for (u32 i = 0; i < nr; i++)
		check(changed[i].result == portions[nr - 1 - i].result);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	for (int round = 0; round < 20000; round++) {
		u32 nr = round % 1000 ? between(1, 12) : MOST;
		u64 scale = any_size(1, SRP_MAX_RATE);
		u64 amount = one_in(4) ? any_size(0, SRP_MAX_RATE) :
					 between(0, scale);

		make_portions(nr, scale);
		srp_divvy(amount, portions, nr, bends);
		agrees_with_yardstick(amount, nr);
		more_to_divide_hurts_nobody(amount, nr);
		more_shares_help_only_their_owner(amount, nr);
		order_does_not_matter(amount, nr);
	}
	return 0;
}
