// SPDX-License-Identifier: GPL-2.0-or-later
/* How often a host looks at its workloads, and exchanges reports. */
#include "check.h"

#include "core/control/cadence.h"

#define MS NSEC_PER_MSEC
#define PERIODS 10

struct counts {
	u32 ticks, exchanges;
};

/* The control thread's loop. Workloads wake up to @kick_ms apart, unless that is 0. */
static struct counts run(u64 period_ms, u32 nr_hosts, bool hurry, u64 kick_ms)
{
	struct srp_cadence cadence = { .period_ns = period_ms * MS,
				       .nr_hosts = nr_hosts };
	u64 now = between(1, 1ULL << 60);
	struct counts counts = {};

	for (int period = 0; period < PERIODS; period++) {
		u64 end_ns = now + cadence.period_ns;

		cadence.period_start_ns = now;
		cadence.exchange_start_ns = now;
		counts.exchanges++;
		if (hurry)
			srp_cadence_hurry(&cadence, now);
		srp_cadence_looked(&cadence, SRP_WAKE_PERIOD, now);
		for (;;) {
			u64 tick_ns = srp_cadence_next_tick_ns(&cadence);

			check(tick_ns > now);
			now = min(tick_ns,
				  kick_ms ? now + between(1, kick_ms * MS) :
					    end_ns);
			if (now >= end_ns)
				break;
			counts.ticks += now == tick_ns;
			srp_cadence_looked(&cadence,
					   now == tick_ns ? SRP_WAKE_TICK :
							    SRP_WAKE_KICK,
					   now);
			if (!srp_cadence_exchange_due(&cadence, now))
				continue;
			check(now - cadence.exchange_start_ns >= 250 * MS);
			cadence.exchange_start_ns = now;
			counts.exchanges++;
			srp_cadence_looked(&cadence, SRP_WAKE_EXCHANGE, now);
		}
		now = end_ns;
	}
	return counts;
}

static void a_calm_host_exchanges_once_a_period(void)
{
	struct counts counts = run(any_size(200, 60000), 2, false, 0);

	check(counts.exchanges == PERIODS && counts.ticks == 3 * PERIODS);
	check(run(any_size(50, 60000), 2, false, 100).exchanges == PERIODS);
	check(run(100, 2, false, 0).ticks == PERIODS);
	check(!run(50, 2, false, 0).ticks);
}

/* Beyond four hosts, that is shared out, but each still exchanges once a period. */
static void a_hurried_host_exchanges_up_to_four_times_a_second(void)
{
	u32 period_s = any_size(1, 60), nr_hosts = any_size(1, SRP_MAX_HOSTS);
	u32 seconds = PERIODS * period_s;
	u64 kick_ms = one_in(2) ? 0 : any_size(20, 2000);

	check_between(
		run(period_s * 1000, between(0, 4), true, kick_ms).exchanges,
		2 * seconds, 4 * seconds);
	check_between(run(period_s * 1000, nr_hosts, true, kick_ms).exchanges,
		      PERIODS, 16.0 * seconds / nr_hosts + PERIODS);
}

static void a_hurry_lasts_two_periods(void)
{
	struct srp_cadence cadence = { .period_ns = 4000 * MS, .nr_hosts = 4 };

	srp_cadence_hurry(&cadence, 1000 * MS);
	check(srp_cadence_exchange_ns(&cadence, 8999 * MS) == 250 * MS);
	check(srp_cadence_exchange_ns(&cadence, 9000 * MS) == 4000 * MS);
	cadence.nr_hosts = 5;
	check(srp_cadence_exchange_ns(&cadence, 1000 * MS) == 500 * MS);
	cadence.nr_hosts = SRP_MAX_HOSTS;
	check(srp_cadence_exchange_ns(&cadence, 1000 * MS) == 4000 * MS);
	check(!srp_cadence_exchange_due(&cadence, 5000 * MS));
	cadence.nr_hosts = 1;
	cadence.period_ns = 200 * MS;
	check(srp_cadence_exchange_ns(&cadence, 1000 * MS) == 100 * MS);
}

static void hurried_ticks_are_uneven(void)
{
	struct srp_cadence cadence = { .period_ns = 4000 * MS };
	u64 least_ns = U64_MAX, most_ns = 0, now = between(0, 100 * MS);

	srp_cadence_hurry(&cadence, now);
	for (int i = 0; i < 13; i++) {
		u64 tick_ns;

		srp_cadence_looked(&cadence, SRP_WAKE_TICK, now);
		tick_ns = srp_cadence_next_tick_ns(&cadence) - now;
		least_ns = min(least_ns, tick_ns);
		most_ns = max(most_ns, tick_ns);
		now += tick_ns;
	}
	check_between(least_ns, 250 * MS, most_ns - MS);
	check(most_ns < 282 * MS);
}

static void a_workload_that_wakes_is_soon_looked_at(void)
{
	struct srp_cadence cadence = { .period_ns = 4000 * MS };

	srp_cadence_looked(&cadence, SRP_WAKE_KICK, 100 * MS);
	srp_cadence_looked(&cadence, SRP_WAKE_KICK, 120 * MS);
	check(srp_cadence_next_tick_ns(&cadence) == 350 * MS);
	/* A tick so soon after says nothing of it, and an exchange is no look. */
	srp_cadence_looked(&cadence, SRP_WAKE_TICK, 170 * MS);
	srp_cadence_looked(&cadence, SRP_WAKE_EXCHANGE, 300 * MS);
	check(srp_cadence_next_tick_ns(&cadence) == 350 * MS);
	srp_cadence_looked(&cadence, SRP_WAKE_TICK, 350 * MS);
	check(srp_cadence_next_tick_ns(&cadence) == 1350 * MS);
	/* The end of the period will do. */
	srp_cadence_looked(&cadence, SRP_WAKE_KICK, 3700 * MS);
	check(srp_cadence_next_tick_ns(&cadence) == U64_MAX);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	a_hurry_lasts_two_periods();
	a_workload_that_wakes_is_soon_looked_at();
	for (int round = 0; round < 100; round++) {
		a_calm_host_exchanges_once_a_period();
		a_hurried_host_exchanges_up_to_four_times_a_second();
		hurried_ticks_are_uneven();
	}
	return 0;
}
