// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The control thread.
 *
 * A period reads the region, measures this host's workloads, takes a step
 * (core/control/step.c), enforces its results, and publishes. In between, the
 * thread takes a step from the peers' last reports, with no IO, whenever its
 * own side changes: at once when a workload wakes or the policy is written, and
 * at the next tick when a workload turns backlogged or stops.
 *
 * IO never waits for any of this. If a step fails, the last rates stay in force.
 */
#include <linux/kthread.h>
#include <linux/sched/mm.h>

#include "kernel/control/claims.h"
#include "kernel/control/control.h"
#include "kernel/control/measure.h"
#include "kernel/trace.h"

/* A tick must be long beside a request's latency, or bursts look like a backlog. */
#define TICKS_PER_PERIOD 4
#define MIN_TICK_NS (50 * NSEC_PER_MSEC)

/* However often it is kicked, the thread works at most a tenth of the time. */
#define REST_FACTOR 9
#define MIN_REST_NS (2 * NSEC_PER_MSEC)

/* A host's entitlement must move by this part of the capacity to be news. */
#define NEWS_PART 16

static u64 lun_setting(const struct srp_control *control, enum srp_key key)
{
	return control->ruleset->policy->lun.value[key];
}

static u64 tick_ns(const struct srp_control *control)
{
	return max_t(u64,
		     lun_setting(control, SRP_KEY_PERIOD) / TICKS_PER_PERIOD,
		     MIN_TICK_NS);
}

static u64 next_period_ns(const struct srp_control *control)
{
	if (control->read_back_ns)
		return control->read_back_ns;
	return control->period_start_ns + lun_setting(control, SRP_KEY_PERIOD);
}

/* The end of a period serves as its last tick. */
static u64 next_tick_ns(const struct srp_control *control)
{
	u64 next = max(control->tick_start_ns + tick_ns(control),
		       control->rest_until_ns);

	if (!control->report.nr_loads ||
	    next + tick_ns(control) / 2 > next_period_ns(control))
		return SRP_NEVER;
	return next;
}

static void refresh_ruleset(struct srp_control *control)
{
	srp_ruleset_put(control->ruleset);
	control->ruleset = srp_ruleset_get(control->workloads->config);
}

static bool measure(struct srp_control *control, enum srp_wake wake)
{
	const struct srp_measure measure = {
		.workloads = control->workloads,
		.ruleset = control->ruleset,
		.report = &control->report,
		.wake = wake,
		.tick_ns = tick_ns(control),
		.period_start_ns = control->window_start_ns,
	};

	return srp_measure(&measure);
}

static void enforce(struct srp_control *control)
{
	const struct srp_step *step = &control->step;
	struct srp_queue *sq = control->sq;
	struct srp_workload *workload;
	u32 i = 0;

	list_for_each_entry_lockless(workload, &control->workloads->list,
				     link) {
		const struct srp_grant *grant;

		if (!workload->listed)
			continue;
		grant = &step->grants[i];
		control->report.loads[i++].tuned_bytes_sec =
			grant->tuned_bytes_sec;
		workload->load.tuned_bytes_sec = grant->tuned_bytes_sec;
		workload->rates = grant->rates;
		workload->cap_rates = grant->caps;
		workload->pool_capped = grant->pool_capped;
		srp_workload_enforce(sq, workload);
		cond_resched();
	}
	srp_queue_set_rates(sq, &sq->lanes.urgent, &step->urgent,
			    SRP_DEFAULT_BURST);
	srp_queue_set_depth(sq, step->depths,
			    max(step->array.latency_ns,
				lun_setting(control, SRP_KEY_LATENCY)));
}

static void take_step(struct srp_control *control, bool fresh)
{
	const struct srp_step_input input = {
		.policy = control->ruleset->policy,
		.own = &control->report,
		.peers = control->peers,
		.nr_peers = srp_member_peers(control->member, control->peers),
		.state = srp_member_state(control->member),
		.fresh = fresh,
	};
	int ret = srp_step(&control->step, &input);

	control->report = control->step.own;
	if (!ret)
		enforce(control);
}

/* All that the thread does but IO. @fresh: the peers have just been read. */
static void think(struct srp_control *control, enum srp_wake wake, bool fresh)
{
	u64 serial = control->ruleset->serial, start_ns = ktime_get_ns(), now;
	bool changed;

	refresh_ruleset(control);
	mutex_lock(&control->mutex);
	srp_member_describe(control->member, &control->report);
	control->report.period_ms = lun_setting(control, SRP_KEY_PERIOD) /
				    NSEC_PER_MSEC;
	if (wake == SRP_WAKE_PERIOD || serial != control->ruleset->serial)
		control->claims_changed |= srp_claims_count(
			&control->report, control->ruleset->policy);
	WRITE_ONCE(control->sq->hit_ns,
		   lun_setting(control, SRP_KEY_HIT_LATENCY));
	changed = measure(control, wake);
	if (changed || wake == SRP_WAKE_PERIOD ||
	    serial != control->ruleset->serial)
		take_step(control, fresh);
	mutex_unlock(&control->mutex);

	now = ktime_get_ns();
	control->rest_until_ns =
		now + max_t(u64, REST_FACTOR * (now - start_ns), MIN_REST_NS);
	if (wake != SRP_WAKE_KICK)
		control->tick_start_ns = start_ns;
	if (wake == SRP_WAKE_PERIOD)
		control->window_start_ns = start_ns;
}

