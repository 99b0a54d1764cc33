// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * The control thread.
 *
 * A period reads the region, measures this host's workloads, allocates over
 * the whole cluster, applies this host's part, and publishes. In between, the
 * thread allocates again from the peers' last reports, with no IO, whenever its
 * own side changes: at once when a workload wakes or the policy is written, and
 * at the next tick when a workload turns backlogged or stops.
 *
 * IO never waits for any of this. If a step fails, the last rates stay in force.
 */
#include <linux/kthread.h>
#include <linux/sched/mm.h>

#include "core/alloc/tiers.h"
#include "core/alloc/tuning.h"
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

/* What the journal is sure of even when reservations take the whole array. */
#define URGENT_RESERVED_PART 32
#define MIN_URGENT_RESERVED (16 * SRP_MILLI)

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
	return control->read_back_ns ?:
				       control->period_start_ns +
			       lun_setting(control, SRP_KEY_PERIOD);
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

static void steer_array(struct srp_control *control)
{
	struct srp_report *report = &control->report;
	struct srp_total own = { 0 };

	/* A newcomer's Q says nothing about this array. */
	if (control->nr_hosts > 1 &&
	    srp_member_state(control->member) == SRP_JOINING)
		report->array_depth = 0;
	srp_array_update(&control->array, control->hosts, control->nr_hosts,
			 lun_setting(control, SRP_KEY_LATENCY));
	report->array_depth = control->array.view;
	report->capacity = control->array.capacity;

	srp_total_add_host(&own, report);
	report->slowness = srp_slowness(&control->path, report->slowness,
					srp_total_device_ns(&own),
					control->array.latency_ns);
}

static void tune(struct srp_workload *workload,
		 const struct srp_pool_cap *pool_cap, u8 congested_priority)
{
	const struct srp_tuning_range range = {
		max(pool_cap->floor_bytes_sec,
		    workload->rule->value[SRP_KEY_MIN_BYTES]),
		srp_entry_cap(workload->rule, SRP_CAP_BYTES),
	};

	workload->load.tuned_bytes_sec = srp_tune(&workload->load,
						  congested_priority, range);
}

/* The least of its own caps, its tuned limit and its part of its pools'. */
static void choose_caps(struct srp_workload *workload,
			const struct srp_pool_cap *pool_cap)
{
	workload->pool_capped = 0;
	for (int cap = 0; cap < SRP_NR_CAPS; cap++) {
		u64 own = srp_entry_cap(workload->rule, cap);

		if (cap == SRP_CAP_BYTES && workload->load.tuned_bytes_sec)
			own = min(own, workload->load.tuned_bytes_sec);
		if (pool_cap->caps.of[cap] < own)
			workload->pool_capped |= BIT(cap);
		workload->cap_rates.of[cap] = min(own, pool_cap->caps.of[cap]);
	}
}

/*
 * Tuning takes one step for each @fresh reading of the peers. Metadata and swap
 * weigh as much as all else on the host.
 */
static void apply_rates(struct srp_control *control, bool fresh)
{
	const struct srp_tree *tree = &control->tree;
	u8 congested =
		srp_congested_priority(control->hosts, control->nr_hosts,
				       &control->array,
				       lun_setting(control, SRP_KEY_LATENCY));
	struct srp_rates urgent = { .limit = SRP_UNLIMITED };
	struct srp_workload *workload;
	u64 entitled = 0;
	u32 i = 0;

	list_for_each_entry_lockless(workload, &control->workloads->list,
				     link) {
		const struct srp_node *node = &tree->nodes[tree->nr_pools + i];
		struct srp_pool_cap pool_cap;

		if (!workload->listed)
			continue;
		pool_cap = srp_pool_cap_of(&control->pool_caps, i);
		if (fresh || workload->load.priority == SRP_NO_PRIORITY)
			tune(workload, &pool_cap, congested);
		control->report.loads[i++].tuned_bytes_sec =
			workload->load.tuned_bytes_sec;
		workload->rates = srp_node_rates(tree, node);
		choose_caps(workload, &pool_cap);
		srp_workload_enforce(control->sq, workload);
		entitled += node->dynamic[SRP_ENTITLED];
		cond_resched();
	}
	control->entitled = entitled;
	urgent.weight = max(entitled, MIN_URGENT_RESERVED);
	urgent.reservation = max(entitled / URGENT_RESERVED_PART,
				 MIN_URGENT_RESERVED);
	srp_queue_set_rates(control->sq, &control->sq->urgent, &urgent,
			    SRP_DEFAULT_BURST);
}

