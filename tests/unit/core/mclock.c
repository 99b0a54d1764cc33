// SPDX-License-Identifier: GPL-2.0-or-later
/* mClock in front of a device that serves a fixed number of charged IOs a second. */
#include "check.h"
#include "core/sched/mclock.h"
#include "yardstick.h"

#define MOST 8
#define MOST_COST 9
#define BATCH 8
/* How far a busy flow may catch up on its limit, and one that was idle. */
#define CATCH_UP_S 0.1
#define WAKE_SLACK_S 0.005
/* How far ahead IO that went by shares counts toward a reservation. */
#define ADVANCE_S 0.25

static struct client {
	struct srp_flow flow;
	struct srp_tags tags;
	struct srp_stream stream;
	struct srp_rates rates;
	u32 most_cost;
	bool sequential;
	u64 served;
} clients[MOST];

static struct srp_mclock mc;
static u64 now, capacity;

static void reset(u64 iops)
{
	memset(clients, 0, sizeof(clients));
	memset(&mc, 0, sizeof(mc));
	now = any_size(0, 1ULL << 60);
	/* Share time may wrap. */
	mc.share_time = one_in(2) ? random_bits() : -between(0, NSEC_PER_SEC);
	capacity = iops;
}

static struct client *add(int i, u64 reservation, u64 limit, u64 weight,
			  u32 burst)
{
	struct client *client = &clients[i];

	client->rates = (struct srp_rates){ srp_rate(reservation) ?: 1,
					    srp_rate(limit), srp_rate(weight),
					    false };
	client->most_cost = 1;
	client->flow.tags = &client->tags;
	srp_mclock_set_rates(&mc, &client->flow, &client->rates, burst, now);
	return client;
}

static void wake(struct client *client)
{
	srp_mclock_wake(&mc, &client->flow, &client->stream, now);
}

/* Serves one request, or waits until there may be one and returns NULL. */
static struct client *serve(u64 until)
{
	struct srp_turn turn = srp_mclock_pick(&mc, now, true);
	struct client *client;
	u32 cost;

	if (!turn.flow) {
		check(srp_mclock_next_release(&mc) > now);
		now = min(srp_mclock_next_release(&mc), until);
		return NULL;
	}
	client = container_of(turn.flow, struct client, flow);
	cost = between(1, client->most_cost);
	srp_mclock_charge(&mc, turn, cost,
			  client->sequential ? SRP_BACKLOG_NEAR :
					       SRP_BACKLOG_FAR,
			  now);
	client->served += cost;
	now += cost * NSEC_PER_SEC / capacity;
	return client;
}

static void run(double seconds)
{
	u64 until = now + (u64)(seconds * NSEC_PER_SEC);

	for (int i = 0; i < MOST; i++)
		clients[i].served = 0;
	while (now < until)
		serve(until);
}

/* A flow may be out by a batch of its largest requests at each end of a run. */
static void agrees_with_yardstick(void)
{
	const double seconds = 20;
	struct part parts[MOST];
	int nr = between(1, MOST);

	reset(between(500, 4000));
	for (int i = 0; i < nr; i++) {
		u64 floor = one_in(2) ? 0 : between(1, 3 * capacity / nr);
		u64 limit = one_in(2) ? SRP_UNLIMITED :
					floor + between(1, capacity / 2);
		u64 weight = between(capacity / 20, capacity);
		struct client *client = add(i, floor, limit, weight, 0);

		client->most_cost = one_in(2) ? 1 : MOST_COST;
		client->sequential = one_in(4);
		parts[i] = (struct part){ floor, limit, weight, 0 };
		wake(client);
	}
	yardstick(capacity, parts, nr);
	run(5);
	run(seconds);
	for (int i = 0; i < nr; i++)
		check_near(clients[i].served / seconds, parts[i].due,
			   parts[i].due / 100 +
				   2 * BATCH * MOST_COST / seconds);
}

/* What a flow got by its shares counts against its reservation only a moment later. */
static void reservation_holds_after_plenty(void)
{
	u64 floor = between(100, 400);
	struct client *client;

	reset(10000);
	client = add(0, floor, SRP_UNLIMITED, 100, 0);
	wake(client);
	run(1);
	wake(add(1, 0, SRP_UNLIMITED, 1000, 0));
	capacity = 500;
	run(2);
	check_between(client->served, (2 - ADVANCE_S) * floor - 1,
		      (2 - ADVANCE_S + CATCH_UP_S) * floor + 1);
}

