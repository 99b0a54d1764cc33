// SPDX-License-Identifier: GPL-2.0-or-later
/* The streams of one workload that lives on its reservation alone. */
#include "check.h"
#include "core/sched/mclock.h"

#define MOST 24
#define LARGE 33 /* 1 MiB */
#define MAX_LOAN 1024

static struct sender {
	struct srp_stream stream;
	struct srp_flow *flow;
	u32 cost;
	u64 pause_ns; /* after each IO; 0 always has a backlog */
	bool waiting;
	u64 since_ns; /* it has been waiting, or will be */
	u64 served, worst_ns;
} senders[MOST];

static struct srp_mclock mc;
static struct srp_tags tags;
static struct srp_flow flows[2];
static struct srp_caps caps;
static u64 now;
static int nr;

static void reset(u64 reservation, bool lends, bool twins)
{
	const struct srp_rates rates = { srp_rate(reservation), SRP_UNLIMITED,
					 srp_rate(reservation), SRP_LIMIT_OWN };

	memset(senders, 0, sizeof(senders));
	memset(flows, 0, sizeof(flows));
	mc = (struct srp_mclock){};
	tags = (struct srp_tags){ .lends = lends };
	tags.level.tag = random_bits();
	now = any_size(NSEC_PER_SEC, 1ULL << 60);
	nr = 0;
	flows[0].tags = &tags;
	srp_mclock_set_rates(&mc, &flows[0], &rates, 0, now);
	if (twins)
		srp_mclock_pair(&mc, &flows[0], &flows[1], &caps, now);
}

static struct sender *add(u32 cost, u64 pause_ns)
{
	struct sender *sender = &senders[nr++];

	sender->flow = &flows[flows[0].twin && one_in(2)];
	sender->cost = cost;
	sender->pause_ns = pause_ns;
	sender->since_ns = now;
	srp_stream_reset(&sender->stream, &tags.level);
	return sender;
}

static void wake_those_due(void)
{
	for (struct sender *sender = senders; sender < senders + nr; sender++) {
		if (sender->waiting || sender->since_ns > now)
			continue;
		sender->waiting = true;
		srp_mclock_wake(&mc, sender->flow, &sender->stream, now);
	}
}

static void serve(struct srp_turn turn)
{
	struct sender *sender = container_of(srp_flow_next(turn.flow),
					     struct sender, stream);

	sender->served += sender->cost;
	sender->worst_ns = max(sender->worst_ns, now - sender->since_ns);
	sender->waiting = !sender->pause_ns;
	sender->since_ns = now + sender->pause_ns;
	srp_mclock_charge(&mc, turn, sender->cost,
			  sender->waiting ? SRP_BACKLOG_FAR : SRP_BACKLOG_NONE,
			  now);
}

/* One IO may go every 5 ms. Returns the charged IOs that went in all. */
static u64 run(u64 seconds, bool by_shares)
{
	u64 until = now + seconds * NSEC_PER_SEC, sum = 0;

	for (int i = 0; i < nr; i++)
		senders[i].served = senders[i].worst_ns = 0;
	for (; now < until; now += 5 * NSEC_PER_MSEC) {
		struct srp_turn turn;

		wake_those_due();
		turn = srp_mclock_pick(&mc, now, by_shares);
		if (turn.flow)
			serve(turn);
	}
	for (int i = 0; i < nr; i++)
		sum += senders[i].served;
	return sum;
}

static void busy_streams_get_equal_parts(void)
{
	u64 reservation = between(20, 100), all;

	reset(reservation, one_in(2), false);
	for (int i = between(2, 6); i; i--)
		add(between(1, LARGE), 0);
	run(200, false);
	all = run(200, false);
	check_near(all, 200 * reservation, 200 * reservation / 20);
	for (int i = 0; i < nr; i++)
		check_near(senders[i].served, (double)all / nr, 2 * LARGE);
}

/* With 4 IOPS for each stream, as the default workload has while the LUN allows. */
static void a_heartbeat_does_not_wait_for_its_siblings(u32 cost, u64 pause_s)
{
	int siblings = between(1, MOST - 1);
	struct sender *heartbeat;

	reset(4 * (siblings + 1), true, one_in(2));
	for (int i = 0; i < siblings; i++)
		add(one_in(2) ? LARGE : 1, one_in(2) ? 0 : NSEC_PER_MSEC);
	heartbeat = add(cost, pause_s * NSEC_PER_SEC);
	run(between(20, 100), one_in(2));
	run(300, false);
	check(heartbeat->served);
	check_between(heartbeat->worst_ns, 0, NSEC_PER_SEC);
}

/* Many streams that each send little must not add up to more. */
static void a_loan_is_bounded(void)
{
	u64 reservation = between(8, 20);
	bool lends = one_in(2);

	reset(reservation, lends, one_in(2));
	while (nr < MOST)
		add(between(1, LARGE), between(1, 10) * NSEC_PER_SEC);
	check_between(run(500, false), 0,
		      500 * reservation + lends * MAX_LOAN + LARGE);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	for (int round = 0; round < 30; round++) {
		busy_streams_get_equal_parts();
		a_heartbeat_does_not_wait_for_its_siblings(1, 1);
		a_heartbeat_does_not_wait_for_its_siblings(LARGE, 20);
		a_loan_is_bounded();
	}
	return 0;
}