/*
 * An isolated host keeps to the depth that it had. One that was idle had next
 * to none, and may take an equal part of Q.
 */
static void apply_depth(struct srp_control *control)
{
	const struct srp_tree *tree = &control->tree;
	struct srp_depths depths =
		srp_tree_tiered(tree) ?
			srp_tiers_depths(tree, 0,
					 &control->ruleset->policy->lun) :
			srp_host_depths(tree, 0, control->array.depth);

	if (srp_member_state(control->member) == SRP_ISOLATED) {
		depths.shared = min(depths.shared, control->isolated.shared);
		depths.reserved = min(depths.reserved,
				      control->isolated.reserved);
	} else if (control->report.nr_loads) {
		control->isolated = depths;
	} else {
		control->isolated.shared = control->array.depth /
					   control->nr_hosts;
		control->isolated.reserved = control->isolated.shared;
	}
	control->report.depth = depths.shared;
	srp_queue_set_depth(control->sq, depths,
			    max(control->array.latency_ns,
				lun_setting(control, SRP_KEY_LATENCY)));
}

static void allocate(struct srp_control *control, bool fresh)
{
	const struct srp_policy *policy = control->ruleset->policy;

	if (srp_tree_build(&control->tree, policy, control->hosts,
			   control->nr_hosts) ||
	    srp_pool_caps_divide(&control->pool_caps, &control->tree, policy))
		return;
	srp_allocate(&control->tree, control->array.capacity);
	apply_rates(control, fresh);
	apply_depth(control);
}

/* The part of a step that does no IO. @fresh: the peers have just been read. */
static void think(struct srp_control *control, enum srp_wake wake, bool fresh)
{
	u64 serial = control->ruleset->serial, start_ns = ktime_get_ns(), now;
	bool changed;

	refresh_ruleset(control);
	mutex_lock(&control->mutex);
	control->nr_hosts = 1 + srp_member_peers(control->member,
						 &control->hosts[1]);
	srp_member_describe(control->member, &control->report);
	control->report.period_ms = lun_setting(control, SRP_KEY_PERIOD) /
				    NSEC_PER_MSEC;
	if (wake == SRP_WAKE_PERIOD || serial != control->ruleset->serial)
		control->claims_changed |= srp_claims_count(
			&control->report, control->ruleset->policy);
	WRITE_ONCE(control->sq->hit_ns,
		   lun_setting(control, SRP_KEY_HIT_LATENCY));
	changed = measure(control, wake);
	if (fresh)
		steer_array(control);
	if (changed || wake == SRP_WAKE_PERIOD ||
	    serial != control->ruleset->serial)
		allocate(control, fresh);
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
	control->published_entitled = control->entitled;
	control->claims_changed = false;
}

static void run_period(struct srp_control *control, u64 now)
{
	u64 period_ns = lun_setting(control, SRP_KEY_PERIOD);
	bool fresh = !srp_member_read(control->member, period_ns);

	control->period_start_ns = now;
	think(control, SRP_WAKE_PERIOD, fresh);
	trace_srp_period(control->sq->dev, control->nr_hosts, &control->array,
			 control->report.depth);
	publish(control);
	control->announced = false;
}

/*
 * News that waited for the end of this host's period, and then of each peer's,
 * could be two periods old. So it goes out at once if it is large.
 */
static bool has_news(const struct srp_control *control)
{
	u64 before = control->published_entitled, now = control->entitled;

	return !control->announced &&
	       max(before, now) - min(before, now) >
		       control->array.capacity / NEWS_PART;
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
	control->hosts[0] = &control->report;
	control->report.slowness = SRP_MILLI;
	control->period_start_ns = ktime_get_ns();
	control->window_start_ns = control->period_start_ns;
	refresh_ruleset(control);
	srp_array_update(&control->array, NULL, 0, SRP_DEFAULT_LATENCY_NS);
}

void srp_control_release(struct srp_control *control)
{
	srp_ruleset_put(control->ruleset);
	srp_report_release(&control->report);
	srp_tree_release(&control->tree);
	srp_pool_caps_release(&control->pool_caps);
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
