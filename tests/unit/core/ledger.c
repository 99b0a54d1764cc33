// SPDX-License-Identifier: GPL-2.0-or-later
/* What a pool is owed, and how that is paid off. Balances are in ms of its setting. */
#include "hosts.h"

#include "core/alloc/ledger.h"

#define LIMITED "pool /p limit=1000\ncgroup /a pool=/p\n"
#define RESERVED "pool /p reservation=400\ncgroup /a pool=/p\n"

static struct srp_ledger ledger;
static struct srp_span span;
static struct srp_load *own;
static struct srp_account theirs[2];

static void begin(const char *lines)
{
	srp_ledger_release(&ledger);
	span = (struct srp_span){ .clock_ns = random_bits(),
				  .period_ns = 4000 * MS,
				  .exchange_ns = 1000 * MS };
	form_cluster(1, lines);
	own = add_load(0, "/a", GREEDY);
}

/* The own workload has done @ios in @ms. Returns the first account, if there is one. */
static struct srp_account enter(u64 ms, u32 ios)
{
	own->tally.charged = ios;
	span.length_ns = ms * MS;
	span.clock_ns += span.length_ns;
	check(!srp_tree_build(&tree, policy, hosts.of, hosts.nr));
	check(!srp_ledger_enter(&ledger, &tree, policy, span));
	return ledger.nr_accounts ? ledger.accounts[0] : (struct srp_account){};
}

static void debt_lowers_the_limit(void)
{
	begin(LIMITED);
	check(enter(1000, 1300).under_limit == -300 && !ledger.off);
	check_units(pool_of(own)->limit, 900);
	span.exchange_ns = 250 * MS;
	check(enter(1000, 1300).under_limit == -600 && ledger.off);
	check_units(pool_of(own)->limit, 400);
	check(enter(1000, 50000).under_limit == -8000);
	check_units(pool_of(own)->limit, 250);
	own->reservation = srp_rate(600);
	enter(1000, 1000);
	check_units(pool_of(own)->limit, 600);

	/* An idle pool pays too, but saves nothing. */
	own->demand = 0;
	check(enter(5000, 0).under_limit == -3000);
	check(enter(5000, 0).under_limit == 0 && !ledger.off);
}

static void credit_raises_it_while_the_pool_is_busy(void)
{
	begin(LIMITED);
	check(enter(1000, 700).under_limit == 300);
	check_units(pool_of(own)->limit, 1100);

	/* Its members may be taking turns. */
	own->demand = 0;
	check(enter(200, 0).under_limit == 500);
	check(enter(200, 0).under_limit == 700);
	check(enter(200, 0).under_limit == 500);
	own->demand = srp_rate(1000);
	check(enter(4000, 0).under_limit == 800);
}

/* However far its members' use is from what is divided among them. */
static void a_pool_gets_its_limit_in_the_long_run(void)
{
	u64 percent = between(80, 250), ios = 1000, all = 0;

	begin(LIMITED);
	for (int second = 0; second < 200; second++) {
		enter(1000, ios);
		ios = pool_of(own)->limit / SRP_MILLI * percent / 100;
		all += ios;
	}
	check_near(all / 200.0, 1000, 10);
}

static void an_account_tells_of_the_own_use(void)
{
	begin(LIMITED);
	check(enter(1000, 500).rate == srp_rate(500));
	/* A short entry weighs little in the rate. */
	check_units(enter(100, 100).rate, 600);
	enter(1000, U32_MAX);
	check(enter(1000, 1).used == 600);
	check(ledger.accounts->pool_id == own->pool_id);
}

/* A second host with a workload in the pool, which has long been using @iops. */
static void peer_joins(u32 used, u64 iops)
{
	hosts.nr = 2;
	reports[1].nr_loads = 0;
	add_load(1, "/a", GREEDY);
	theirs[0] = (struct srp_account){ .pool_id = own->pool_id,
					  .used = used,
					  .rate = srp_rate(iops) };
	reports[1].accounts = theirs;
	reports[1].nr_accounts = 1;
}

