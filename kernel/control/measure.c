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
	const struct srp_sample *from = &workload->gauge.tick_start;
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
	srp_hit_meter_read(&workload->meter, &workload->gauge.load);
}

static void read_gauge(const struct srp_measure *measure,
		       struct srp_workload *workload,
		       const struct srp_sample *sample)
{
	const struct srp_policy *policy = measure->ruleset->policy;
	const struct srp_look *look = &measure->look;
	struct srp_load *load = &workload->gauge.load;
	u16 busy;

	if (look->wake == SRP_WAKE_PERIOD ||
	    (look->wake == SRP_WAKE_TICK && srp_policy_tiered(policy)))
		meter_hits(measure, workload, sample);
	srp_gauge_read(&workload->gauge, look, sample);
	srp_watch_take_probed(&workload->watch, &load->tally.probed);
	if (look->wake >= SRP_WAKE_TICK)
		srp_load_configure(load, policy, load->rule);
	if (look->wake != SRP_WAKE_PERIOD)
		return;

	busy = srp_workload_summarize(measure->workloads->sq, workload, sample,
				      look->period_start_ns);
	if (srp_load_congested(load, busy, &workload->cap_rates))
		load->flags |= SRP_LOAD_CONGESTED;
	if (workload->gauge.saturated)
		measure->report->flags |= SRP_HOST_SATURATED;
}

/* Brings a workload's load up to date. Returns whether it has come, gone or been given a new rule. */
static bool update(const struct srp_measure *measure,
		   struct srp_workload *workload)
{
	bool changed = workload->ruleset_serial != measure->ruleset->serial;
	struct srp_queue *sq = measure->workloads->sq;
	struct srp_load *load = &workload->gauge.load;
	struct srp_sample sample;

	if (changed)
		srp_workload_configure(workload, measure->ruleset);
	if (measure->look.wake == SRP_WAKE_PERIOD && workload->reported &&
	    srp_workload_retire(sq, workload, &workload->gauge.period_start)) {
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
		srp_gauge_begin(&workload->gauge, &sample);
		workload->reported = true;
		changed = true;
	}
	read_gauge(measure, workload, &sample);
	if (srp_workload_orphaned(workload) && !sample.outstanding)
		srp_demand_end(load);
	load->pressing = workload->gauge.pressed & workload->pool_capped;
	return changed;
}

/* Makes this host's report. Returns whether its workloads or their rules have changed. */
bool srp_measure(const struct srp_measure *measure)
{
	struct list_head *list = &measure->workloads->list;
	struct srp_report *report = measure->report;
	bool changed = false;

	/* The last step points into the loads, and only a period is sure to take another. */
	if (measure->look.wake == SRP_WAKE_PERIOD) {
		srp_report_empty(report, report->nr_loads);
		report->flags = 0;
	}
	report->nr_loads = 0;

	/* Others only append, and only this thread removes. */
	for (struct list_head *at = READ_ONCE(list->next); at != list;) {
		struct srp_workload *workload =
			list_entry(at, struct srp_workload, link);

		at = READ_ONCE(at->next);
		if (srp_workload_reap(measure->workloads, workload))
			continue;
		changed |= update(measure, workload);
		workload->listed = workload->reported &&
				   !srp_report_reserve(report,
						       report->nr_loads + 1);
		if (workload->listed)
			report->loads[report->nr_loads++] =
				workload->gauge.load;
		cond_resched();
	}
	return changed;
}
