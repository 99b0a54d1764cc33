// SPDX-License-Identifier: GPL-2.0-or-later
/* One sample of each kind of array and load, and one for each rule of the control law. */
#include <math.h>

#include "tests/unit/sim/judge.h"

/* clang-format off */
#define PLAIN .servers = 4, .service_us = 4000
#define FLASH .servers = 3, .service_us = 1000

#define MIX_POLICY "pool /p limit=100\ncgroup /db reservation=500\n" \
	"cgroup /a shares=2000\ncgroup /b\ncgroup /p? pool=/p\n"
#define MIX_JOBS { { "/db", 0 }, { "/a", 1 }, { "/b", 2 }, { "/p1", 1 }, { "/p2", 2 } }
#define LIMITED "pool /p limit=300\ncgroup /p? pool=/p\n"
#define ONE_TO_THREE "cgroup /a\ncgroup /b shares=3000\ncgroup /c\n"
#define PAIR { { "/a", 0 }, { "/b", 1 } }
/* clang-format on */

static double mean_depth(struct run run, bool of_hosts)
{
	double sum = 0;

	for (u32 at = run.from; at < run.to; at++)
		sum += of_hosts ? run.outcome->seconds[at].hosts_depth :
				  run.outcome->seconds[at].depth;
	return sum / SRP_MILLI / (run.to - run.from);
}

static const struct second *last_second(struct run run)
{
	return &run.outcome->seconds[run.to - 1];
}

static void fair(struct run run)
{
	expect_dues(run, 0.05);
	expect_throughput(run, 0.95);
	expect("outside load", last_second(run)->outside_load, 0, 0);
}

static void fair_in_noise(struct run run)
{
	expect_dues(run, 0.08);
	expect_throughput(run, 0.90);
}

/* One workload has too few requests to use a probe, which the other then takes. */
static void nearly_fair(struct run run)
{
	expect_dues(run, 0.09);
	expect_throughput(run, 0.95);
}

static void fair_at_the_knee(struct run run)
{
	const struct array_model *array = &run.model->array;
	double knee = (array->servers_then ?: array->servers) *
		      (1 + (double)array->distance_us / array->service_us);

	fair(run);
	expect("depth over the knee", mean_depth(run, false) / knee, 0.9, 1.4);
	expect("the hosts' depths",
	       mean_depth(run, true) / mean_depth(run, false), 0.8, 1.1);
}

static void fair_and_calm(struct run run)
{
	double exchanges = 0;

	fair_at_the_knee(run);
	for (u32 at = run.from; at < run.to; at++)
		exchanges += run.outcome->seconds[at].exchanges;
	expect("exchanges of a host in a period",
	       exchanges * 4 / (run.to - run.from) / nr_jobs(run.model), 0.9,
	       1.1);
}

/* Equal parts of it are 1170 each. */
static void link_filled(struct run run)
{
	expect_dues(run, 0.08);
	expect("both", rate_of(run, ALL_JOBS), 0.9 * 2340, INFINITY);
}

static void lone(struct run run)
{
	expect_throughput(run, 0.97);
}

static void hits_pass(struct run run)
{
	fair(run);
	expect("hits", rate_of(run, JOB(2)), 990, 1010);
}

static void limit_wanted(struct run run)
{
	expect_limit(run, ALL_JOBS, 300, 0.9);
}

static void pool_reserves_600(struct run run)
{
	expect("the pool", rate_of(run, JOB(0) | JOB(1)), 0.97 * 600,
	       1.08 * 600);
	expect_throughput(run, 0.90);
}

static void expect_target_met(struct run run)
{
	double late = 0;

	for (u32 at = run.from; at < run.to; at++)
		late += run.outcome->seconds[at].late[0];
	expect("late", late / (run.to - run.from) / rate_of(run, JOB(0)), 0,
	       0.01);
}

static void target_met(struct run run)
{
	expect_target_met(run);
	expect_throughput(run, 0.85);
}

static void target_met_dearly(struct run run)
{
	expect_target_met(run);
	expect_throughput(run, 0.5);
}