/* A leaky bucket measures every window at once, through stalls and pauses. */
static void limit_holds_in_every_window(void)
{
	u64 limit = any_size(1, 2000), last;
	struct client *client;
	double bucket = 0;

	reset(5000);
	client = add(0, between(0, limit), limit, 1000, any_size(0, 1000));
	client->most_cost = MOST_COST;
	client->sequential = one_in(2);
	wake(client);
	wake(add(1, between(0, 4000), SRP_UNLIMITED, any_size(1, 10000), 0));
	last = now;
	for (int step = 0; step < 10000; step++) {
		u64 before = client->served, at = now;

		if (serve(SRP_NEVER) == client) {
			bucket = fmax(bucket - (at - last) * 1e-9 * limit, 0);
			check_between(bucket, 0, limit * CATCH_UP_S + 0.01);
			bucket += client->served - before;
			last = at;
		}
		if (one_in(500))
			now += any_size(0, 2 * NSEC_PER_SEC);
		if (one_in(100))
			srp_mclock_set_rates(&mc, &client->flow, &client->rates,
					     SRP_DEFAULT_BURST, now);
		if (one_in(100)) {
			srp_mclock_sleep(&mc, &client->flow, &client->stream,
					 now);
			wake(client);
		}
	}
	check(client->served);
}

static void idle_credit_goes_first_and_no_further(void)
{
	u32 burst = any_size(0, 500), ahead = 0;
	struct client *sleeper;

	reset(1000);
	wake(add(0, 0, SRP_UNLIMITED, 500, 0));
	sleeper = add(1, 0, SRP_UNLIMITED, 500, burst);
	run(between(1, 5));
	wake(sleeper);
	while (serve(SRP_NEVER) == sleeper)
		ahead++;
	/* One more by its reservation, and one or two while the tags are level. */
	check_between(ahead, burst, burst + 3);
	run(2);
	check_near(sleeper->served, 1000, 2);
}

static void idle_credit_does_not_lift_a_limit(void)
{
	u64 limit = between(10, 1000);
	struct client *sleeper;

	reset(100000);
	sleeper = add(0, 0, limit, 500, SRP_MAX_BURST);
	run(between(1, 100));
	wake(sleeper);
	run(1);
	check_between(sleeper->served, limit, limit * (1 + WAKE_SLACK_S) + 1);
}

static void slice_of_a_pool_lets_a_burst_through(void)
{
	u64 limit = between(100, 1000);
	struct client *sleeper;

	reset(1000000);
	sleeper = add(0, 0, limit, 500, 0);
	sleeper->rates.origin = true;
	srp_mclock_set_rates(&mc, &sleeper->flow, &sleeper->rates, 0, now);
	run(between(1, 100));
	wake(sleeper);
	run(0.001);
	check_near(sleeper->served, limit * CATCH_UP_S, 2);
	run(1);
	check_near(sleeper->served, limit, 1);
}

static void batches_are_of_eight_and_paid_for(void)
{
	u32 length = 0, longest = 0;
	struct client *streamer;

	reset(1000);
	streamer = add(0, 0, SRP_UNLIMITED, between(100, 400), 0);
	streamer->sequential = true;
	wake(streamer);
	wake(add(1, 0, SRP_UNLIMITED, 500, 0));
	run(1);
	for (int step = 0; step < 1000; step++) {
		length = serve(SRP_NEVER) == streamer ? length + 1 : 0;
		longest = max(longest, length);
	}
	check(longest == BATCH);
	run(10);
	check_near(streamer->served,
		   clients[1].served * streamer->rates.weight / 500000.0,
		   2 * BATCH);
}

static void large_requests_end_a_batch_sooner(void)
{
	struct client *streamer;

	reset(1000);
	streamer = add(0, 0, SRP_UNLIMITED, 100, 0);
	streamer->sequential = true;
	streamer->most_cost = MOST_COST;
	wake(streamer);
	wake(add(1, 0, SRP_UNLIMITED, 500, 0));
	run(1);
	for (int step = 0; step < 1000; step++) {
		streamer->served = 0;
		while (serve(SRP_NEVER) == streamer)
			check(streamer->served < BATCH + MOST_COST);
	}
}

/* What is left of a large request's debt is paid off at each new rate in turn. */
static void debt_outlasts_rate_changes(void)
{
	u64 limit = between(10, 1000);
	u32 cost = between(100, 5000);
	struct client *client;
	double debt = cost;

	reset(1000);
	client = add(0, 0, limit, 100, 0);
	wake(client);
	srp_mclock_charge(&mc, srp_mclock_pick(&mc, now, true), cost,
			  SRP_BACKLOG_FAR, now);
	for (int change = 0; change < 10; change++) {
		u64 pause_ns = debt / limit * between(0, NSEC_PER_SEC / 4);

		now += pause_ns;
		debt -= pause_ns * 1e-9 * limit;
		limit = between(10, 1000);
		add(0, 0, limit, between(1, 1000), 0);
		check(!srp_mclock_pick(&mc, now, true).flow);
		check_near((srp_mclock_next_release(&mc) - now) * 1e-9 * limit,
			   debt, 0.01);
	}
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	for (int round = 0; round < 100; round++) {
		agrees_with_yardstick();
		reservation_holds_after_plenty();
		limit_holds_in_every_window();
		idle_credit_goes_first_and_no_further();
		idle_credit_does_not_lift_a_limit();
		slice_of_a_pool_lets_a_burst_through();
		batches_are_of_eight_and_paid_for();
		large_requests_end_a_batch_sooner();
		debt_outlasts_rate_changes();
	}
	return 0;
}
