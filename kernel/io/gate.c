// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The gate: keeping one workload from taking all the scheduler tags.
 *
 * A request has its tag before the elevator sees it. A throttled workload with
 * a deep queue would take them all, and its neighbours would run at its pace.
 * So a submitter waits here, before it has a tag, while its lane is full. Of B
 * tags, n full lanes come to hold B / (n + 1) each, which leaves as many for the
 * next.
 *
 * limit_depth() cannot do this. It is not told the bio, so it cannot know the
 * owner of writeback, and batched allocation ignores it.
 */
#include "kernel/io/gate.h"

/* How many of its quiet cgroups may each add a request to a full lane. */
#define MAX_FRESH 4

/*
 * Only its own lane's progress wakes a sleeper. This bounds how late it learns
 * of anything else: a freeze, new rates, other lanes emptying.
 */
#define POLL_NS (100 * NSEC_PER_MSEC)

/* How long to wait before asking again, or 0 to pass. Needs the lock. */
static u64 wait_ns(struct srp_queue *sq, struct srp_lane *lane, u64 now)
{
	if (srp_lane_has_room(sq, lane, 0) || srp_queue_draining(sq))
		return 0;
	if (lane->nr_queued || lane->nr_passing)
		return POLL_NS;
	/* With more busy lanes than tags, each gets one as its turn comes. */
	return min_t(u64, POLL_NS,
		     srp_mclock_wait_ns(&sq->mclock, &lane->flow, now));
}

/*
 * Two may overfill a lane, while tags last: a task in a file system's
 * transaction, whose sleep would hold up the commit, and a cgroup that has
 * nothing waiting and would line up behind its siblings.
 */
static bool may_jump(struct srp_queue *sq, struct srp_lane *lane,
		     struct srp_source *source)
{
	if (srp_queue_spare(sq) <= -(int)(sq->q->nr_requests / 8))
		return false;
	return current->journal_info ||
	       (lane->nr_queued && !source->nr_queued &&
		lane->nr_fresh < MAX_FRESH);
}

bool srp_gate_open_slow(struct srp_queue *sq, struct srp_lane *lane,
			struct srp_source *source, unsigned int plugged)
{
	bool open;

	if (plugged)
		return false;
	spin_lock(&sq->lock);
	open = may_jump(sq, lane, source) ||
	       (!srp_lane_has_waiters(lane) &&
		!wait_ns(sq, lane, ktime_get_ns()));
	spin_unlock(&sq->lock);
	return open;
}

/*
 * Lets waiters pass in order, and returns when to try again. Any waiter does
 * this for those ahead of it, so one that gets no CPU holds nobody up.
 */
static u64 let_pass(struct srp_queue *sq, struct srp_lane *lane, u64 now)
{
	struct srp_waiter *waiter, *next;

	/* Whoever passed this long ago has not run, or has got no request. */
	if (now - lane->passed_ns >= POLL_NS)
		WRITE_ONCE(lane->nr_passing, 0);

	list_for_each_entry_safe(waiter, next, &lane->waiters, link) {
		u64 wait = wait_ns(sq, lane, now);

		if (wait)
			return waiter->task == current ? wait : POLL_NS;
		WRITE_ONCE(lane->nr_passing, lane->nr_passing + 1);
		lane->passed_ns = now;
		waiter->passed_ns = now;
		list_del_init(&waiter->link);
		wake_up_process(waiter->task);
	}
	return 0;
}

/*
 * The wait cannot be killed. Writeback goes on after a fatal signal, and would
 * take every tag.
 */
static void wait_in_line(struct srp_queue *sq, struct srp_lane *lane,
			 struct srp_workload *workload)
{
	struct srp_waiter self = { .task = current };
	u64 now = srp_queue_lock(sq);

	list_add_tail(&self.link, &lane->waiters);
	for (;;) {
		ktime_t timeout = let_pass(sq, lane, now);

		if (list_empty(&self.link)) {
			if (now - self.passed_ns < POLL_NS)
				break;
			list_add(&self.link, &lane->waiters);
			continue;
		}
		workload->usage.refusals++;
		set_current_state(TASK_UNINTERRUPTIBLE);
		spin_unlock(&sq->lock);
		schedule_hrtimeout(&timeout, HRTIMER_MODE_REL);
		now = srp_queue_lock(sq);
	}
	spin_unlock(&sq->lock);
}

/* Returns once the lane has room. */
void srp_gate_wait(struct srp_queue *sq, struct srp_lane *lane,
		   struct srp_owner owner)
{
	/*
	 * Plugged requests can be counted exactly only once they are inserted.
	 * In a running task, this flushes the plug and does not sleep.
	 */
	if (current->plug && current->plug->rq_count) {
		io_schedule();
		if (srp_gate_open(sq, lane, owner.source))
			return;
	}
	wait_in_line(sq, lane, owner.workload);
}
