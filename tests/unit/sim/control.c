// SPDX-License-Identifier: GPL-2.0-or-later
/* A host's control thread, after kernel/control/. The region's IO loads the array. */
#include "tests/unit/sim/host.h"

#define MOST_PLACES 128
#define REST_NS (2 * MS)

struct host hosts[MAX_HOSTS];
u32 nr_hosts;

static void hold_to(struct workload *workload, struct srp_rates rates)
{
	workload->gauge.rates = rates;
	srp_mclock_set_rates(&workload->host->mclock, &workload->flow, &rates,
			     SRP_DEFAULT_BURST, now);
}

struct workload *workload_new(u32 index, const char *cgroup, u32 job)
{
	struct host *host = &hosts[index];
	struct workload *workload = host->workloads;
	struct srp_load *load;
	size_t len;

	while (workload->host)
		workload++;
	host->nr_workloads = max_t(u32, host->nr_workloads,
				   workload - host->workloads + 1);
	assert(host->nr_workloads < MAX_WORKLOADS);
	*workload = (struct workload){ .host = host, .job = job };
	workload->flow.tags = &workload->tags;
	load = &workload->gauge.load;
	load->id = SRP_DEFAULT_LOAD_ID + ++host->last_id;
	load->hits = SRP_UNKNOWN;
	srp_load_configure(load, policy,
			   srp_policy_owner(policy, NULL, cgroup, &len));
	hold_to(workload, srp_idle_rates(policy, load));
	return workload;
}

void workload_end(struct workload *workload)
{
	workload->ended = true;
}

u64 workload_target_ns(const struct workload *workload)
{
	return workload->gauge.load.target_us * US;
}

static bool update(struct workload *workload, const struct srp_look *look)
{
	struct srp_sample sample = workload_sample(workload);
	struct srp_gauge *gauge = &workload->gauge;
	bool period = look->wake == SRP_WAKE_PERIOD, changed = false;

	if (period && workload->reported &&
	    srp_sample_idle(&gauge->period_start, &sample)) {
		workload->active = false;
		hold_to(workload, srp_idle_rates(policy, &gauge->load));
	}
	if (workload->active && !workload->reported)
		srp_gauge_begin(gauge, &sample);
	changed = workload->reported != workload->active;
	workload->reported = workload->active;
	if (!workload->active)
		return changed;
	if (period)
		srp_tail_summarize(&gauge->load, workload->tail,
				   srp_tail_unit_ns(gauge->load.target_us));
	srp_gauge_read(gauge, look, &sample);
	srp_for_each_bin(unit, bin)
		gauge->load.tally.probed.of[unit][bin] +=
			workload->probed.of[unit][bin];
	workload->probed = (struct srp_bins){};
	if (period && gauge->saturated)
		workload->host->report.flags |= SRP_HOST_SATURATED;
	if (workload->ended && !sample.outstanding)
		srp_demand_end(&gauge->load);
	return changed;
}

static bool measure(struct host *host, enum srp_wake wake)
{
	const struct srp_look look = {
		wake, srp_cadence_least_ns(&host->step.cadence),
		host->window_start_ns
	};
	struct srp_report *report = &host->report;
	bool changed = false;

	report->nr_loads = 0;
	if (wake == SRP_WAKE_PERIOD)
		report->flags = 0;
	for (u32 i = 0; i < host->nr_workloads; i++) {
		struct workload *workload = &host->workloads[i];

		if (workload->ended && !workload->active)
			workload->host = NULL;
		if (!workload->host)
			continue;
		changed |= update(workload, &look);
		if (workload->reported)
			report->loads[report->nr_loads++] =
				workload->gauge.load;
	}
	return changed;
}

static void take_step(struct host *host, enum srp_wake wake, bool exchanged)
{
	const struct srp_report *peers[MAX_HOSTS];
	bool isolated = has_come(model->isolated_s);
	struct srp_step_input input = {
		.policy = policy,
		.own = &host->report,
		.peers = peers,
		.state = isolated ? SRP_ISOLATED : SRP_JOINED,
		.now_ns = now,
		.exchanged = exchanged && !isolated,
		.fresh = wake == SRP_WAKE_PERIOD && !isolated,
	};

	for (u32 h = 0; h < nr_hosts; h++)
		if (host->peers[h].boot_id)
			peers[input.nr_peers++] = &host->peers[h];
	if (srp_step(&host->step, &input))
		abort();
	host->report = host->step.own;
	for (u32 i = 0, n = 0; i < host->nr_workloads; i++) {
		struct workload *workload = &host->workloads[i];

		if (!workload->host || !workload->reported)
			continue;
		srp_grant_note(&host->step.grants[n], &host->report.loads[n]);
		srp_grant_note(&host->step.grants[n], &workload->gauge.load);
		hold_to(workload, host->step.grants[n++].rates);
	}
	srp_places_set(&host->places, &host->step.window, MOST_PLACES, now);
	queue_changed(host);
}

static void think(struct host *host, enum srp_wake wake, bool exchanged)
{
	if (measure(host, wake) || wake != SRP_WAKE_KICK)
		take_step(host, wake, exchanged);
	srp_cadence_looked(&host->step.cadence, wake, now);
	if (wake == SRP_WAKE_PERIOD)
		host->window_start_ns = now;
}

