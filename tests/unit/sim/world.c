// SPDX-License-Identifier: GPL-2.0-or-later
/* The clock, the dice and the jobs. */
#include "tests/unit/sim/sim.h"

#include "tests/unit/sim/judge.h"

#define MAX_REQUESTS 16384
/* The hosts have joined by then, and the jobs begin. */
#define ZERO_NS (10 * NSEC_PER_SEC)
/* From a completion to the job's next request. */
#define REACTION_NS (10 * US)

struct job {
	const struct job_model *model;
	struct workload *workload;
	struct event toggle, send;
	u32 outstanding;
	u64 paced_ns;
	bool on;
};

u64 now;
bool verbose;
const struct model *model;
struct srp_policy *policy;

static struct outcome *outcome;
static struct srp_heap events;
static struct job jobs[MAX_JOBS];
static struct request requests[MAX_REQUESTS], *spare;
static u32 nr_requests;
static u64 dice;

void reseed(u64 seed)
{
	dice = seed * 0x9e3779b97f4a7c15ULL;
}

u64 roll(u64 below)
{
	dice = dice * 6364136223846793005ULL + 1442695040888963407ULL;
	return (__uint128_t)dice * below >> 64;
}

void schedule(struct event *event, u64 when, void (*fire)(struct event *))
{
	if (event->pending)
		srp_heap_remove(&events, &event->node);
	event->pending = true;
	event->fire = fire;
	event->node.key = max(when, now);
	srp_heap_add(&events, &event->node);
}

struct second *this_second(void)
{
	static struct second before_zero;

	if (now < ZERO_NS)
		return &before_zero;
	return &outcome->seconds[(now - ZERO_NS) / NSEC_PER_SEC];
}

/* Second 0 never does. */
bool has_come(u32 second)
{
	return second && now >= ZERO_NS + (u64)second * NSEC_PER_SEC;
}

struct request *request_new(void)
{
	struct request *request = spare;

	assert(spare || nr_requests < MAX_REQUESTS);
	if (request)
		spare = request->next;
	else
		request = &requests[nr_requests++];
	*request = (struct request){ .arrival_ns = now };
	return request;
}

void request_free(struct request *request)
{
	request->next = spare;
	spare = request;
}

static void send(struct event *event)
{
	struct job *job = container_of(event, struct job, send);
	const struct job_model *how = job->model;

	while (job->on && job->outstanding < (how->depth ?: 64)) {
		struct request *request;

		if (how->iops && job->paced_ns > now) {
			schedule(event, job->paced_ns, send);
			return;
		}
		job->paced_ns += NSEC_PER_SEC / (how->iops ?: 1);
		request = request_new();
		request->job = job;
		request->bytes = (how->kib ?: 4) << 10;
		request->write = how->writes;
		request->hit = how->hits && !has_come(how->misses_s);
		job->outstanding++;
		request->workload = job->workload;
		request->done = job_completed;
		if (how->outsider)
			array_submit(request, how->host);
		else
			workload_submit(job->workload, request);
	}
}

void job_completed(struct request *request)
{
	struct second *second = this_second();
	struct job *job = request->job;

	second->charged[job - jobs] += srp_cost(request->bytes, true);
	second->completed[job - jobs]++;
	second->late[job - jobs] += now - request->arrival_ns >
				    workload_target_ns(request->workload);
	job->outstanding--;
	request_free(request);
	if (!job->send.pending)
		schedule(&job->send, now + REACTION_NS, send);
}

static void toggle(struct event *event)
{
	struct job *job = container_of(event, struct job, toggle);
	const struct job_model *how = job->model;

	job->on = !job->on;
	if (how->on_ms)
		schedule(event, now + (job->on ? how->on_ms : how->off_ms) * MS,
			 toggle);
	if (!job->on && how->mortal) {
		workload_end(job->workload);
		job->workload = NULL;
	}
	if (!job->on)
		return;
	if (!job->workload)
		job->workload = workload_new(how->host, how->cgroup,
					     job - jobs);
	job->paced_ns = now;
	send(&job->send);
}

static void end_second(struct event *event)
{
	struct second *second = this_second();

	if (verbose) {
		printf("%3td:", second - outcome->seconds);
		for (u32 i = 0; i < 8 && model->jobs[i].cgroup; i++)
			printf(" %5u", second->charged[i]);
	}
	hosts_note(second);
	schedule(event, now + NSEC_PER_SEC, end_second);
}

void simulate(const struct model *what, struct outcome *result)
{
	struct event ticker = {};
	struct srp_error err;
	u32 nr_hosts = 0;

	model = what;
	outcome = memset(result, 0, sizeof(*result));
	events = (struct srp_heap){};
	now = NSEC_PER_SEC;
	spare = NULL;
	nr_requests = 0;
	if (srp_policy_load(model->policy, strlen(model->policy), &policy,
			    &err)) {
		fprintf(stderr, "line %u: %s\n", err.line, err.text);
		exit(2);
	}
	for (u32 i = 0; i < nr_jobs(model); i++) {
		jobs[i] = (struct job){ .model = &model->jobs[i] };
		schedule(&jobs[i].toggle,
			 ZERO_NS + model->jobs[i].start_ms * MS + roll(MS),
			 toggle);
		nr_hosts = max(nr_hosts, model->jobs[i].host + 1);
	}
	schedule(&ticker, ZERO_NS + NSEC_PER_SEC - 1, end_second);
	array_reset();
	hosts_start(nr_hosts);

	while (events.min->key < ZERO_NS + (u64)model->seconds * NSEC_PER_SEC) {
		struct event *event = container_of(events.min, struct event,
						   node);

		now = event->node.key;
		srp_heap_remove(&events, &event->node);
		event->pending = false;
		event->fire(event);
	}
	hosts_stop();
	srp_policy_free(policy);
}
