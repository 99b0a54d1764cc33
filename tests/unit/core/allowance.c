// SPDX-License-Identifier: GPL-2.0-or-later
/* What a workload may have beyond the demand that it has shown. */
#include "hosts.h"

#include "core/alloc/tiers.h"

static struct srp_rates rates_of(const struct srp_load *load)
{
	return srp_node_rates(&tree, node_of(load));
}

static void spare_capacity_is_allowed_by_shares(void)
{
	struct srp_load *quiet, *busy;

	form_cluster(1, "");
	quiet = add_load(0, "/a", 100);
	busy = add_load(0, "/b", 1000);
	allocate(1500);
	check_units(rates_of(quiet).weight, 750);
	check_units(rates_of(busy).weight, 1200);
}

static void a_quiet_workload_is_allowed_its_reservation(void)
{
	struct srp_load *quiet;

	form_cluster(1, "cgroup /a reservation=1000\ncgroup /b shares=4000");
	quiet = add_load(0, "/a", 100);
	add_load(0, "/b", GREEDY);
	allocate(1500);
	check_units(rates_of(quiet).weight, 1000);
	check_units(rates_of(quiet).reservation, 1000);
}

static void reservations_leave_a_little_of_a_pools_limit(void)
{
	struct srp_load *other;

	form_cluster(1, "pool /p limit=1000\n"
			"cgroup /a pool=/p reservation=1000\n"
			"cgroup /b pool=/p");
	add_load(0, "/a", GREEDY);
	other = add_load(0, "/b", GREEDY);
	allocate(1500);
	check_units(rates_of(other).limit, 5);
}

static void a_tiered_lun_is_paced_just_below_its_allowance(void)
{
	struct srp_load *load;

	form_cluster(1, "lun fast_iops=1000 slow_iops=320");
	load = add_load(0, "/a", GREEDY);
	load->hits = 0;
	check(!srp_tree_build(&tree, policy, hosts.of, hosts.nr));
	srp_tiers_allocate(&tree, SRP_MAX_RATE);
	check_units(rates_of(load).limit, 310);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	spare_capacity_is_allowed_by_shares();
	a_quiet_workload_is_allowed_its_reservation();
	reservations_leave_a_little_of_a_pools_limit();
	a_tiered_lun_is_paced_just_below_its_allowance();
	return 0;
}
