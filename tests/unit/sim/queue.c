// SPDX-License-Identifier: GPL-2.0-or-later
/* A host's IO path, after kernel/io/queue.c. */
#include "tests/unit/sim/host.h"

#define MAX_READY 4
#define MIN_TIMER_NS (200 * US)
/* From a completion until the release work has sent the next request. */
#define WORKER_NS (10 * US)

static void completed(struct request *request);

static bool driver_has_room(const struct host *host)
{
	u32 all = 0;

	for (u32 h = 0; model->array.port && h < nr_hosts; h++)
		all += hosts[h].in_driver;
	return host->in_driver < (model->array.tags ?: U32_MAX) &&
	       all < (model->array.port ?: U32_MAX);
}

static void run_driver(struct host *host)
{
	while (host->ready.nr && driver_has_room(host)) {
		host->in_driver++;
		array_submit(fifo_take(&host->ready), host->index);
	}
}

static void let_go(struct host *host, struct request *request)
{
	struct srp_usage *usage = &request->workload->usage;
	u32 cost = srp_cost(request->bytes, true);

	usage->requests++;
	usage->charged += cost;
	usage->writes += request->write;
	usage->bytes[request->write] += request->bytes;
	usage->queue_ns += now - request->arrival_ns;
	request->start_ns = now;
	request->done = completed;
	host->in_flight++;
	fifo_add(&host->ready, request);
	run_driver(host);
}

static void settle(struct host *host)
{
	srp_places_follow(&host->places, now);
	if (host->in_flight >= host->places.whole)
		srp_places_settle(&host->places, host->busy_ns, now);
}

static bool release_one(struct host *host)
{
	struct workload *workload;
	struct request *request;
	struct srp_turn turn;

	settle(host);
	if (host->ready.nr || host->in_flight >= srp_places_all(&host->places))
		return false;
	turn = srp_mclock_pick(&host->mclock, now,
			       host->in_flight <
				       srp_places_shared(&host->places));
	if (!turn.flow)
		return false;
	workload = container_of(turn.flow, struct workload, flow);
	request = fifo_take(&workload->held);
	host->nr_held--;
	if (!workload->held.nr)
		workload->usage.backlog_ns += now - workload->backlog_start_ns;
	srp_mclock_charge(&host->mclock, turn, srp_cost(request->bytes, true),
			  workload->held.nr ? SRP_BACKLOG_FAR :
					      SRP_BACKLOG_NONE,
			  now);
	srp_places_take(&host->places);
	let_go(host, request);
	return true;
}

static void release(struct event *event)
{
	struct host *host = container_of(event, struct host, release);
	struct srp_places *places = &host->places;
	u64 wake;

	while (release_one(host))
		;
	if (!host->nr_held)
		return;
	wake = srp_mclock_next_release(&host->mclock);
	if (!places->whole &&
	    srp_places_all(places) > srp_places_shared(places))
		wake = min(wake, srp_mclock_next_reserved(&host->mclock));
	if (!srp_places_shared(places))
		wake = min(wake, now + srp_places_wait_ns(places));
	if (wake != SRP_NEVER && wake > now)
		schedule(event, max(wake, now + MIN_TIMER_NS), release);
}

void queue_changed(struct host *host)
{
	if (host->nr_held && (!host->release.pending ||
			      host->release.node.key > now + WORKER_NS))
		schedule(&host->release, now + WORKER_NS, release);
}

static void completed(struct request *request)
{
	struct workload *workload = request->workload;
	struct host *host = workload->host;
	enum srp_bin bin = host->places.phase.bin;
	u32 first = model->array.port ? roll(nr_hosts) : host->index;

	workload->usage.completed++;
	if (bin != SRP_NO_BIN) {
		workload->probed.of[SRP_IN_IOS][bin] += srp_cost(request->bytes,
								 true);
		workload->probed.of[SRP_IN_KIB][bin] += request->bytes >> 10;
	}
	workload->usage.device_ns += now - request->start_ns;
	workload->tail[srp_tail_bucket(
		now - request->arrival_ns,
		srp_tail_unit_ns(workload->gauge.load.target_us))]++;
	host->busy_ns += now - request->start_ns;
	host->in_flight--;
	host->in_driver--;
	job_completed(request);
	for (u32 h = 0; h < (model->array.port ? nr_hosts : 1); h++) {
		run_driver(&hosts[(first + h) % nr_hosts]);
		queue_changed(&hosts[(first + h) % nr_hosts]);
	}
}

void workload_submit(struct workload *workload, struct request *request)
{
	struct host *host = workload->host;

	request->workload = workload;
	srp_places_follow(&host->places, now);
	if (!workload->active)
		control_kick(host);
	workload->active = true;
	if (model->unscheduled ||
	    (host->in_flight < host->places.whole &&
	     host->ready.nr < MAX_READY &&
	     srp_mclock_pass(&host->mclock, &workload->flow,
			     srp_cost(request->bytes, true), now))) {
		let_go(host, request);
		return;
	}
	if (!workload->held.nr) {
		workload->backlog_start_ns = now;
		srp_mclock_wake(&host->mclock, &workload->flow,
				&workload->stream, now);
	}
	fifo_add(&workload->held, request);
	host->nr_held++;
	queue_changed(host);
}

struct srp_sample workload_sample(const struct workload *workload)
{
	struct srp_sample sample = {
		.usage = workload->usage,
		.time_ns = now,
		.nr_streams = workload->held.nr != 0,
		.outstanding = workload->held.nr ||
			       workload->usage.completed !=
				       workload->usage.requests,
	};

	if (workload->held.nr)
		sample.usage.backlog_ns += now - workload->backlog_start_ns;
	return sample;
}
