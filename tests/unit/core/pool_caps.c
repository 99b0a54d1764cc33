// SPDX-License-Identifier: GPL-2.0-or-later
/* What pools' caps, floors in bytes and a tiered LUN leave each workload. */
#include "check.h"

#include "core/control/step.h"

#define MIB (1ULL << 20)

static struct srp_load loads[64];
static struct srp_report host = { .loads = loads };
static struct srp_policy *policy;
static struct srp_step step;

static void begin(const char *lines)
{
	struct text text = {};

	append(&text, "%s", lines);
	srp_policy_free(policy);
	policy = policy_of(&text);
	host.nr_loads = 0;
}

/* A backlogged one presses on whatever holds it. */
static void add(const char *cgroup, u64 iops, u32 size, bool backlogged,
		u16 hits)
{
	struct srp_load *load = &loads[host.nr_loads++];
	size_t len;

	*load = (struct srp_load){
		.rate = srp_rate(iops),
		.raw_rate = srp_rate(iops),
		.demand = backlogged ? SRP_MAX_RATE : srp_rate(iops),
		.flags = backlogged ? SRP_LOAD_BACKLOGGED : 0,
		.pressing = backlogged ? 0xff : 0,
		.bytes_sec = { iops * size },
		.charge_bytes = size,
		.hits = hits
	};
	srp_load_configure(load, policy,
			   srp_policy_owner(policy, NULL, cgroup, &len));
}

static void allocate(void)
{
	const struct srp_step_input input = { .policy = policy, .own = &host };

	step.array.capacity = srp_rate(3000);
	check(!srp_step(&step, &input));
}

static struct srp_rates rates_of(u32 load)
{
	return step.grants[load].rates;
}

static void an_unused_reservation_is_not_a_siblings(void)
{
	begin("pool /t total_bytes_sec=16M\npool /t/p\n"
	      "cgroup /a pool=/t/p reservation=1000\n"
	      "cgroup /b pool=/t/p priority=5\ncgroup /c pool=/t\n");
	add("/a", 10, 16384, false, 0);
	add("/b", 1000, 16384, true, 0);
	add("/c", 10, 16384, true, 0);
	allocate();
	check(!srp_pool_cap_of(&step.pool_caps, 1).floor_bytes_sec);
	check_near(srp_pool_cap_of(&step.pool_caps, 2).caps.of[SRP_CAP_BYTES],
		   8 * MIB, 1024);
}

static void a_pools_reservation_is_its_members_floor(void)
{
	begin("pool /p reservation=512 priority=1\ncgroup /* pool=/p\n");
	add("/a", 1000, 4096, true, 0);
	add("/b", 1000, 4096, true, 0);
	allocate();
	check_near(srp_pool_cap_of(&step.pool_caps, 0).floor_bytes_sec, MIB,
		   SRP_BYTES_UNIT);
}

static void tiny_ios_do_not_swell_a_floor_in_bytes(void)
{
	begin("cgroup /* reserved_bytes_sec=1M\n");
	add("/a", 100, 1, true, 0);
	add("/b", 100, 16384, true, 0);
	check(loads[0].reservation == srp_rate(256));
	check(loads[1].reservation == srp_rate(64));
}

static void tiers_stall_nobody_and_keep_to_a_limit(void)
{
	begin("lun fast_iops=20000 slow_iops=200\ncgroup /limited limit=100\n");
	add("/limited", 100, 4096, true, SRP_WHOLE);
	add("/hot", 2000, 4096, true, 9000);
	while (host.nr_loads < ARRAY_SIZE(loads))
		add("/cold", 1, 4096, false, 1000);
	allocate();
	check(rates_of(0).limit == srp_rate(100));
	check(rates_of(0).origin == SRP_LIMIT_OWN);
	check(rates_of(2).limit >= srp_rate(4));
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	srp_step_init(&step);
	an_unused_reservation_is_not_a_siblings();
	a_pools_reservation_is_its_members_floor();
	tiny_ios_do_not_swell_a_floor_in_bytes();
	tiers_stall_nobody_and_keep_to_a_limit();
	srp_step_release(&step);
	srp_policy_free(policy);
	return 0;
}