static void publish(struct srp_control *control)
{
	u64 again_ns = srp_member_publish(control->member, &control->report);

	control->read_back_ns = again_ns ? ktime_get_ns() + again_ns : 0;
	control->published_entitled = control->step.entitled;
	control->claims_changed = false;
}

static void run_period(struct srp_control *control, u64 now)
{
	u64 period_ns = lun_setting(control, SRP_KEY_PERIOD);
	bool fresh = !srp_member_read(control->member, period_ns);

	control->period_start_ns = now;
	think(control, SRP_WAKE_PERIOD, fresh);
	trace_srp_period(control->sq->dev, control->step.nr_hosts,
			 &control->step.array, control->report.depth);
	publish(control);
	control->announced = false;
}

/*
 * News that waited for the end of this host's period, and then of each peer's,
 * could be two periods old. So it goes out at once if it is large.
 */
static bool has_news(const struct srp_control *control)
{
	u64 before = control->published_entitled, now = control->step.entitled;

	return !control->announced &&
	       max(before, now) - min(before, now) >
		       control->step.array.capacity / NEWS_PART;
}

/* A claim goes out at once too, since others may be admitting transfers. */
static void run_between(struct srp_control *control, enum srp_wake wake)
{
	bool news;

	think(control, wake, false);
	news = wake == SRP_WAKE_TICK && has_news(control);
	if ((!news && !control->claims_changed) ||
	    srp_member_state(control->member) != SRP_JOINED)
		return;
	srp_member_read(control->member, lun_setting(control, SRP_KEY_PERIOD));
	think(control, SRP_WAKE_KICK, false);
	publish(control);
	control->announced |= news;
}

static void sleep_until_needed(struct srp_control *control)
{
	u64 until = min(next_period_ns(control), next_tick_ns(control));
	ktime_t expires;

	set_current_state(TASK_IDLE);
	if (READ_ONCE(control->sq->kicked))
		until = min(until, control->rest_until_ns);
	expires = ns_to_ktime(until);
	if (!kthread_should_stop())
		schedule_hrtimeout(&expires, HRTIMER_MODE_ABS);
	__set_current_state(TASK_RUNNING);
}

/* Runs until kthread_stop(), which may come long after the elevator's exit. */
int srp_control_run(void *data)
{
	struct srp_control *control = data;
	/* Reclaim must not wait for IO that waits for this thread's rates. */
	unsigned int noio = memalloc_noio_save();

	while (!kthread_should_stop()) {
		u64 now = ktime_get_ns();
		bool kicked = now >= control->rest_until_ns &&
			      xchg(&control->sq->kicked, false);

		if (srp_member_follow(control->member) ||
		    now >= next_period_ns(control))
			run_period(control, ktime_get_ns());
		else if (now >= next_tick_ns(control))
			run_between(control, SRP_WAKE_TICK);
		else if (kicked)
			run_between(control, SRP_WAKE_KICK);
		sleep_until_needed(control);
	}
	memalloc_noio_restore(noio);
	return 0;
}

void srp_control_init(struct srp_control *control,
		      struct srp_workloads *workloads,
		      struct srp_member *member)
{
	control->sq = workloads->sq;
	control->workloads = workloads;
	control->member = member;
	mutex_init(&control->mutex);
	control->report.slowness = SRP_MILLI;
	control->period_start_ns = ktime_get_ns();
	control->window_start_ns = control->period_start_ns;
	refresh_ruleset(control);
	srp_step_init(&control->step);
}

void srp_control_release(struct srp_control *control)
{
	srp_ruleset_put(control->ruleset);
	srp_report_release(&control->report);
	srp_step_release(&control->step);
}

/* The whole report, as a slot followed by its names. Free it with kvfree(). */
void *srp_control_snapshot(struct srp_control *control, size_t *size)
{
	const struct srp_report *report = &control->report;
	size_t slot_size;
	void *buf;

	mutex_lock(&control->mutex);
	slot_size = srp_slot_size(report);
	*size = slot_size + srp_names_size(report);
	buf = kvmalloc(*size, GFP_KERNEL);
	if (buf) {
		srp_slot_encode(buf, NULL, report);
		srp_names_encode(buf + slot_size, *size - slot_size, NULL,
				 report);
	}
	mutex_unlock(&control->mutex);
	return buf;
}
