// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The control thread.
 *
 * A period reads the region, measures this host's workloads, takes a step
 * (core/control/step.c), enforces its results, and publishes. In between, the
 * thread takes a step from the peers' last reports, with no IO, whenever its
 * own side changes: at once when a workload wakes or the policy is written, and
 * at the next tick when a workload turns backlogged or stops. While things are
 * moving it also exchanges reports at its ticks: see core/control/cadence.c.
 *
 * IO never waits for any of this. If a step fails, the last rates stay in force.
 */
#include <linux/kthread.h>
#include <linux/sched/mm.h>

#include "kernel/control/claims.h"
#include "kernel/control/control.h"
#include "kernel/control/measure.h"
#include "kernel/trace.h"

/* However often it is kicked, the thread works at most a tenth of the time. */
#define REST_FACTOR 9
#define MIN_REST_NS (2 * NSEC_PER_MSEC)

/* Eight numbers at their longest, and their names. */
#define MAX_COUNTERS_LINE 224

static u64 lun_setting(const struct srp_control *control, enum srp_key key)
{
	return control->ruleset->policy->lun.value[key];
}

static u64 next_period_ns(const struct srp_control *control)
{
	if (control->read_back_ns)
		return control->read_back_ns;
	return control->step.cadence.period_start_ns +
	       lun_setting(control, SRP_KEY_PERIOD);
}

static u64 next_tick_ns(const struct srp_control *control)
{
	if (!control->report.nr_loads)
		return SRP_NEVER;
	return max(srp_cadence_next_tick_ns(&control->step.cadence),
		   control->rest_until_ns);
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
		.look = { wake, srp_cadence_least_ns(&control->step.cadence),
			  control->window_start_ns },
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
		srp_grant_note(grant, &control->report.loads[i++]);
		srp_grant_note(grant, &workload->gauge.load);
		workload->gauge.rates = grant->rates;
		workload->cap_rates = grant->caps;
		workload->pool_capped = grant->pool_capped;
		srp_workload_enforce(sq, workload);
		cond_resched();
	}
	srp_queue_set_rates(sq, &sq->lanes.urgent, &step->urgent,
			    SRP_DEFAULT_BURST);
	srp_queue_set_window(sq, &step->window);
}

static void take_step(struct srp_control *control, enum srp_wake wake,
		      bool exchanged)
{
	const struct srp_step_input input = {
		.policy = control->ruleset->policy,
		.own = &control->report,
		.peers = control->peers,
		.nr_peers = srp_member_peers(control->member, control->peers),
		.state = srp_member_state(control->member),
		.now_ns = ktime_get_ns(),
		.exchanged = exchanged,
		.fresh = exchanged && wake == SRP_WAKE_PERIOD,
	};
	int ret = srp_step(&control->step, &input);

	control->report = control->step.own;
	if (!ret)
		enforce(control);
}

/* All that the thread does but IO. @exchanged: the peers have just been read. */
static void think(struct srp_control *control, enum srp_wake wake,
		  bool exchanged)
{
	u64 serial = control->ruleset->serial, start_ns = ktime_get_ns(), now;
	bool changed;

	srp_volumes_follow(control->volumes);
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
	if (changed || wake != SRP_WAKE_KICK ||
	    serial != control->ruleset->serial)
		take_step(control, wake, exchanged);
	mutex_unlock(&control->mutex);

	now = ktime_get_ns();
	control->rest_until_ns =
		now + max_t(u64, REST_FACTOR * (now - start_ns), MIN_REST_NS);
	srp_cadence_looked(&control->step.cadence, wake, start_ns);
	if (wake != SRP_WAKE_PERIOD)
		return;
	srp_queue_end_period(control->sq, start_ns - control->window_start_ns);
	control->window_start_ns = start_ns;
}

static void publish(struct srp_control *control)
{
	u64 again_ns = srp_member_publish(control->member, &control->report);

	control->read_back_ns = again_ns ? ktime_get_ns() + again_ns : 0;
	control->claims_changed = false;
}

/* Returns whether the peers' reports have been read. */
static bool begin_exchange(struct srp_control *control, u64 now)
{
	control->step.cadence.exchange_start_ns = now;
	return !srp_member_read(control->member,
				lun_setting(control, SRP_KEY_PERIOD));
}

static void run_period(struct srp_control *control, u64 now)
{
	bool exchanged = begin_exchange(control, now);

	control->step.cadence.period_start_ns = now;
	think(control, SRP_WAKE_PERIOD, exchanged);
	trace_srp_period(control->sq->dev, control->step.nr_hosts,
			 &control->step.array, control->report.depth);
	publish(control);
}

/* A claim goes out at once, since others may be admitting transfers. */
static bool exchange_due(struct srp_control *control, u64 now)
{
	enum srp_state state = srp_member_state(control->member);

	return (state == SRP_JOINED || state == SRP_STANDALONE) &&
	       (control->claims_changed ||
		srp_cadence_exchange_due(&control->step.cadence, now));
}

/* Its own look comes first, since that may be what makes an exchange due. */
static void run_between(struct srp_control *control, enum srp_wake wake,
			u64 now)
{
	think(control, wake, false);
	if (!exchange_due(control, now))
		return;
	think(control, SRP_WAKE_EXCHANGE, begin_exchange(control, now));
	publish(control);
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
			run_between(control, SRP_WAKE_TICK, now);
		else if (kicked)
			run_between(control, SRP_WAKE_KICK, now);
		sleep_until_needed(control);
	}
	memalloc_noio_restore(noio);
	return 0;
}

void srp_control_init(struct srp_control *control, struct srp_volumes *volumes,
		      struct srp_member *member)
{
	control->volumes = volumes;
	control->workloads = volumes->workloads;
	control->sq = control->workloads->sq;
	control->member = member;
	mutex_init(&control->mutex);
	control->report.slowness = SRP_MILLI;
	control->window_start_ns = ktime_get_ns();
	refresh_ruleset(control);
	srp_step_init(&control->step);
	control->step.cadence.period_start_ns = control->window_start_ns;
	/* Hosts that keep good time agree on the cluster's clock from the start. */
	control->step.window.probe.offset_ns = ktime_get_real_ns() -
					       ktime_get_ns();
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

static size_t print_counters(char *line, const struct srp_gauge *gauge)
{
	const struct srp_usage *usage = &gauge->period_start.usage;

	return scnprintf(
		line, MAX_COUNTERS_LINE,
		"%u rios=%llu wios=%llu rbytes=%llu wbytes=%llu charged=%llu queue_usec=%llu device_usec=%llu\n",
		gauge->load.id, usage->requests - usage->writes, usage->writes,
		usage->bytes[0], usage->bytes[1], usage->charged,
		usage->queue_ns / NSEC_PER_USEC,
		usage->device_ns / NSEC_PER_USEC);
}

/* A line for each workload in the report. Free it with kvfree(). */
char *srp_control_counters(struct srp_control *control, size_t *size)
{
	struct srp_workload *workload;
	char *text;

	/* The thread lists and removes workloads only under the mutex. */
	mutex_lock(&control->mutex);
	*size = 0;
	text = kvmalloc_array(control->report.nr_loads + 1, MAX_COUNTERS_LINE,
			      GFP_KERNEL);
	list_for_each_entry_lockless(workload, &control->workloads->list,
				     link) {
		if (text && workload->listed)
			*size += print_counters(text + *size, &workload->gauge);
	}
	mutex_unlock(&control->mutex);
	return text;
}
