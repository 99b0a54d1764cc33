// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: threads THREADS free|held
 *
 * Prints the IOs a second that the real scheduler core decides on, in threads that
 * share it under one spinlock as submitters do. Each has a workload of its own. Under
 * "free" no IO waits; under "held" each joins a backlog, and lets another go.
 */
#include <err.h>
#include <pthread.h>
#include <time.h>

#include "core/sched/mclock.h"
#include "core/sched/places.h"

#define RUN_NS (NSEC_PER_SEC / 5)
#define BACKLOG 32
#define DEVICE_NS (500 * NSEC_PER_USEC)

struct submitter {
	_Alignas(128) struct srp_tags tags;
	struct srp_flow flow;
	struct srp_stream stream;
	u32 nr_held;
	u64 submitted, let_go;
	pthread_t thread;
};

static pthread_spinlock_t lock;
static struct srp_mclock mclock;
static struct srp_places places;
static u64 busy_ns, end_ns;
static bool holding;

static u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static void hold(struct submitter *own, u64 now)
{
	if (!own->nr_held++)
		srp_mclock_wake(&mclock, &own->flow, &own->stream, now);
}

static void give_turn(u64 now)
{
	struct srp_turn turn = srp_mclock_pick(&mclock, now, true);
	struct submitter *whose;

	if (!turn.flow)
		errx(1, "nobody has a turn");
	whose = container_of(turn.flow, struct submitter, flow);
	whose->let_go++;
	busy_ns += DEVICE_NS;
	srp_places_settle(&places, busy_ns, now);
	srp_mclock_charge(&mclock, turn, 1,
			  --whose->nr_held ? SRP_BACKLOG_FAR : SRP_BACKLOG_NONE,
			  now);
}

static void *submit(void *data)
{
	struct submitter *own = data;
	u64 now;

	do {
		pthread_spin_lock(&lock);
		now = now_ns();
		srp_places_follow(&places, now);
		if (holding) {
			hold(own, now);
			give_turn(now);
		} else {
			own->let_go += srp_mclock_pass(&mclock, &own->flow, 1,
						       now);
		}
		own->submitted++;
		pthread_spin_unlock(&lock);
	} while (now < end_ns);
	return NULL;
}

static void set_up(struct submitter *own, u64 now)
{
	const struct srp_rates rates = { .reservation = SRP_MILLI,
					 .limit = SRP_UNLIMITED,
					 .weight = 1000 * SRP_MILLI };

	*own = (struct submitter){ .flow.tags = &own->tags };
	srp_mclock_set_rates(&mclock, &own->flow, &rates, SRP_DEFAULT_BURST,
			     now);
	for (int i = 0; holding && i < BACKLOG; i++)
		hold(own, now);
}

int main(int argc, char **argv)
{
	const struct srp_window window = {
		.depths = { SRP_INITIAL_DEPTH, SRP_INITIAL_DEPTH },
		.latency_ns = DEVICE_NS,
	};
	u32 nr = argc == 3 ? strtoul(argv[1], NULL, 10) : 0;
	u64 start_ns = now_ns(), submitted = 0, let_go = 0;
	struct submitter *all;

	if (!nr)
		errx(2, "usage: threads THREADS free|held");
	holding = !strcmp(argv[2], "held");
	all = aligned_alloc(__alignof__(*all), nr * sizeof(*all));
	if (!all || pthread_spin_init(&lock, PTHREAD_PROCESS_PRIVATE))
		errx(1, "out of memory");
	srp_places_set(&places, &window, SRP_INITIAL_DEPTH / SRP_MILLI,
		       start_ns);
	for (u32 i = 0; i < nr; i++)
		set_up(&all[i], start_ns);

	end_ns = start_ns + RUN_NS;
	for (u32 i = 0; i < nr; i++)
		if (pthread_create(&all[i].thread, NULL, submit, &all[i]))
			errx(1, "cannot start a thread");
	for (u32 i = 0; i < nr; i++)
		pthread_join(all[i].thread, NULL);
	for (u32 i = 0; i < nr; i++) {
		submitted += all[i].submitted;
		let_go += all[i].let_go;
	}
	free(all);
	if (let_go != submitted)
		errx(1, "%llu IOs were let go, of %llu", let_go, submitted);
	printf("%llu\n", let_go * NSEC_PER_SEC / (now_ns() - start_ns));
	return 0;
}
