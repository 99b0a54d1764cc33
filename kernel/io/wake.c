// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * When the release work runs.
 *
 * Every change under the lock ends in srp_queue_unlock(), which leaves behind a cue:
 * what it would take for a turn to come, as a number in flight and a time. Completion
 * only compares against that, and queues the work if it is met.
 *
 * Waking a worker costs more than all the rest of an IO's scheduling. So while
 * submitters relay, the cue leaves them a little time to take a turn first, and a limit's
 * timer may be late. A reservation that is due does not wait for them.
 */
#include "kernel/io/wake.h"

/* No timer is set for less. */
#define MIN_TIMER_NS (200 * NSEC_PER_USEC)

/* How late a limit's timer may be. The limit catches up, so that costs it no rate. */
#define MAX_SLACK_NS (SRP_WAKE_SLACK_NS - NSEC_PER_MSEC)

/* What goes at once must not keep the array from others for longer than this. */
#define MAX_BURST_NS MIN_TIMER_NS

/* Fewer requests than this say nothing of the array. */
#define LEAST_TIMED 64

/* Nothing tells an elevator that its queue has thawed. */
#define THAW_POLL_NS (5 * NSEC_PER_MSEC)

/* A worker that has been submitting one run for this long is taken to be caught. */
#define CAUGHT_NS (20 * NSEC_PER_MSEC)

static struct workqueue_struct *release_wq;

void srp_queue_wake_releaser(struct srp_queue *sq)
{
	queue_work(release_wq, &READ_ONCE(sq->worker)->work);
}

/* A freeze can begin just after a turn, and lasts for as long as its LUN stalls. */
static void relieve_worker(struct srp_queue *sq)
{
	if (!READ_ONCE(sq->worker->task) ||
	    (s64)(ktime_get_ns() - READ_ONCE(sq->worker->since_ns)) < CAUGHT_NS)
		return;
	for (int i = 0; i < SRP_NR_WORKERS; i++) {
		if (!READ_ONCE(sq->workers[i].task)) {
			WRITE_ONCE(sq->worker, &sq->workers[i]);
			return;
		}
	}
}

static enum hrtimer_restart timer_fired(struct hrtimer *timer)
{
	srp_queue_wake_releaser(container_of(timer, struct srp_queue, timer));
	return HRTIMER_NORESTART;
}

/* Has the release work look again, though nothing completes. */
static void keep_watch(struct srp_queue *sq)
{
	if (!hrtimer_is_queued(&sq->watchdog))
		hrtimer_start(&sq->watchdog, CAUGHT_NS, HRTIMER_MODE_REL);
}

static enum hrtimer_restart watchdog_fired(struct hrtimer *timer)
{
	struct srp_queue *sq = container_of(timer, struct srp_queue, watchdog);

	if (!srp_queue_holds_any(sq))
		return HRTIMER_NORESTART;
	if (srp_luns_several(&sq->luns)) {
		relieve_worker(sq);
		keep_watch(sq);
	}
	srp_queue_wake_releaser(sq);
	return HRTIMER_NORESTART;
}

static void arm_timer(struct srp_queue *sq, u64 when, u64 now)
{
	when = max(when, now + MIN_TIMER_NS);
	if (sq->timer_ns > now && sq->timer_ns <= when)
		return;
	sq->timer_ns = when;
	hrtimer_start(&sq->timer, ns_to_ktime(when), HRTIMER_MODE_ABS);
}

bool srp_queue_is_cued(struct srp_queue *sq)
{
	int in_flight = srp_flight_most(&sq->flight);
	u64 due_ns = READ_ONCE(sq->cue.due_ns);

	return in_flight < READ_ONCE(sq->cue.room) ||
	       (due_ns != SRP_NEVER &&
		in_flight < READ_ONCE(sq->cue.due_room) &&
		ktime_get_ns() >= due_ns);
}

/*
 * Queues the release work if it has something to do, in any context. Whoever
 * changes that calls this after a full barrier, so one of any two sees both changes.
 * The worker itself does so as it ends.
 */
void srp_queue_poke(struct srp_queue *sq)
{
	if (srp_queue_holds_any(sq) && srp_queue_is_cued(sq) &&
	    !srp_driver_is_behind(sq, 1) &&
	    !(READ_ONCE(READ_ONCE(sq->worker)->task) == current && in_task()))
		srp_queue_wake_releaser(sq);
}

