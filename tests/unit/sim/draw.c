// SPDX-License-Identifier: GPL-2.0-or-later
/* Random arrays, policies and loads. */
#include "tests/unit/sim/judge.h"

#define MOST_JOBS 6

static u32 between(u32 low, u32 high)
{
	return low + roll(high - low + 1);
}

/* Returns its IOPS. It has at most one oddity, besides being some way off. */
static u32 draw_array(struct array_model *array)
{
	u32 iops = between(800, 2000);

	*array = (struct array_model){ .servers = between(2, 12) };
	array->service_us = array->servers * 1000000 / iops;
	if (!roll(4))
		array->distance_us = between(0, 3 * array->service_us);
	switch (roll(8)) {
	case 0:
		array->discipline = BY_TURNS;
		break;
	case 1:
		array->tags = between(64, 96);
		break;
	case 2:
		array->port = between(48, 128);
		break;
	case 3:
		array->first_distance_us = between(0, 3 * array->service_us);
		break;
	case 4:
		array->long_tail = true;
		return iops * 100 / 174;
	}
	return iops;
}

static void judge(struct run run)
{
	expect_dues(run, run.model->array.long_tail ? 0.08 : 0.05);
	expect_throughput(run, 0.90);
}

/* The first job has only shares, so that the array is always wanted. */
static void draw_rule(FILE *text, struct job_model *job, u32 index, u32 iops,
		      u32 *reservable)
{
	u32 amount = between(iops / 10, iops / 2);

	fprintf(text, "cgroup %s shares=%u", job->cgroup, 1000 * between(1, 4));
	switch (index ? roll(6) : 5) {
	case 0:
		amount = min(amount, *reservable);
		*reservable -= amount;
		fprintf(text, " reservation=%u", amount);
		break;
	case 1:
		fprintf(text, " limit=%u", amount / 2);
		break;
	case 2:
		fprintf(text, " pool=/p");
		break;
	case 3:
		job->iops = amount / 3;
		break;
	}
	fputc('\n', text);
}

const struct sample *draw_sample(void)
{
	static const char *const names[MOST_JOBS] = { "/a", "/b", "/c",
						      "/d", "/e", "/f" };
	static struct sample sample;
	static char policy_text[1024];
	FILE *text = fmemopen(policy_text, sizeof(policy_text), "w");
	u32 nr_hosts = between(1, 4),
	    nr = between(max(nr_hosts, 2U), MOST_JOBS);
	u32 iops, reservable;

	sample = (struct sample){ "random", { policy_text }, 30, judge };
	iops = draw_array(&sample.model.array);
	sample.model.seconds = sample.model.array.long_tail ? MAX_SECONDS : 60;
	reservable = iops * 2 / 3;
	fprintf(text, "pool /p limit=%u\n", between(iops / 20, iops / 3));
	for (u32 i = 0; i < nr; i++) {
		struct job_model *job = &sample.model.jobs[i];

		*job = (struct job_model){ names[i], i % nr_hosts,
					   between(64, 128),
					   .start_ms = between(0, 3000) };
		draw_rule(text, job, i, iops, &reservable);
	}
	fclose(text);
	return &sample;
}
