// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: period WORKLOADS
 *
 * Prints the CPU time, in nanoseconds, that one host needs for one period: Q,
 * the tree, the allocation, its own workloads' rates and its depth. The workloads
 * are spread over 50 hosts and 100 pools, with every kind of setting and demand.
 */
#include <err.h>
#include <time.h>

#include "core/control/step.h"

#define NR_HOSTS 50
#define NR_GROUPS 10 /* of as many pools each */
#define REPEATS 9

static struct srp_policy *make_policy(u32 nr_loads)
{
	struct srp_policy *policy;
	struct srp_error error;
	size_t len;
	char *text;
	FILE *file = open_memstream(&text, &len);

	if (!file)
		err(1, "cannot write the policy");
	fprintf(file, "pool / reservation=%u limit=%u\n", 10 * nr_loads,
		100 * nr_loads);
	for (u32 group = 0; group < NR_GROUPS; group++) {
		fprintf(file, "pool /g%u shares=%u\n", group, 100 << group);
		for (u32 pool = 0; pool < NR_GROUPS; pool++)
			fprintf(file, "pool /g%u/p%u limit=%u\n", group, pool,
				nr_loads / 10 * (pool + 1));
	}
	fclose(file);
	if (srp_policy_load(text, len, &policy, &error))
		errx(1, "%s", error.text);
	free(text);
	return policy;
}

static struct srp_load make_load(const struct srp_policy *policy)
{
	u32 group = random() % NR_GROUPS, pool = random() % NR_GROUPS;
	u64 rate = SRP_MILLI + random() % (60 * SRP_MILLI);
	u32 index = 1 + group * (NR_GROUPS + 1) + 1 + pool;

	return (struct srp_load){
		.rule = srp_policy_match(policy, "/", 1),
		.pool_id = policy->pools.entries[index].id,
		.shares = 100 + random() % 4000,
		.reservation = random() % 4 ? 0 : 10 * SRP_MILLI,
		.limit = random() % 4 ? SRP_UNLIMITED : 2 * rate,
		.demand = random() % 3 ? rate : SRP_MAX_RATE,
		.rate = rate,
		.raw_rate = rate / (1 + random() % 3),
		.hits = SRP_UNKNOWN,
		.priority = SRP_NO_PRIORITY,
		.device_ns = (20 + random() % 20) * NSEC_PER_MSEC,
	};
}

/* What a host of this release adds: its recent IO, and the accounts of its pools. */
static void complete(struct srp_report *report, const struct srp_policy *policy)
{
	struct srp_total total = {};

	srp_total_add_host(&total, report);
	report->knows = SRP_KNOWS_ALL;
	report->recent = (struct srp_recent){ total.rate, total.raw_rate,
					      srp_total_device_ns(&total) };
	if (srp_report_reserve_books(report, policy->pools.nr, 0))
		errx(1, "out of memory");
	for (u32 i = 0; i < policy->pools.nr; i++)
		report->accounts[report->nr_accounts++] = (struct srp_account){
			.pool_id = policy->pools.entries[i].id
		};
}

static u64 cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static u64 time_period(struct srp_step *step, const struct srp_policy *policy,
		       const struct srp_report *const *hosts)
{
	const struct srp_step_input input = {
		.policy = policy,
		.own = hosts[0],
		.peers = hosts + 1,
		.nr_peers = NR_HOSTS - 1,
		.state = SRP_JOINED,
		.now_ns = step->last_ns + SRP_DEFAULT_PERIOD_NS,
		.exchanged = true,
		.fresh = true,
	};
	u64 start_ns = cpu_ns();

	if (srp_step(step, &input))
		errx(1, "out of memory");
	if (!step->entitled || !step->window.depths.shared)
		errx(1, "the host was given nothing");
	return cpu_ns() - start_ns;
}

int main(int argc, char **argv)
{
	static struct srp_report reports[NR_HOSTS];
	const struct srp_report *hosts[NR_HOSTS];
	u32 nr_loads = argc == 2 ? strtoul(argv[1], NULL, 10) : 0;
	static struct srp_step step;
	struct srp_policy *policy;
	u64 best_ns = U64_MAX;

	if (nr_loads < NR_HOSTS)
		errx(2, "usage: period WORKLOADS, at least %d", NR_HOSTS);
	policy = make_policy(nr_loads);
	for (u32 h = 0; h < NR_HOSTS; h++) {
		struct srp_report *report = &reports[h];

		if (srp_report_reserve(report, nr_loads / NR_HOSTS))
			errx(1, "out of memory");
		while (report->nr_loads < nr_loads / NR_HOSTS)
			report->loads[report->nr_loads++] = make_load(policy);
		report->flags = SRP_HOST_SATURATED;
		complete(report, policy);
		hosts[h] = report;
	}
	srp_step_init(&step);
	for (u32 i = 0; i < REPEATS; i++)
		best_ns = min(best_ns, time_period(&step, policy, hosts));
	printf("%llu\n", best_ns);
	return 0;
}
