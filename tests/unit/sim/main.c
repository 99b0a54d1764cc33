// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * sim                 every fixed sample, and 300 random ones
 * sim NAME FIRST LAST a sample, "fixed" or "random", with each of those seeds
 * sim NAME SEED       one run, second by second
 */
#include "tests/unit/sim/judge.h"

#define RANDOM_SAMPLES 300
/* The law is known to miss some, nearly all with a long tail. Each is printed. */
#define RANDOM_MISSES_PERCENT 3

static void describe(const struct model *what)
{
	const struct array_model *array = &what->array;

	printf("%s\n%u servers of %u us, discipline %d, distance %u + %u us, tags %u, port %u, tail %d\n",
	       what->policy, array->servers, array->service_us,
	       array->discipline, array->distance_us, array->first_distance_us,
	       array->tags, array->port, array->long_tail);
	for (u32 i = 0; i < min(nr_jobs(what), 8U); i++)
		printf("%s on host %u, paced at %u\n", what->jobs[i].cgroup,
		       what->jobs[i].host, what->jobs[i].iops);
}

/* Returns how many seeds missed something. NULL stands for the random samples. */
static u32 try(const struct sample *fixed, u64 first, u64 last)
{
	static struct outcome outcome;
	u32 failures = 0;

	for (u64 seed = first; seed <= last; seed++) {
		const struct sample *sample;

		reseed(seed);
		sample = fixed ?: draw_sample();
		if (verbose)
			describe(&sample->model);
		nr_misses = 0;
		misses[0] = '\0';
		simulate(&sample->model, &outcome);
		sample->judge((struct run){ &sample->model, &outcome,
					    sample->from,
					    sample->model.seconds });
		if (nr_misses)
			printf("%s %llu:%s\n", sample->name, seed, misses);
		failures += nr_misses != 0;
	}
	return failures;
}

/* One run is one draw of a noisy figure, so two seeds of three decide. */
static bool mostly_misses(const struct sample *fixed)
{
	u32 failures = try(fixed, 1, 2);

	return failures == 1 ? try(fixed, 3, 3) : failures;
}

int main(int argc, char **argv)
{
	const char *name = argc > 1 ? argv[1] : NULL;
	u64 first = argc > 2 ? strtoull(argv[2], NULL, 0) : 1;
	u64 last = argc > 3 ? strtoull(argv[3], NULL, 0) : first;
	u32 failures = 0, chosen = 0;

	verbose = argc == 3;
	for (const struct sample *sample = fixed_samples; sample->name;
	     sample++) {
		if (name && strcmp(name, "fixed") && strcmp(name, sample->name))
			continue;
		failures += name ? try(sample, first, last) :
				   mostly_misses(sample);
		chosen++;
	}
	if (!name || !strcmp(name, "random")) {
		last = argc > 2 ? last : RANDOM_SAMPLES;
		failures += 100 * try(NULL, first, last) >
			    RANDOM_MISSES_PERCENT * (last - first + 1);
		chosen++;
	}
	if (!chosen)
		fprintf(stderr, "%s: there is no sample named %s\n", argv[0],
			name);
	return failures || !chosen;
}