/* Sizes a burst by the time that this host's requests have lately taken. */
void srp_queue_review_pace(struct srp_queue *sq)
{
	struct srp_lap lap = srp_flight_lap(&sq->flight, &sq->pace.lap);

	if (lap.nr < LEAST_TIMED)
		return;
	sq->pace.extra = (MAX_BURST_NS / (lap.mean_ns + 1) ?: 1) - 1;
	sq->pace.lap = lap;
}

/*
 * For how long the next limit may be left. While requests keep completing, their
 * submitters keep its pace, and the timer is only for when they stop. Otherwise what
 * has fallen due meanwhile goes as a burst. Either way the backlog must last.
 */
static u64 slack_ns(struct srp_queue *sq, int in_flight)
{
	struct srp_lane *lane = container_of(sq->lanes.mclock.throttled.min,
					     struct srp_lane, flow.due);
	u64 nr = lane->peak - 1;

	if (lane->flow.due.key <= sq->pace.exact_until_ns)
		return 0;
	if (!sq->relay.patience || in_flight < 2)
		nr = min_t(u64, nr, sq->pace.extra);
	return min_t(u64, nr * min_t(u64, lane->gap_ns, MAX_SLACK_NS),
		     MAX_SLACK_NS);
}

/* Sets the timer for the next limit. Returns from when a completion is to look. */
static u64 await_release(struct srp_queue *sq, int in_flight, u64 now)
{
	u64 release = srp_mclock_next_release(&sq->lanes.mclock), late;

	if (release == SRP_NEVER)
		return release;
	late = release + slack_ns(sq, in_flight);
	if (sq->relay.patience)
		release = late;
	if (release <= now)
		return release;
	arm_timer(sq, late, now);
	return sq->relay.patience ? SRP_NEVER : release;
}

void srp_queue_set_cue(struct srp_queue *sq, u64 now)
{
	struct srp_mclock *mc = &sq->lanes.mclock;
	int taken = srp_queue_places_taken(sq, now);
	unsigned int shared, all, spare = 0, room = 0;
	u64 due = SRP_NEVER;

	shared = srp_places_shared(&sq->places);
	all = srp_places_all(&sq->places);
	if (all > shared)
		due = srp_mclock_next_reserved(mc);
	if (!shared)
		due = min(due, now + srp_places_wait_ns(&sq->places));

	/* From a depth of 1, a completion comes soon enough for a reservation. */
	if (!sq->places.whole && due > now && due != SRP_NEVER)
		arm_timer(sq, due, now);
	if (all)
		due = min(due, await_release(sq, taken, now));
	if (!list_empty(&sq->luns.parked))
		arm_timer(sq, now + THAW_POLL_NS, now);

	if (srp_mclock_has_ready(mc)) {
		if (sq->relay.patience)
			spare = DIV_ROUND_CLOSEST(shared, SRP_PLACES_PER_SPARE);
		room = shared - spare + sq->luns.excused;
	}
	if (spare || srp_luns_several(&sq->luns))
		keep_watch(sq);
	/* The watchdog comes sooner, and completions need not read the clock. */
	if (spare && due > now + 2 * CAUGHT_NS)
		due = SRP_NEVER;
	WRITE_ONCE(sq->cue.room, room);
	WRITE_ONCE(sq->cue.due_room, max(all, 1U) + sq->luns.excused);
	WRITE_ONCE(sq->cue.due_ns, due);
	smp_mb(); /* see srp_queue_poke() */
	srp_queue_poke(sq);
}

void srp_queue_init_workers(struct srp_queue *sq, work_func_t release)
{
	srp_hrtimer_setup(&sq->timer, timer_fired);
	srp_hrtimer_setup(&sq->watchdog, watchdog_fired);
	for (int i = 0; i < SRP_NR_WORKERS; i++) {
		sq->workers[i].sq = sq;
		INIT_WORK(&sq->workers[i].work, release);
	}
	sq->worker = sq->workers;
}

/* With no port left nothing is held, and so nothing arms a timer. */
void srp_queue_quiesce(struct srp_queue *sq)
{
	hrtimer_cancel(&sq->watchdog);
	hrtimer_cancel(&sq->timer);
	for (int i = 0; i < SRP_NR_WORKERS; i++)
		flush_work(&sq->workers[i].work);
	/* Any of them may have queued this one as it ended. */
	cancel_work_sync(&sq->worker->work);
}

/* Writeback, and so reclaim, may be waiting for that work. */
int srp_wake_init(void)
{
	release_wq = alloc_workqueue(
		"srp-release", WQ_MEM_RECLAIM | WQ_HIGHPRI | SRP_WQ_PERCPU, 0);
	return release_wq ? 0 : -ENOMEM;
}

void srp_wake_exit(void)
{
	destroy_workqueue(release_wq);
}
