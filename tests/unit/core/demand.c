// SPDX-License-Identifier: GPL-2.0-or-later
/* A workload's demand, as its gauge finds it from tick to tick. */
#include "check.h"

#include "core/measure/gauge.h"

#define MS NSEC_PER_MSEC
#define HELD SRP_LOAD_BACKLOGGED
#define LIMITED (SRP_LOAD_BACKLOGGED | SRP_LOAD_AT_LIMIT)

static const struct srp_entry rule;
static struct srp_gauge gauge;
static struct srp_sample sample;

static void begin(u64 allowed_iops, u64 limit_iops)
{
	sample = (struct srp_sample){};
	gauge = (struct srp_gauge){ .rates = { .limit = srp_rate(limit_iops),
					       .weight = srp_rate(
						       allowed_iops) } };
	gauge.load.rule = &rule;
	srp_gauge_begin(&gauge, &sample);
}

/* For @ms it does @ios of 10 ms each, which first wait @queue_ms. */
static void look(enum srp_wake wake, u64 ms, u64 ios, u64 queue_ms,
		 u64 backlog_ms)
{
	const struct srp_look look = { wake, 80 * MS,
				       gauge.period_start.time_ns };

	sample.time_ns += ms * MS;
	sample.usage.requests += ios;
	sample.usage.charged += ios;
	sample.usage.completed += ios;
	sample.usage.bytes[0] += ios * 4096;
	sample.usage.device_ns += ios * 10 * MS;
	sample.usage.queue_ns += ios * queue_ms * MS;
	sample.usage.backlog_ns += backlog_ms * MS;
	srp_gauge_read(&gauge, &look, &sample);
}

static void period(u64 ios, u64 queue_ms, u64 backlog_ms)
{
	look(SRP_WAKE_PERIOD, 1000, ios, queue_ms, backlog_ms);
}

static void tick(u64 ios, u64 queue_ms, u64 backlog_ms)
{
	look(SRP_WAKE_TICK, 100, ios, queue_ms, backlog_ms);
}

static bool demands(u64 iops, u32 flags)
{
	return gauge.load.demand == srp_rate(iops) && gauge.load.flags == flags;
}

static void it_is_held_if_it_waits_or_uses_up_its_allowance(void)
{
	begin(1000, SRP_UNLIMITED);
	period(940, 30, 740);
	check(demands(940, 0) && !gauge.saturated);
	check(gauge.load.charge_bytes == 4096);
	period(950, 30, 740);
	check(demands(3800, HELD) && !gauge.saturated);
	period(100, 30, 760);
	check(demands(400, HELD) && gauge.saturated);
	period(1000, 0, 0);
	check(demands(1000, 0));
	period(1000, 1, 0);
	check(demands(1100, HELD));

	/* One IO short of a low limit. */
	begin(1000, 5);
	period(4, 30, 1000);
	check(demands(16, LIMITED) && !gauge.saturated);
	gauge.rates.origin = SRP_LIMIT_TIERS;
	period(4, 30, 1000);
	check(demands(16, HELD));
}

static void untimed_io_may_want_anything(void)
{
	begin(1000, SRP_UNLIMITED);
	sample.usage.untimed++;
	period(1000, 0, 1000);
	check(demands(SRP_MAX_IOPS, HELD | SRP_LOAD_UNTIMED));
}

static void findings_outlast_a_period(void)
{
	begin(1000, SRP_UNLIMITED);
	gauge.load.flags = SRP_LOAD_FINDINGS | LIMITED;
	period(100, 0, 0);
	check(demands(100, SRP_LOAD_FINDINGS));
}

static void a_tick_shows_growth_but_no_lull(void)
{
	begin(1000, SRP_UNLIMITED);
	period(100, 0, 0);
	tick(12, 0, 0);
	check(demands(100, 0));
	tick(13, 0, 0);
	check(demands(130, 0));
	tick(1, 0, 0);
	check(demands(100, 0));
	/* A burst is no backlog, though it uses up the allowance. */
	tick(100, 30, 50);
	check(demands(1000, 0));
	look(SRP_WAKE_TICK, 79, 0, 0, 0);
	check(demands(1000, 0));
	tick(0, 0, 0);
	check(demands(0, 0));
}

static void a_guessed_backlog_ends_when_it_is_worked_off(void)
{
	begin(1000, SRP_UNLIMITED);
	period(100, 0, 0);
	tick(10, 30, 100);
	check(demands(SRP_MAX_IOPS, HELD));
	tick(10, 0, 0);
	check(demands(100, 0));

	period(100, 30, 1000);
	tick(10, 0, 0);
	check(gauge.load.flags == HELD);
}

static void a_tick_shows_whether_the_limit_holds_it(void)
{
	begin(1000, 500);
	period(100, 30, 1000);
	tick(50, 30, 100);
	check(demands(2000, LIMITED));
	tick(10, 30, 100);
	check(demands(2000, HELD));
	tick(0, 0, 0);
	check(demands(0, 0));
}

static void one_at_a_cap_wants_what_it_gets(void)
{
	begin(1000, SRP_UNLIMITED);
	sample.drained = BIT(SRP_CAP_BYTES);
	tick(10, 0, 0);
	check(!gauge.pressed);
	tick(10, 0, 0);
	check(demands(100, LIMITED) && gauge.pressed == sample.drained);

	begin(1000, SRP_UNLIMITED);
	sample.drained = BIT(SRP_CAP_BYTES);
	period(100, 30, 1000);
	check(demands(100, LIMITED) && !gauge.saturated);
}

static void every_look_adds_to_the_tally(void)
{
	begin(1000, SRP_UNLIMITED);
	look(SRP_WAKE_KICK, 100, 7, 30, 100);
	look(SRP_WAKE_EXCHANGE, 100, 2, 30, 100);
	check(demands(0, 0));
	check(gauge.load.tally.charged == 9 && gauge.load.tally.completed == 9);
	check(gauge.load.tally.device_ns == 90 * MS);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	it_is_held_if_it_waits_or_uses_up_its_allowance();
	untimed_io_may_want_anything();
	findings_outlast_a_period();
	a_tick_shows_growth_but_no_lull();
	a_guessed_backlog_ends_when_it_is_worked_off();
	a_tick_shows_whether_the_limit_holds_it();
	one_at_a_cap_wants_what_it_gets();
	every_look_adds_to_the_tally();
	return 0;
}
