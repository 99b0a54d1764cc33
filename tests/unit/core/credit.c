// SPDX-License-Identifier: GPL-2.0-or-later
/* Hosts that know each other only by their last reports spend one credit. */
#include "hosts.h"

#include "core/alloc/credit.h"

#define TICK_NS (250 * MS)
#define TICKS_PER_SECOND 4

static struct srp_credits credits[MOST_HOSTS];
static double due_ios[MOST_HOSTS];
static u64 clock_ns;

static void begin(u32 nr, const char *keys)
{
	char lines[200];

	snprintf(lines, sizeof(lines), "pool /p %s\ncgroup /vm pool=/p", keys);
	form_cluster(nr, lines);
	for (u32 h = 0; h < MOST_HOSTS; h++) {
		srp_credits_release(&credits[h]);
		due_ios[h] = 0;
		add_load(h, "/vm", GREEDY);
	}
}

/* Returns the pool's rate as host @h then finds it. */
static u64 step(u32 h, u32 used)
{
	const struct srp_span span = { clock_ns, TICK_NS, 4000 * MS,
				       TICK_NS,	 TICK_NS, false };
	const struct srp_report *seen[MOST_HOSTS];

	for (u32 i = 0; i < hosts.nr; i++)
		seen[i] = &reports[(h + i) % hosts.nr];
	loads[h][0].tally.charged = used;
	check(!srp_tree_build(&tree, policy, seen, hosts.nr));
	check(!srp_credits_enter(&credits[h], &tree, policy, &span));
	reports[h].draws = credits[h].draws;
	reports[h].nr_draws = credits[h].nr_draws;
	reports[h].clock_ns = clock_ns;
	return credits[h].of[1][SRP_METER_LIMIT].rate;
}

/* The hosts in @busy split the rate. Returns their IOs. */
static u64 spend(u32 seconds, u32 busy)
{
	u64 all = 0;

	for (u32 turn = 0; turn < seconds * TICKS_PER_SECOND * hosts.nr;
	     turn++) {
		u32 h = turn % hosts.nr, used = due_ios[h];
		double rate;

		clock_ns += TICK_NS / hosts.nr;
		all += used;
		rate = step(h, used) / 1e3 / __builtin_popcount(busy);
		due_ios[h] -= used;
		if (busy & BIT(h))
			due_ios[h] += rate / TICKS_PER_SECOND;
	}
	return all;
}

static void any_number_of_hosts_spend_one_credit(void)
{
	for (u32 nr = 1; nr <= MOST_HOSTS; nr++) {
		u32 all = BIT(nr) - 1;

		begin(nr, "limit=1000 limit_max=2000 limit_max_length=30");
		check_near(spend(50, all), 50 * 2000, 1000);
		check_near(spend(50, all), 10 * 2000 + 40 * 1000, 1500);
		check_near(spend(600, all), 600 * 1000, 3000);
		check(srp_credits_left(&credits[0], 1) < SRP_WHOLE / 100);
	}
}

static void a_move_or_a_rest_gives_back_only_what_is_due(void)
{
	begin(2, "limit=100 limit_max=1000 limit_max_length=10");
	spend(30, BIT(0));
	for (int turn = 0; turn < 10; turn++)
		check_near(spend(10, BIT(turn % 2)), 1000, 100);
	spend(50, BIT(MOST_HOSTS));
	check_near(srp_credits_left(&credits[1], 1), SRP_WHOLE / 2, 200);
}

static void a_smaller_credit_leaves_no_long_debt(void)
{
	begin(8, "limit=100 limit_max=2000 limit_max_length=60");
	spend(100, 0xff);
	use_policy("pool /p limit=1000 limit_max=2000 limit_max_length=60");
	spend(15, 0xff);
	check_between(spend(10, 0xff), 9700, 20000);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	any_number_of_hosts_spend_one_credit();
	a_move_or_a_rest_gives_back_only_what_is_due();
	a_smaller_credit_leaves_no_long_debt();
	return 0;
}
