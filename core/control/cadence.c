// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A host exchanges reports once a period, and in between looks at its own workloads
 * at each tick. While things are moving it hurries: it then exchanges at each tick,
 * up to four times a second.
 */
#include "core/control/cadence.h"

/* A tick must be long beside a request's latency, or bursts look like a backlog. */
#define TICKS_PER_PERIOD 4
#define MIN_TICK_NS (50 * NSEC_PER_MSEC)
#define HURRIED_TICK_NS (250 * NSEC_PER_MSEC)

/* More hosts hurry less, so that the array has no more exchanges than from these. */
#define HURRIED_HOSTS 4

/* Long enough for a peer to have read the news, and answered. */
#define HURRY_PERIODS 2

void srp_cadence_looked(struct srp_cadence *cadence, enum srp_wake wake,
			u64 now)
{
	if (wake == SRP_WAKE_KICK) {
		cadence->woke_ns = cadence->woke_ns ?: now;
	} else if (wake != SRP_WAKE_EXCHANGE) {
		cadence->tick_start_ns = now;
		if (now - cadence->woke_ns >= srp_cadence_least_ns(cadence))
			cadence->woke_ns = 0;
	}
}

void srp_cadence_hurry(struct srp_cadence *cadence, u64 now)
{
	cadence->hurry_until_ns = now + HURRY_PERIODS * cadence->period_ns;
}

static u64 calm_tick_ns(const struct srp_cadence *cadence)
{
	return max_t(u64, cadence->period_ns / TICKS_PER_PERIOD, MIN_TICK_NS);
}

static u64 quick_tick_ns(const struct srp_cadence *cadence)
{
	return min_t(u64, calm_tick_ns(cadence), HURRIED_TICK_NS);
}

/* A look at less time than this says nothing of a workload. */
u64 srp_cadence_least_ns(const struct srp_cadence *cadence)
{
	return quick_tick_ns(cadence) / 3;
}

u64 srp_cadence_quick_exchange_ns(const struct srp_cadence *cadence)
{
	u64 exchange_ns = min_t(u64, cadence->period_ns / 2, HURRIED_TICK_NS);

	exchange_ns *= DIV_ROUND_UP(max(cadence->nr_hosts, 1U), HURRIED_HOSTS);
	return min(exchange_ns, cadence->period_ns);
}

/* A large cluster exchanges only once a period, whatever happens. */
bool srp_cadence_can_hurry(const struct srp_cadence *cadence)
{
	return srp_cadence_quick_exchange_ns(cadence) < cadence->period_ns;
}

/* The time between exchanges. */
u64 srp_cadence_exchange_ns(const struct srp_cadence *cadence, u64 now)
{
	return srp_cadence_hurried(cadence, now) ?
		       srp_cadence_quick_exchange_ns(cadence) :
		       cadence->period_ns;
}

/*
 * The end of a period serves as its last tick. Hurried ticks are uneven: a host then
 * sooner or later reads a report that is brand new, and learns the cluster's clock.
 */
u64 srp_cadence_next_tick_ns(const struct srp_cadence *cadence)
{
	u64 start_ns = cadence->tick_start_ns, tick_ns = calm_tick_ns(cadence);
	u64 next_ns;

	if (srp_cadence_hurried(cadence, start_ns)) {
		tick_ns = quick_tick_ns(cadence);
		tick_ns += (start_ns * 0x9e3779b97f4a7c15ULL >> 32) %
			   (tick_ns / 8);
	}
	next_ns = start_ns + tick_ns;
	if (cadence->woke_ns)
		next_ns = cadence->woke_ns + quick_tick_ns(cadence);
	if (next_ns + quick_tick_ns(cadence) / 2 >
	    cadence->period_start_ns + cadence->period_ns)
		return U64_MAX;
	return next_ns;
}

/* Whether to exchange reports at a tick. */
bool srp_cadence_exchange_due(const struct srp_cadence *cadence, u64 now)
{
	u64 exchange_ns = srp_cadence_exchange_ns(cadence, now);

	return exchange_ns < cadence->period_ns &&
	       now >= cadence->exchange_start_ns + exchange_ns;
}