static void given_up(struct run run)
{
	expect("given up", last_second(run)->findings[0], SRP_LOAD_GIVEN_UP,
	       SRP_LOAD_GIVEN_UP);
	expect_throughput(run, 0.95);
}

static void given_up_harmlessly(struct run run)
{
	given_up(run);
	run.from = 8;
	expect("the reservation", rate_of(run, JOB(1)), 0.97 * 1500, INFINITY);
}

static void reservation_met(struct run run)
{
	expect("the reservation", rate_of(run, JOB(0)), 0.97 * 500, INFINITY);
	expect_throughput(run, 0.6);
}

static void nothing_cut(struct run run)
{
	run.from = 12;
	expect_throughput(run, 0.95);
}

static void reserves_2400(struct run run)
{
	fair(run);
	run.from = 1;
	run.to = 7;
	expect("the other, at first", rate_of(run, JOB(1)), 300, INFINITY);
}

static void keeps_30ms(struct run run)
{
	fair(run);
	expect("depth", mean_depth(run, false), 28, 32);
}

static void out_of_reach(struct run run)
{
	expect("outside load", last_second(run)->outside_load, 1, 1);
	expect("depth", mean_depth(run, false), 8, 8);
}

static void never_shut_out(struct run run)
{
	double least = INFINITY;

	for (struct run each = run; each.from < run.to; each.from++) {
		each.to = each.from + 1;
		least = fmin(least, rate_of(each, JOB(1)));
	}
	expect("the least in a second", least, 1, INFINITY);
}

static void grown_to_12000(struct run run)
{
	expect("all", rate_of(run, ALL_JOBS), 0.9 * 12000, INFINITY);
}

static void no_longer_quick(struct run run)
{
	expect("findings", last_second(run)->findings[2], 0, 0);
	expect("its part", rate_of(run, JOB(2)) / rate_of(run, ALL_JOBS), 0,
	       0.25);
}

static void shares_beside_outsider(struct run run)
{
	expect("b over a", rate_of(run, JOB(1)) / rate_of(run, JOB(0)), 0.9 * 3,
	       1.1 * 3);
	expect("the cluster's part",
	       rate_of(run, JOB(0) | JOB(1)) / rate_of(run, ALL_JOBS), 0.3, 1);
}

/* A light load must not have brought Q down to its own depth. */
static void room_is_left(struct run run)
{
	expect("the flood's first seconds", rate_of(run, JOB(0)), 6000,
	       INFINITY);
}

#define LATE_FLOOD                          \
	{                                   \
		"/a", 0, .start_ms = 100000 \
	}
#define WAKER(host)                                                  \
	{                                                            \
		"/c", host, 1, .start_ms = 1300 * host, .on_ms = 20, \
			       .off_ms = 13000                       \
	}

