// SPDX-License-Identifier: GPL-2.0-or-later
/* Which workloads do not touch the bottleneck, and what they are given. */
#include "hosts.h"

#include "core/alloc/quick.h"

static void the_bottleneck_is_where_the_requests_are(void)
{
	struct srp_load *slow, *fast;

	form_cluster(2, "");
	check(!srp_bottleneck_ns(hosts));
	add_load(0, "/idle", 0);
	/* Nine requests, and one. */
	slow = deliver(add_load(0, "/slow", GREEDY), 900, 10 * MS);
	fast = deliver(add_load(1, "/fast", GREEDY), 10000, MS / 10);
	check_near(srp_bottleneck_ns(hosts), 9.01 * MS, 1);
	fast->flags |= SRP_LOAD_QUICK;
	check(srp_bottleneck_ns(hosts) == 10 * MS);
	/* Large IO is slow with no queue at all. */
	slow->rate *= 5;
	check(srp_bottleneck_ns(hosts) == 2 * MS);
}

static bool is_quick(u32 device_ns, u16 reads, u64 bottleneck_ns)
{
	struct srp_load load = { .device_ns = device_ns, .reads = reads };
	bool quick = srp_load_quick(&load, &load.effort, bottleneck_ns);

	check(!load.effort.quick_rest);
	return quick;
}

static void only_reads_of_an_eighth_the_time_are_quick(void)
{
	check(is_quick(MS, 9900, 8 * MS));
	check(!is_quick(MS + 1, 9900, 8 * MS));
	check(!is_quick(MS, 9899, 8 * MS));
	check(!is_quick(0, SRP_WHOLE, 8 * MS));
	check(!is_quick(MS, SRP_WHOLE, 0));
}

static void one_that_was_quick_does_not_flap(void)
{
	struct srp_load load = { .flags = SRP_LOAD_QUICK,
				 .device_ns = MS,
				 .reads = SRP_WHOLE };

	/* That the others have paused is not held against it. */
	check(!srp_load_quick(&load, &load.effort, 0));
	check(srp_load_quick(&load, &load.effort, 8 * MS));
	check(!srp_load_quick(&load, &load.effort, 7 * MS));
	load.flags = 0;
	for (int period = 0; period < 32; period++)
		check(!srp_load_quick(&load, &load.effort, 8 * MS));
	check(srp_load_quick(&load, &load.effort, 8 * MS));
}

static void it_has_its_part_of_a_limit_but_none_of_the_capacity(void)
{
	struct srp_load *quick, *beside, *other;
	struct srp_rates rates;

	form_cluster(1, "pool /p limit=1200\ncgroup /in* pool=/p");
	quick = deliver(add_load(0, "/in1", GREEDY), 500, MS / 10);
	quick->flags |= SRP_LOAD_QUICK;
	beside = add_load(0, "/in2", GREEDY);
	other = add_load(0, "/out", GREEDY);
	allocate(1000);
	check_units(node_of(beside)->dynamic[SRP_ENTITLED], 500);
	check_units(node_of(other)->dynamic[SRP_ENTITLED], 500);
	check_units(srp_node_rates(&tree, node_of(beside)).limit, 600);
	rates = srp_node_rates(&tree, node_of(quick));
	check_units(rates.limit, 600);
	check(rates.reservation == rates.limit);

	use_policy("pool /p");
	allocate(1000);
	rates = srp_node_rates(&tree, node_of(quick));
	check_between(rates.reservation, 4 * quick->rate, 5 * quick->rate);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	the_bottleneck_is_where_the_requests_are();
	only_reads_of_an_eighth_the_time_are_quick();
	one_that_was_quick_does_not_flap();
	it_has_its_part_of_a_limit_but_none_of_the_capacity();
	return 0;
}
