// SPDX-License-Identifier: GPL-2.0-or-later
/* The control thread's side of a queue: rates and depths in, samples out. */
#include "kernel/io/steering.h"
#include "kernel/io/wake.h"

/* Has the control thread take a look. */
void srp_queue_kick(struct srp_queue *sq)
{
	struct task_struct *controller = READ_ONCE(sq->controller);

	if (!xchg(&sq->kicked, true) && controller)
		wake_up_process(controller);
}

void srp_queue_set_rates(struct srp_queue *sq, struct srp_lane *lane,
			 const struct srp_rates *rates, u32 burst)
{
	u64 now = srp_queue_lock(sq);

	srp_mclock_set_rates(&sq->lanes.mclock, &lane->flow, rates, burst, now);
	srp_queue_unlock(sq, now);
}

/* The workload has its struct srp_capped. */
void srp_queue_set_caps(struct srp_queue *sq, struct srp_workload *workload,
			const struct srp_bursts *bursts)
{
	struct srp_capped *capped = workload->capped;
	bool any = srp_cap_rates_any(&workload->cap_rates) || bursts->meters;
	u64 now = srp_queue_lock(sq);

	srp_caps_set(&capped->caps, &workload->cap_rates, now);
	srp_caps_set_bursts(&capped->caps, bursts, now);
	srp_mclock_pair(&sq->lanes.mclock, &workload->lane.flow,
			&capped->writes.flow, &capped->caps, now);
	if (!any)
		srp_mclock_unpair(&workload->lane.flow);
	workload->write_lane = any ? &capped->writes : &workload->lane;
	srp_queue_unlock(sq, now);
}

/* Returns the old one, to which nothing refers any more. */
struct srp_range_map *srp_queue_set_map(struct srp_queue *sq,
					struct srp_lun *lun,
					struct srp_range_map *map)
{
	u64 now = srp_queue_lock(sq);

	map = srp_lun_set_map(&sq->lanes, lun, map, now);
	srp_queue_unlock(sq, now);
	return map;
}

void srp_queue_set_window(struct srp_queue *sq, const struct srp_window *window)
{
	u64 now = srp_queue_lock(sq);

	sq->luns.usual_ns = window->usual_ns ?: window->latency_ns;
	sq->luns.interval_ns = SRP_LATENCIES_PER_REVIEW * window->latency_ns;
	srp_luns_review(&sq->luns, now);
	srp_queue_review_pace(sq);
	srp_places_set(&sq->places, window, srp_luns_count_tags(&sq->luns),
		       now);
	srp_queue_unlock(sq, now);
}

/* What holds until the control thread's first step. */
void srp_queue_set_defaults(struct srp_queue *sq)
{
	const struct srp_rates urgent = { SRP_MILLI, SRP_UNLIMITED,
					  SRP_DEFAULT_SHARES * SRP_MILLI };
	const struct srp_window window = {
		.depths = { SRP_INITIAL_DEPTH, SRP_INITIAL_DEPTH },
		.latency_ns = SRP_DEFAULT_LATENCY_NS,
	};

	srp_queue_set_rates(sq, &sq->lanes.urgent, &urgent, SRP_DEFAULT_BURST);
	srp_queue_set_window(sq, &window);
}

/* The nearest whole number of requests. */
unsigned int srp_queue_depth(struct srp_queue *sq)
{
	u64 depth;

	spin_lock(&sq->lock);
	depth = clamp_t(u64,
			(sq->places.depths.shared + SRP_MILLI / 2) / SRP_MILLI,
			1, sq->places.most);
	spin_unlock(&sq->lock);
	return depth;
}

void srp_queue_end_period(struct srp_queue *sq, u64 length_ns)
{
	spin_lock(&sq->lock);
	srp_luns_end_period(&sq->luns, length_ns);
	spin_unlock(&sq->lock);
}

void srp_lun_sample(struct srp_queue *sq, struct srp_lun *lun,
		    struct srp_lun_sample *sample)
{
	spin_lock(&sq->lock);
	*sample = (struct srp_lun_sample){
		.held = lun->holding.nr,
		.in_flight = srp_flight_count(&lun->flight),
		.period = lun->period,
		.lags = lun->usual_ns,
		.stalled = lun->lag.overdue && !lun->lag.done,
	};
	spin_unlock(&sq->lock);
}

static void sample_locked(struct srp_workload *workload,
			  struct srp_sample *sample, u64 now)
{
	const struct srp_caps *caps = workload->tags.caps;
	struct srp_lane *lanes[] = { &workload->lane,
				     srp_lane_twin(&workload->lane) };
	u64 backlog_start_ns = now;

	sample->time_ns = now;
	sample->usage = workload->usage;
	sample->usage.completed = atomic64_read_acquire(&workload->completed);
	sample->usage.device_ns = atomic64_read(&workload->device_ns);
	sample->usage.queue_ns += atomic64_read(&workload->lag_ns);
	sample->outstanding = srp_workload_held(workload) ||
			      sample->usage.completed != sample->usage.requests;
	sample->drained = caps ? srp_caps_drained(caps, now) : 0;
	sample->credit = caps ? srp_caps_credit(caps, now) : SRP_WHOLE;
	sample->nr_streams = workload->tags.level.nr_streams;
	for (int i = 0; i < ARRAY_SIZE(lanes) && lanes[i]; i++)
		if (lanes[i]->nr_held)
			backlog_start_ns = min(backlog_start_ns,
					       lanes[i]->backlog_start_ns);
	sample->usage.backlog_ns += now - backlog_start_ns;
}

/* Returns whether the workload has had IO since it was last retired. */
bool srp_workload_sample(struct srp_queue *sq, struct srp_workload *workload,
			 struct srp_sample *sample)
{
	bool active;

	spin_lock(&sq->lock);
	sample_locked(workload, sample, ktime_get_ns());
	active = workload->active;
	spin_unlock(&sq->lock);
	return active;
}

/* If the workload has had no IO @since, its next kicks the controller. */
bool srp_workload_retire(struct srp_queue *sq, struct srp_workload *workload,
			 const struct srp_sample *since)
{
	struct srp_sample sample;
	bool idle;

	spin_lock(&sq->lock);
	sample_locked(workload, &sample, ktime_get_ns());
	idle = srp_sample_idle(since, &sample);
	if (idle)
		workload->active = false;
	spin_unlock(&sq->lock);
	return idle;
}

struct srp_hit_window srp_workload_collect(struct srp_queue *sq,
					   struct srp_workload *workload)
{
	struct srp_hit_window window;

	spin_lock(&sq->lock);
	window = srp_watch_collect(&workload->watch);
	spin_unlock(&sq->lock);
	return window;
}

/* Ends a period. Returns the fraction of it for which IO was outstanding. */
u16 srp_workload_summarize(struct srp_queue *sq, struct srp_workload *workload,
			   const struct srp_sample *sample, u64 start_ns)
{
	u64 window_ns = sample->time_ns - start_ns, idle_ns;
	struct srp_watch *watch = &workload->watch;
	bool known;

	spin_lock(&sq->lock);
	workload->gauge.load.random = srp_io_stats_random(&watch->stats);
	srp_io_stats_summarize(&watch->stats, &watch->histograms);
	idle_ns = srp_watch_take_idle_ns(watch, sample->outstanding,
					 sample->time_ns);
	known = watch->every;
	watch->every = workload->gauge.load.priority != SRP_NO_PRIORITY;
	spin_unlock(&sq->lock);
	srp_watch_take_tail(watch, &workload->gauge.load);
	return known ? SRP_WHOLE - srp_fraction(idle_ns, window_ns, 0) : 0;
}