/* clang-format off */
const struct sample fixed_samples[] = {
	{ "shares", { ONE_TO_THREE, { PLAIN }, PAIR, 70 }, 30, fair_and_calm },
	{ "standalone", { ONE_TO_THREE, { FLASH }, { { "/a" }, { "/b" } }, 32 }, 12, fair_at_the_knee },
	{ "skewed", { ONE_TO_THREE, { PLAIN }, PAIR, 200, .skewed = true }, 170, fair_at_the_knee },
	{ "flash", { "cgroup /db reservation=2000\ncgroup /a", { FLASH },
		     { { "/db", 0, 8 }, { "/a", 1 } }, 32 }, 12, fair },
	{ "fast", { "cgroup /db reservation=10000\ncgroup /a", { 6, 300 },
		    { { "/db", 0, 8 }, { "/a", 1, 128 } }, 24 }, 14, fair },
	{ "calibrated", { "lun latency=4200us\n" ONE_TO_THREE, { PLAIN },
			  { { "/a", 0 }, { "/b", 1 }, { "/c", 2 }, { "/a", 3 } }, 60 }, 30, fair_in_noise },
	{ "named", { "lun latency=30ms\n" ONE_TO_THREE, { PLAIN }, PAIR, 50 }, 30, keeps_30ms },
	{ "named_too_low", { "lun latency=10ms\n" ONE_TO_THREE, { PLAIN, .distance_us = 36000 },
			     PAIR, 60 }, 40, out_of_reach },
	{ "sixty", { "cgroup /a", { PLAIN },
		     { [0 ... 14] = { "/a", 0, 1 }, [15 ... 29] = { "/a", 1, 1 },
		       [30 ... 44] = { "/a", 2, 1 }, [45 ... 59] = { "/a", 3, 1 } },
		     50 }, 20, fair_at_the_knee },
	{ "sluggish", { "cgroup /db reservation=240\ncgroup /a shares=100000", { 4, 10000 },
			{ { "/db", 0, 32 }, { "/a", 1, 32 } }, 60 }, 30, fair },
	{ "shallow", { ONE_TO_THREE, { PLAIN }, { { "/a", 0, 6 }, { "/b", 1, 6 } }, 60 }, 30, nearly_fair },
	{ "tags", { "cgroup /db reservation=2400\ncgroup /a", { 12, 4000, .tags = 32 },
		    { { "/db", 0, 128 }, { "/a", 1, 128 } }, 36 }, 16, reserves_2400 },
	{ "tags_named", { "lun latency=30ms\ncgroup /db reservation=2400\ncgroup /a",
			  { 12, 4000, .tags = 32 },
			  { { "/db", 0, 128 }, { "/a", 1, 128 } }, 80 }, 40, fair_in_noise },
	{ "port", { MIX_POLICY, { 6, 4000, .port = 32 }, MIX_JOBS, 46 }, 16, fair },
	{ "turns", { "cgroup /a\ncgroup /b shares=2000\ncgroup /c shares=4000", { PLAIN, BY_TURNS },
		     { { "/a", 0 }, { "/b", 1 }, { "/c", 2 } }, 50 }, 20, fair },
	{ "channels", { ONE_TO_THREE, { 4, 2000, BY_CHANNEL },
			{ { "/a", 0, 256 }, { "/b", 1, 256 } }, 70 }, 30, fair_in_noise },
	{ "cache", { "cgroup /db reservation=700\ncgroup /a", { PLAIN, .cache = 1024 },
		     { { "/db", 0 }, { "/a", 1, .writes = true } }, 70 }, 30, fair },
	{ "cache_shares", { "cgroup /db shares=3000\ncgroup /a", { PLAIN, .cache = 512 },
			    { { "/db", 0 }, { "/a", 1, .writes = true } }, 70 }, 30, fair },
	{ "cache_first", { "cgroup /db\ncgroup /a shares=3000", { 12, 4000, .cache = 4096 },
			   { { "/db", 0 }, { "/a", 1, .writes = true } }, 70 }, 30, fair },
	{ "cache_both", { ONE_TO_THREE, { PLAIN, .cache = 1024 },
			  { { "/a", 0, .writes = true }, { "/b", 1, .writes = true } }, 70 }, 30, fair },
	{ "hits", { ONE_TO_THREE, { PLAIN },
		    { { "/a", 0 }, { "/b", 1 }, { "/c", 2, .iops = 1000, .hits = true } }, 60 },
	  30, hits_pass },
	{ "hits_beside", { "cgroup /a reservation=700\ncgroup /b\ncgroup /c", { PLAIN },
			   { { "/a", 0 }, { "/b", 1 }, { "/c", 1, .iops = 1000, .hits = true } }, 60 },
	  30, hits_pass },
	{ "tail", { MIX_POLICY, { 7, 4000, .long_tail = true }, MIX_JOBS, 100 }, 40, fair_in_noise },
	{ "pauses", { MIX_POLICY, { 6, 4000, .pauses = true }, MIX_JOBS, 100 }, 40, fair_in_noise },
	{ "link", { "cgroup /a\ncgroup /b", { 12, 4000, .link_mib = 40 },
		    { { "/a", 0, .kib = 1024 }, { "/b", 1 } }, 200 }, 80, link_filled },
	{ "distance", { ONE_TO_THREE, { PLAIN, .distance_us = 36000 }, PAIR, 70 }, 40, fair },
	{ "far_host", { ONE_TO_THREE, { 2, 1000, .first_distance_us = 15000 }, PAIR, 80 }, 40, fair },
	{ "growth", { ONE_TO_THREE, { PLAIN, .change_s = 20, .servers_then = 16 }, PAIR, 70 },
	  50, fair_at_the_knee },
	{ "slower", { ONE_TO_THREE, { FLASH, .change_s = 20, .servers_then = 24, .service_then_us = 8000 },
		      PAIR, 80 }, 60, fair_at_the_knee },
	{ "decline", { ONE_TO_THREE, { 12, 4000, .change_s = 20, .servers_then = 4 }, PAIR, 100 },
	  80, fair_at_the_knee },
	{ "lone", { "", { FLASH }, { { "/a" } }, 20 }, 0, lone },
	{ "lone_far", { "", { PLAIN, .distance_us = 60000 }, { { "/a", 0, 128 } }, 50 }, 20, lone },
	{ "lone_channels", { "", { 4, 2000, BY_CHANNEL }, { { "/a" } }, 30 }, 0, lone },
	{ "unsaturated", { ONE_TO_THREE, { 32, 4000 }, { { "/a", 0, 4 }, { "/b", 1, 4 } }, 60 }, 0, lone },
	{ "mortal", { LIMITED, { PLAIN },
		      { { "/p1", 0, .on_ms = 1300, .off_ms = 50, .mortal = true },
			{ "/p2", 1, .start_ms = 400, .on_ms = 1300, .off_ms = 50, .mortal = true },
			{ "/p3", 2, .start_ms = 900, .on_ms = 1300, .off_ms = 50, .mortal = true } },
		      70 }, 10, limit_wanted },
	{ "alternating", { LIMITED, { PLAIN },
			   { { "/p1", 0, 8, .on_ms = 1000, .off_ms = 1000 },
			     { "/p2", 1, 8, .start_ms = 1000, .on_ms = 1000, .off_ms = 1000 } },
			   70 }, 10, limit_wanted },
	{ "on_and_off", { LIMITED, { PLAIN },
			  { { "/p1", 0 }, { "/p2", 1, .on_ms = 3000, .off_ms = 4300 } }, 70 },
	  10, limit_wanted },
	{ "seldom", { LIMITED, { PLAIN },
		      { { "/p1", 0 }, { "/p2", 1, .start_ms = 15000, .on_ms = 5000, .off_ms = 21000 } },
		      70 }, 10, limit_wanted },
	{ "reserved_turns", { "pool /p reservation=600\ncgroup /p? pool=/p\ncgroup /a shares=4000",
			      { PLAIN },
			      { { "/p1", 0, 16, .on_ms = 1000, .off_ms = 1000 },
				{ "/p2", 1, 16, .start_ms = 1000, .on_ms = 1000, .off_ms = 1000 },
				{ "/a", 2 } }, 80 }, 20, pool_reserves_600 },
	{ "target", { "cgroup /db latency=4ms\ncgroup /a\ncgroup /b", { FLASH },
		      { { "/db", 0, 1 }, { "/a", 0 }, { "/b", 1 } }, 50 }, 20, target_met },
	{ "target_light", { "cgroup /db latency=3ms shares=50\ncgroup /a\ncgroup /b", { FLASH },
			    { { "/db", 0, 1 }, { "/a", 0 }, { "/b", 1 } }, 70 }, 40, target_met },
	{ "target_named", { "lun latency=30ms\ncgroup /db latency=4ms\ncgroup /a\ncgroup /b", { FLASH },
			    { { "/db", 0, 1 }, { "/a", 0 }, { "/b", 1 } }, 70 }, 40, target_met },
	{ "target_channels", { "cgroup /db latency=8ms\ncgroup /a\ncgroup /b", { 4, 1000, BY_CHANNEL },
			       { { "/db", 0, 1 }, { "/a", 1 }, { "/b", 2 } }, 80 }, 40, target_met_dearly },
	{ "unreachable", { "cgroup /db latency=500us\ncgroup /a reservation=1500\ncgroup /b", { FLASH },
			   { { "/db", 0, 1 }, { "/a", 1 }, { "/b", 2 } }, 70 }, 40, given_up_harmlessly },
	{ "serial", { "cgroup /db reservation=500\ncgroup /a", { 4, 1000, BY_CHANNEL },
		      { { "/db", 0, 1 }, { "/a", 1 } }, 80 }, 50, reservation_met },
	{ "serial_hopeless", { "cgroup /db reservation=2000\ncgroup /a", { FLASH },
			       { { "/db", 0, 1 }, { "/a", 1 } }, 70 }, 40, given_up },
	{ "modest", { "cgroup /db reservation=2000\ncgroup /a", { FLASH },
		      { { "/db", 0, .iops = 1200 }, { "/a", 1 } }, 40 }, 12, nothing_cut },
	{ "sliver", { "cgroup /a shares=100000\ncgroup /b shares=1", { 4, 200 },
		      { { "/a", 0, .iops = 19000 }, { "/b", 1, 2 } }, 60 }, 1, never_shut_out },
	{ "wakers", { ONE_TO_THREE, { 8, 4000, .change_s = 60, .servers_then = 48 },
		      { { "/a", 0 }, { "/b", 1 }, WAKER(2), WAKER(3), WAKER(4), WAKER(5), WAKER(6),
			WAKER(7), WAKER(8), WAKER(9), WAKER(10), WAKER(11) }, 120 }, 110, grown_to_12000 },
	{ "isolated", { "lun period=1s\n" LIMITED, { PLAIN }, { { "/p1", 0 }, { "/p2", 1 } }, 70,
			.isolated_s = 15 }, 20, limit_wanted },
	{ "hits_end", { ONE_TO_THREE, { PLAIN },
			{ { "/a", 0 }, { "/b", 1 }, { "/c", 2, .iops = 1000, .hits = true, .misses_s = 30 } },
			60 }, 45, no_longer_quick },
	{ "hits_end_isolated", { ONE_TO_THREE, { PLAIN },
				 { { "/a", 0 }, { "/b", 1 },
				   { "/c", 2, .iops = 1000, .hits = true, .misses_s = 30 } },
				 60, .isolated_s = 25 }, 45, no_longer_quick },
	{ "after_limited", { LIMITED "cgroup /a", { 48, 4000 },
			     { LATE_FLOOD, { "/p1", 0 }, { "/p2", 1 }, { "/a", 0, .iops = 5 }, { "/a", 1, .iops = 5 } }, 102 }, 100, room_is_left },
	{ "after_paced", { ONE_TO_THREE, { 48, 4000 },
			   { LATE_FLOOD, { "/b", 0, .iops = 700 }, { "/c", 1, .iops = 900 } }, 102 },
	  100, room_is_left },
	{ "after_bursts", { ONE_TO_THREE, { 48, 4000 },
			    { LATE_FLOOD, { "/b", 0, 16, .on_ms = 30, .off_ms = 170 },
			      { "/c", 1, 8, .on_ms = 700, .off_ms = 2300 }, { "/c", 1, 1 } }, 102 },
	  100, room_is_left },
	{ "outsider", { ONE_TO_THREE, { PLAIN },
			{ { "/a", 0 }, { "/b", 1 }, { "/c", 0, .outsider = true, .start_ms = 20000 } }, 190 },
	  80, shares_beside_outsider },
	{ "slow_channels", { ONE_TO_THREE, { 4, 8000, BY_CHANNEL }, PAIR, 120 }, 40, fair_in_noise },
	{ "lone_slow_channels", { "", { 4, 8000, BY_CHANNEL }, { { "/a" } }, 120 }, 60, lone },
	{},
};

/* clang-format on */