/* A second in which the own host does 400. The peer agrees on the balance. */
static s32 second_passes(void)
{
	if (ledger.nr_accounts)
		theirs[0].under_limit = ledger.accounts->under_limit;
	return enter(1000, 400).under_limit;
}

/* The same, with a report from its very end. */
static s32 peer_does(u32 ios)
{
	theirs[0].used += ios;
	reports[1].clock_ns = span.clock_ns + 1000 * MS;
	return second_passes();
}

static void peers_counters_wrap(void)
{
	begin(LIMITED);
	peer_joins(one_in(2) ? random_bits() : -between(1, 5000), 600);
	check(peer_does(0) == 0);
	for (int i = 1; i <= 10; i++)
		check(peer_does(700) == -100 * i);
}

static void a_host_that_comes_or_goes_brings_no_past(void)
{
	begin(LIMITED);
	check(enter(1000, 1500).under_limit == -500);
	peer_joins(random_bits(), 700);
	check(peer_does(0) == -600);
	check(peer_does(600) == -600);
	reports[1].boot_id++;
	peer_joins(0, 600);
	check(peer_does(0) == -600);
	hosts.nr = 1;
	check(enter(1000, 1000).under_limit == -600);
}

static void a_silent_peer_goes_on_for_two_periods(void)
{
	begin(LIMITED);
	peer_joins(random_bits(), 700);
	check(peer_does(0) == -100);
	for (int i = 2; i <= 9; i++)
		check(second_passes() == -100 * i);
	check(second_passes() == -300);
	/* It had done 100 fewer than the 5600 that were assumed. */
	check(peer_does(5500) == 400);
}

static void an_isolated_host_keeps_no_balance(void)
{
	begin(LIMITED);
	peer_joins(random_bits(), 700);
	check(peer_does(0) == -100);
	span.isolated = true;
	for (int i = 0; i < 20; i++)
		check(second_passes() == 0);
	span.isolated = false;
	check(peer_does(21 * 700) == -100);
}

/* As in a resize: all were isolated, and the peer's slot is still as it left it. */
static void nor_is_a_peers_isolation_charged_at_once(void)
{
	begin(LIMITED);
	peer_joins(random_bits(), 600);
	check(peer_does(0) == 0);
	span.isolated = true;
	for (int i = 0; i < 20; i++)
		second_passes();
	span.isolated = false;
	check(second_passes() == 0);
	check(second_passes() == 0);
	check(peer_does(23 * 600) == 0);
}

static void balances_are_drawn_together(void)
{
	begin(LIMITED);
	peer_joins(0, 0);
	check(enter(1000, 1000).under_limit == 0);
	theirs[0].under_limit = one_in(2) ? -8000 : -2000000000;
	check_between(enter(1000, 1000).under_limit, -550, -400);
	for (int i = 0; i < 100; i++)
		enter(1000, 1000);
	check_near(ledger.accounts->under_limit, -8000, 80);
}

static void a_newcomer_brings_its_debt(void)
{
	begin(LIMITED);
	enter(1000, 1000);
	peer_joins(0, 0);
	theirs[0].under_limit = -700;
	check(enter(1000, 1000).under_limit == -700);
}

static void a_stray_account_counts_for_nothing(void)
{
	begin("pool / limit=1000\npool /p\ncgroup /a pool=/p");
	peer_joins(0, 900);
	theirs[1] = theirs[0];
	theirs[0].pool_id = 12345;
	theirs[1].pool_id = policy->pools.entries[0].id;
	theirs[1].rate = srp_rate(700);
	reports[1].nr_accounts = 2;
	check(peer_does(0) == -100);

	begin(LIMITED);
	peer_joins(0, 700);
	theirs[1] = theirs[0];
	reports[1].nr_accounts = 2;
	check(peer_does(0) == -100);
}

static void a_peer_of_the_first_release_voids_the_balance(void)
{
	begin(LIMITED);
	hosts.nr = 2;
	reports[1].knows = 0;
	add_load(1, "/elsewhere", GREEDY);
	check(enter(1000, 1300).under_limit == -300);
	add_load(1, "/a", GREEDY);
	check(enter(1000, 1300).under_limit == 0);
	check_units(pool_of(own)->limit, 1000);
	reports[1].nr_loads--;
	check(enter(1000, 1300).under_limit == -300);
}

