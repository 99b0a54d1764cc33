// SPDX-License-Identifier: GPL-2.0-or-later
/* The steps of bandwidth tuning, and who counts as congested. */
#include "check.h"

#include "core/alloc/tuning.h"

#define MB 1000000ULL

static const struct srp_tuning_range range = { 4 * MB, 200 * MB };

static struct srp_load silver(u64 used, u64 tuned)
{
	return (struct srp_load){ .rate = srp_rate(used / 4096),
				  .raw_rate = srp_rate(used / 4096),
				  .limit = SRP_UNLIMITED,
				  .bytes_sec = { used / 4, used - used / 4 },
				  .tuned_bytes_sec = tuned,
				  .priority = 1,
				  .charge_bytes = 4096 };
}

static u64 next(u64 used, u64 tuned, u8 congested_priority)
{
	struct srp_load load = silver(used, tuned);

	return srp_tune(&load, congested_priority, range);
}

static void steps(void)
{
	struct srp_load load = silver(9 * MB, 0);

	check(next(100 * MB, 0, 0) == 90400000);
	check(next(1 * MB, 0, 0) == 4 * MB);
	check(next(90 * MB, 100 * MB, 1) == 110 * MB);
	check(next(90 * MB, 100 * MB, SRP_NO_PRIORITY) == 110 * MB);
	/* The limit goes once it is at the cap, or holds nothing back. */
	check(!next(190 * MB, 190 * MB, 1));
	check(!next(89 * MB, 100 * MB, 1));
	check(!next(100 * MB, 0, 1));

	load.reservation = srp_rate(2200);
	check(srp_tune(&load, 0, range) == 2200 * 4096);
	load.priority = SRP_NO_PRIORITY;
	check(!srp_tune(&load, 0, range));
}

static void congestion(void)
{
	struct srp_load load = silver(89 * MB, 0);
	struct srp_report report = { .nr_loads = 1, .loads = &load };
	const struct srp_report *host = &report;
	struct srp_array array = { .full = true };
	struct srp_cap_rates caps;

	memset(&caps, 0xff, sizeof(caps));
	caps.of[SRP_CAP_BYTES] = 100 * MB;
	check(srp_load_congested(&load, 9100, &caps));
	check(!srp_load_congested(&load, 8900, &caps));
	load = silver(90 * MB, 0);
	check(!srp_load_congested(&load, SRP_WHOLE, &caps));

	check(srp_congested_priority(&host, 1, &array) == SRP_NO_PRIORITY);
	load.flags = SRP_LOAD_CONGESTED;
	check(srp_congested_priority(&host, 1, &array) == 1);
	array.full = false;
	check(srp_congested_priority(&host, 1, &array) == SRP_NO_PRIORITY);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	steps();
	congestion();
	return 0;
}