static void run(struct event *event);

static u64 next_period_ns(const struct host *host)
{
	return host->step.cadence.period_start_ns +
	       host->step.cadence.period_ns;
}

static u64 next_tick_ns(const struct host *host)
{
	return host->report.nr_loads ?
		       srp_cadence_next_tick_ns(&host->step.cadence) :
		       SRP_NEVER;
}

static void go_to_sleep(struct host *host)
{
	host->exchanging = false;
	schedule(&host->wake,
		 min(min(next_period_ns(host), next_tick_ns(host)),
		     host->kicked ? now + REST_NS : SRP_NEVER),
		 run);
}

void control_kick(struct host *host)
{
	if (model->unscheduled || host->kicked)
		return;
	host->kicked = true;
	if (!host->exchanging)
		go_to_sleep(host);
}

static void transfer(struct host *host, bool write,
		     void (*done)(struct request *))
{
	struct request *request = request_new();

	request->host = host;
	request->write = write;
	request->bytes = write ? SRP_BLOCK :
				 3 * SRP_BLOCK + (nr_hosts + 1) * 20480;
	request->done = done;
	if (nr_hosts > 1)
		array_submit(request, host->index);
	else
		done(request);
}

static void written(struct request *request)
{
	struct host *host = request->host;

	request_free(request);
	memcpy(host->slot, host->outgoing, srp_part_size(host->outgoing));
	go_to_sleep(host);
}

static void has_read(struct request *request)
{
	struct host *host = request->host;

	request_free(request);
	for (u32 h = 0; h < nr_hosts; h++)
		if (h != host->index && !has_come(model->isolated_s))
			srp_slot_decode(hosts[h].slot, sizeof(host->slot), NULL,
					&host->peers[h]);
	think(host, host->exchange, true);
	srp_slot_encode(host->outgoing, NULL, &host->report);
	transfer(host, true, written);
}

static void exchange(struct host *host, enum srp_wake wake)
{
	this_second()->exchanges++;
	host->exchanging = true;
	host->exchange = wake;
	host->step.cadence.exchange_start_ns = now;
	transfer(host, false, has_read);
}

static void run(struct event *event)
{
	struct host *host = container_of(event, struct host, wake);

	host->kicked = false;
	if (now >= next_period_ns(host)) {
		host->step.cadence.period_start_ns = now;
		exchange(host, SRP_WAKE_PERIOD);
		return;
	}
	think(host, now >= next_tick_ns(host) ? SRP_WAKE_TICK : SRP_WAKE_KICK,
	      false);
	if (srp_cadence_exchange_due(&host->step.cadence, now))
		exchange(host, SRP_WAKE_EXCHANGE);
	else
		go_to_sleep(host);
}

void hosts_start(u32 nr)
{
	u64 period_ns = policy->lun.value[SRP_KEY_PERIOD];

	nr_hosts = nr;
	for (u32 h = 0; h < nr; h++) {
		struct host *host = memset(&hosts[h], 0, sizeof(*host));

		host->index = h;
		host->report.boot_id = roll(U64_MAX) | 1;
		host->report.period_ms = period_ns / MS;
		if (srp_report_reserve(&host->report, MAX_WORKLOADS))
			abort();
		srp_step_init(&host->step);
		host->step.cadence.period_ns = 0;
		host->step.window.probe.offset_ns =
			roll(model->skewed ? 100 * NSEC_PER_SEC : MS);
		host->places.phase = srp_probe_phase(&host->places.probe, now);
		if (!model->unscheduled)
			schedule(&host->wake, now + roll(period_ns), run);
	}
}

void hosts_stop(void)
{
	for (u32 h = 0; h < nr_hosts; h++) {
		srp_report_release(&hosts[h].report);
		srp_step_release(&hosts[h].step);
		for (u32 i = 0; i < nr_hosts; i++)
			srp_report_release(&hosts[h].peers[i]);
	}
}

static void print_hosts(const struct second *second)
{
	const struct srp_step *step = &hosts[0].step;

	printf(" | Q %5.1f bound %d knee %5.1f round %2u stride %4u noise %3u beat %u, %.2f ms, capacity %llu, %2u exchanges |",
	       step->array.depth / 1e3, step->array.bound,
	       step->knee.depth / 1e3, step->knee.round, step->knee.stride,
	       step->knee.noise, step->knee.shift,
	       step->array.recent.device_ns / 1e6,
	       step->array.capacity / SRP_MILLI, second->exchanges);
	for (u32 h = 0; h < nr_hosts; h++)
		printf(" %.2f x%.2f", hosts[h].report.depth / 1e3,
		       hosts[h].report.slowness / 1e3);
	putchar('\n');
}

void hosts_note(struct second *second)
{
	second->depth = hosts[0].step.array.depth;
	second->outside_load = hosts[0].step.array.outside_load;
	for (struct host *host = hosts; host < hosts + nr_hosts; host++) {
		second->hosts_depth += host->report.depth;
		second->at_ceiling |= host->report.flags & SRP_HOST_AT_CEILING;
		for (u32 i = 0; i < host->nr_workloads; i++)
			second->findings[host->workloads[i].job] |=
				host->workloads[i].gauge.load.flags &
				SRP_LOAD_FINDINGS;
	}
	if (verbose)
		print_hosts(second);
}