/* Or the host that read a new limit first would pay alone for what the other used. */
static void a_peer_under_another_policy_voids_the_balance(void)
{
	begin(LIMITED);
	peer_joins(0, 1500);
	reports[1].policy_generation = reports[0].policy_generation - 1;
	check(peer_does(1500) == 0);
	reports[1].policy_generation++;
	check(peer_does(700) == -100);
}

static void books_follow_their_pools_to_a_new_policy(void)
{
	begin(LIMITED);
	enter(1000, 1300);
	use_policy("pool /b limit=5\n" LIMITED "pool /z");
	check(enter(1000, 1000).under_limit == -300);
	use_policy("pool /p limit=1000\npool /q\npool /z");
	check(enter(1000, 1000).used == 3300);
	check(ledger.accounts->under_limit == -300);

	use_policy("pool /p");
	enter(1000, 5000);
	check(!ledger.nr_accounts);
	use_policy(LIMITED);
	check(enter(1000, 1000).under_limit == 0);

	/* A pool that is gone leaves its debt to no other. */
	enter(1000, 5000);
	use_policy("pool / limit=1000\npool /q");
	check(enter(1000, 1000).under_limit == 0 && ledger.nr_accounts == 1);
}

static void only_settings_above_an_own_workload_have_books(void)
{
	begin("pool / reservation=900\npool /p limit=500\npool /p/q\n"
	      "pool /other limit=5\ncgroup /a pool=/p/q reservation=100");
	check(enter(1000, 1000).under_limit == -1000);
	check(ledger.nr_accounts == 1 && !ledger.accounts->under_reservation);
}

static u64 lifted_floor(struct srp_node *node, u64 capacity_iops)
{
	srp_tree_set_aside(&tree, srp_rate(capacity_iops));
	srp_ledger_lift(&ledger, &tree);
	return node->floor;
}

static void a_pools_reservation_is_made_up(void)
{
	begin(RESERVED);
	check(enter(1000, 4000).under_reservation == -500);
	check_units(lifted_floor(pool_of(own), 3000), 400);
	check(enter(2000, 0).under_reservation == 1500);
	check_units(lifted_floor(pool_of(own), 3000), 600);
	check(enter(9000, 0).under_reservation == 3000);
	check_units(lifted_floor(pool_of(own), 500), 450);
}

static void so_is_a_workloads(void)
{
	begin("cgroup /a reservation=400");
	enter(1000, 100);
	check(srp_ledger_arrears_ns(&ledger, own) == 750 * MS);
	own->effort.owed_ns = 2500 * MS;
	check(srp_ledger_arrears_ns(&ledger, own) == 3000 * MS);
	check_units(lifted_floor(node_of(own), 3000), 650);
	own->flags = 0;
	check(srp_ledger_arrears_ns(&ledger, own) == 1500 * MS);
	enter(1000, 4000);
	check(srp_ledger_arrears_ns(&ledger, own) == -500 * (s64)MS);
	own->reservation = 0;
	check(!srp_ledger_arrears_ns(&ledger, own));
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	debt_lowers_the_limit();
	credit_raises_it_while_the_pool_is_busy();
	an_account_tells_of_the_own_use();
	a_newcomer_brings_its_debt();
	a_stray_account_counts_for_nothing();
	a_peer_of_the_first_release_voids_the_balance();
	a_peer_under_another_policy_voids_the_balance();
	books_follow_their_pools_to_a_new_policy();
	only_settings_above_an_own_workload_have_books();
	a_pools_reservation_is_made_up();
	so_is_a_workloads();
	for (int round = 0; round < 30; round++) {
		a_pool_gets_its_limit_in_the_long_run();
		peers_counters_wrap();
		a_host_that_comes_or_goes_brings_no_past();
		a_silent_peer_goes_on_for_two_periods();
		an_isolated_host_keeps_no_balance();
		nor_is_a_peers_isolation_charged_at_once();
		balances_are_drawn_together();
	}
	return 0;
}
