// SPDX-License-Identifier: GPL-2.0-or-later
/* Keeping a workload's load up to date, from samples of its counters. */
#include "core/measure/gauge.h"

/* A workload enters the report with no demand, which gets it an allowance. */
void srp_gauge_begin(struct srp_gauge *gauge, const struct srp_sample *sample)
{
	struct srp_load *load = &gauge->load;

	load->flags = 0;
	load->demand = 0;
	load->rate = 0;
	load->raw_rate = 0;
	load->bytes_sec[0] = 0;
	load->bytes_sec[1] = 0;
	load->tuned_bytes_sec = 0;
	load->effort.most_depth = 0;
	gauge->pressed = 0;
	gauge->tick_start = *sample;
}

static void add_to_tally(struct srp_gauge *gauge, const struct srp_usage *usage)
{
	struct srp_tally *tally = &gauge->load.tally;

	for (int dir = 0; dir < 2; dir++) {
		u32 requests = dir ? usage->writes :
				     usage->requests - usage->writes;

		tally->bytes[dir] += usage->bytes[dir] - gauge->bytes[dir];
		tally->requests[dir] += requests - gauge->requests[dir];
		gauge->bytes[dir] = usage->bytes[dir];
		gauge->requests[dir] = requests;
	}
	tally->device_ns += usage->device_ns - gauge->device_ns;
	tally->charged += usage->charged - gauge->charged;
	tally->completed += usage->completed - gauge->completed;
	gauge->device_ns = usage->device_ns;
	gauge->charged = usage->charged;
	gauge->completed = usage->completed;
}

/* Looks at the time since the last tick. */
static void revise(struct srp_gauge *gauge, const struct srp_look *look,
		   const struct srp_sample *sample)
{
	struct srp_sample *from = &gauge->tick_start;
	struct srp_load *load = &gauge->load;

	srp_demand_weigh(load, &gauge->period_start, sample);
	if (sample->time_ns - from->time_ns < look->least_ns)
		return;
	srp_demand_revise(load, &gauge->rates, from, sample);
	srp_demand_capped(load, &gauge->pressed, from, sample);
	*from = *sample;
}

static void end_period(struct srp_gauge *gauge, const struct srp_look *look,
		       const struct srp_sample *sample)
{
	gauge->period_start.time_ns = look->period_start_ns;
	gauge->saturated = srp_demand_measure(&gauge->load, &gauge->rates,
					      &gauge->period_start, sample);
	revise(gauge, look, sample);
	gauge->saturated &= !gauge->pressed;
	gauge->period_start = *sample;
}

void srp_gauge_read(struct srp_gauge *gauge, const struct srp_look *look,
		    const struct srp_sample *sample)
{
	struct srp_load *load = &gauge->load;

	add_to_tally(gauge, &sample->usage);
	if (look->wake == SRP_WAKE_PERIOD)
		end_period(gauge, look, sample);
	else if (look->wake == SRP_WAKE_TICK)
		revise(gauge, look, sample);
	load->nr_streams = sample->nr_streams;
	load->bursting = srp_entry_bursting(load->rule);
	load->credit = load->bursting ? sample->credit : 0;
}
