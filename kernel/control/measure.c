// SPDX-License-Identifier: GPL-2.0-or-later
/* Turning the counters of a host's workloads into its report. */
#include "core/alloc/tuning.h"
#include "kernel/control/measure.h"

/* Takes in the requests that were timed since the last tick. */
static void meter_hits(const struct srp_measure *measure,
		       struct srp_workload *workload,
		       const struct srp_sample *to)
{
	struct srp_hit_window window =
		srp_workload_collect(measure->workloads->sq, workload);
	const struct srp_policy *policy = measure->ruleset->policy;
	const struct srp_sample *from = &workload->tick_start;
	u64 misses = srp_scale(policy->lun.value[SRP_KEY_SLOW_IOPS],
			       to->time_ns - from->time_ns, NSEC_PER_SEC) +
		     1;

	/* Half as many again allow for a window's edges, and a modest slow_iops. */
	window.most_misses =
		srp_fraction(misses + misses / 2,
			     to->usage.completed - from->usage.completed,
			     SRP_WHOLE);
	if (srp_policy_tiered(policy))
		srp_hit_meter_add(&workload->meter, &window);
	else
		workload->meter = (struct srp_hit_meter){};
	srp_hit_meter_read(&workload->meter, &workload->load);
}

/* Looks at the time since the last tick. Returns whether that brings news. */
static bool revise(const struct srp_measure *measure,
		   struct srp_workload *workload,
		   const struct srp_sample *sample, bool backlogged)
{
	const struct srp_policy *policy = measure->ruleset->policy;
	struct srp_sample *from = &workload->tick_start;
	struct srp_load *load = &workload->load;
	u64 reservation = load->reservation;
	bool changed = false;

	if (srp_policy_tiered(policy) || measure->wake == SRP_WAKE_PERIOD)
		meter_hits(measure, workload, sample);
	srp_demand_weigh(load, &workload->period_start, sample);
	srp_load_configure(load, policy, load->rule);
	if (sample->time_ns - from->time_ns >= measure->tick_ns / 3) {
		changed = srp_demand_revise(load, backlogged, from, sample);
		changed |= srp_demand_capped(load, &workload->pressed, from,
					     sample);
		*from = *sample;
	}
	return changed || srp_policy_tiered(policy) ||
	       reservation != load->reservation;
}

/* Returns whether the workload spent the period waiting for the device. */
static bool end_period(const struct srp_measure *measure,
		       struct srp_workload *workload,
		       const struct srp_sample *sample)
{
	struct srp_load *load = &workload->load;
	bool saturated;
	u16 busy;

	workload->period_start.time_ns = measure->period_start_ns;
	saturated = srp_demand_measure(load, &workload->rates,
				       &workload->period_start, sample);
	revise(measure, workload, sample, workload->was_backlogged);
	busy = srp_workload_summarize(measure->workloads->sq, workload, sample);
	if (srp_load_congested(load, busy, &workload->cap_rates))
		load->flags |= SRP_LOAD_CONGESTED;
	workload->was_backlogged = load->flags & SRP_LOAD_BACKLOGGED;
	workload->period_start = *sample;
	return saturated && !workload->pressed;
}

/* A workload enters the report with no demand, which gets it an allowance. */
static void enter_report(struct srp_workload *workload,
			 const struct srp_sample *sample)
{
	struct srp_load *load = &workload->load;

	load->flags = 0;
	load->demand = 0;
	load->rate = 0;
	load->raw_rate = 0;
	load->bytes_sec[READ] = 0;
	load->bytes_sec[WRITE] = 0;
	load->tuned_bytes_sec = 0;
	workload->pressed = 0;
	workload->tick_start = *sample;
	workload->was_backlogged = false;
	workload->reported = true;
}

/* Brings a workload's load up to date. Returns whether it has changed. */
static bool update(const struct srp_measure *measure,
		   struct srp_workload *workload)
{
	bool changed = workload->ruleset_serial != measure->ruleset->serial;
	struct srp_queue *sq = measure->workloads->sq;
	struct srp_load *load = &workload->load;
	struct srp_sample sample;

	if (changed)
		srp_workload_configure(workload, measure->ruleset);
	if (measure->wake == SRP_WAKE_PERIOD && workload->reported &&
	    srp_workload_retire(sq, workload, &workload->period_start)) {
		workload->reported = false;
		changed = true;
	}
	if (!srp_workload_sample(sq, workload, &sample)) {
		if (changed)
			srp_workload_rest(measure->workloads, workload,
					  measure->ruleset);
		return false;
	}

	if (!workload->reported) {
		enter_report(workload, &sample);
		changed = true;
	}
	if (measure->wake == SRP_WAKE_PERIOD &&
	    end_period(measure, workload, &sample))
		measure->report->flags |= SRP_HOST_SATURATED;
	if (measure->wake == SRP_WAKE_TICK) {
		changed |= revise(measure, workload, &sample,
				  load->flags & SRP_LOAD_BACKLOGGED);
		workload->was_backlogged |= load->flags & SRP_LOAD_BACKLOGGED;
	}
	load->nr_streams = sample.nr_streams;
	load->pressing = workload->pressed & workload->pool_capped;
	return changed;
}

/* Makes this host's report. Returns whether anything in it has changed. */
bool srp_measure(const struct srp_measure *measure)
{
	struct list_head *list = &measure->workloads->list;
	struct srp_report *report = measure->report;
	bool changed = false;

	report->nr_loads = 0;
	if (measure->wake == SRP_WAKE_PERIOD)
		report->flags = 0;

	/* Others only append, and only this thread removes. */
	for (struct list_head *at = READ_ONCE(list->next); at != list;) {
		struct srp_workload *workload =
			list_entry(at, struct srp_workload, link);
		bool reported = workload->reported;

		at = READ_ONCE(at->next);
		if (srp_workload_reap(measure->workloads, workload)) {
			changed |= reported;
			continue;
		}
		changed |= update(measure, workload);
		workload->listed = workload->reported &&
				   !srp_report_reserve(report,
						       report->nr_loads + 1);
		if (workload->listed)
			report->loads[report->nr_loads++] = workload->load;
		cond_resched();
	}
	return changed;
}
