// SPDX-License-Identifier: GPL-2.0-or-later
/* What a run should have delivered, worked out apart from the core's allocator. */
#include "tests/unit/core/yardstick.h"
#include "tests/unit/sim/judge.h"

#define RESERVATION_KEPT 0.97
#define LIMIT_KEPT 1.02
#define LIMIT_KEPT_BRIEFLY 1.15
#define BRIEF_SECONDS 10

u32 nr_misses;
char misses[1024];

void expect(const char *what, double value, double low, double high)
{
	size_t len = strlen(misses);
	bool met = value >= low && value <= high;

	if (verbose)
		printf("%s %s: %.3f, wanted %.3f to %.3f\n",
		       met ? "ok " : "BAD", what, value, low, high);
	if (met)
		return;
	nr_misses++;
	snprintf(misses + len, sizeof(misses) - len,
		 " %s is %.3f, not %.3f to %.3f;", what, value, low, high);
}

double rate_of(struct run run, u64 jobs)
{
	double sum = 0;

	for (u32 at = run.from; at < run.to; at++)
		for (u32 i = 0; i < MAX_JOBS; i++)
			if (jobs & JOB(i))
				sum += run.outcome->seconds[at].charged[i];
	return sum / (run.to - run.from);
}

double unscheduled_rate(struct run run, u64 jobs)
{
	const struct array_model *array = &run.model->array;
	static struct outcome outcome;
	struct model plain = *run.model;
	bool was_verbose = verbose;

	plain.unscheduled = true;
	if (!array->long_tail && !array->pauses && !array->change_s) {
		run.from = array->cache ? 10 : 1;
		run.to = run.from + 4;
	}
	plain.seconds = run.to;
	verbose = false;
	simulate(&plain, &outcome);
	verbose = was_verbose;
	run.outcome = &outcome;
	return rate_of(run, jobs);
}

static u64 jobs_on_the_servers(const struct model *what)
{
	u64 jobs = 0;

	for (u32 i = 0; i < nr_jobs(what); i++)
		jobs |= what->jobs[i].hits ? 0 : JOB(i);
	return jobs;
}

void expect_throughput(struct run run, double least)
{
	u64 jobs = jobs_on_the_servers(run.model);

	expect("throughput", rate_of(run, jobs) / unscheduled_rate(run, jobs),
	       least, INFINITY);
}

void expect_limit(struct run run, u64 jobs, double limit, double least)
{
	struct run brief = run;
	double most = 0;

	expect("limit", rate_of(run, jobs) / limit, least, LIMIT_KEPT);
	for (; brief.from + BRIEF_SECONDS <= run.to; brief.from++) {
		brief.to = brief.from + BRIEF_SECONDS;
		most = fmax(most, rate_of(brief, jobs));
	}
	expect("limit over 10 s", most / limit, 0, LIMIT_KEPT_BRIEFLY);
}

/* A child of the root: a job, or a pool with its jobs. */
struct party {
	const struct srp_entry *entry;
	u64 jobs;
};

static u32 find_parties(const struct model *what,
			const struct srp_policy *rules, struct party *parties,
			struct part *parts)
{
	u32 nr = 0;

	for (u32 i = 0; i < nr_jobs(what); i++) {
		const struct job_model *job = &what->jobs[i];
		const struct srp_entry *entry;
		size_t len;
		u32 at = 0;

		if (job->hits)
			continue;
		entry = srp_policy_owner(rules, NULL, job->cgroup, &len);
		if (entry->pool)
			entry = &rules->pools.entries[entry->pool];
		while (at < nr &&
		       (entry->kind != SRP_POOL || parties[at].entry != entry))
			at++;
		if (at == nr)
			parties[nr++] = (struct party){ entry };
		parties[at].jobs |= JOB(i);
		parts[at].shares = entry->value[SRP_KEY_SHARES];
		parts[at].ceiling = fmin(parts[at].ceiling + (job->iops ?: 1e9),
					 entry->value[SRP_KEY_LIMIT]);
		parts[at].floor = fmin(entry->value[SRP_KEY_RESERVATION],
				       parts[at].ceiling);
	}
	return nr;
}

/*
 * Each child of the root must get its part of what was delivered. A reservation or a
 * limit that binds has its own tolerance on one side.
 */
void expect_dues(struct run run, double share_tolerance)
{
	struct part parts[MAX_JOBS] = {};
	struct party parties[MAX_JOBS];
	struct srp_policy *rules;
	struct srp_error err;
	u32 nr;

	srp_policy_load(run.model->policy, strlen(run.model->policy), &rules,
			&err);
	nr = find_parties(run.model, rules, parties, parts);
	yardstick(rate_of(run, jobs_on_the_servers(run.model)), parts, nr);
	for (u32 i = 0; i < nr; i++) {
		const struct part *part = &parts[i];
		double low = 1 - share_tolerance, high = 1 + share_tolerance;

		if (part->due >= part->ceiling)
			high = LIMIT_KEPT;
		else if (part->due <= part->floor)
			low = RESERVATION_KEPT;
		expect(parties[i].entry->name,
		       rate_of(run, parties[i].jobs) / fmax(part->due, 1), low,
		       high);
	}
	srp_policy_free(rules);
}
