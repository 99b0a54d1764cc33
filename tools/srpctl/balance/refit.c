// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/refit.h"
#include "util/alloc.h"
#include "util/progress.h"
#include "util/units.h"

/* Depths are parts of the deepest, so that all three keep the array busy. */
#define DEEPEST_KNEES 4U

static const double levels[NR_FACTORS][NR_LEVELS] = {
	[FACTOR_OUTSTANDING] = { 0.25, 0.5, 1 },
	[FACTOR_SIZE] = { 8, 32, 128 },
	[FACTOR_READS] = { 1, 0.5, 0 },
	[FACTOR_RANDOM] = { 1, 0.6, 0.2 },
};

static void list_trials(struct refit *refit, u32 deepest, bool writing)
{
	for (u32 number = 0; number < MAX_TRIALS; number++) {
		struct traits traits;

		for (u32 i = 0, rest = number; i < NR_FACTORS; i++) {
			traits.of[i] = levels[i][rest % NR_LEVELS];
			rest /= NR_LEVELS;
		}
		traits.of[FACTOR_OUTSTANDING] =
			ceil(traits.of[FACTOR_OUTSTANDING] * deepest);
		if (writing || traits.of[FACTOR_READS] == 1)
			refit->trials[refit->nr_trials++].traits = traits;
	}
}

static int time_trial(struct trial *trial, struct reader *reader, u64 step_ns)
{
	const double *trait = trial->traits.of;
	struct reading reading = {
		.depth = (u32)trait[FACTOR_OUTSTANDING],
		.bytes = (u32)trait[FACTOR_SIZE] << 10,
		.writes = 1 - trait[FACTOR_READS],
		.sequential = 1 - trait[FACTOR_RANDOM],
	};
	int ret = reader_measure(reader, &reading, step_ns);

	trial->latency_ms = to_ms(reading.latency_ns);
	return ret;
}

/* It writes, and so fits K3, only if @reader was opened to overwrite. */
int refit_run(struct refit *refit, struct reader *reader,
	      const struct sweep *sweep)
{
	int ret = 0;

	*refit = (struct refit){ .equation = default_equation };
	list_trials(refit,
		    min(DEEPEST_KNEES * sweep->knee.depth, sweep->max_depth),
		    reader->writable);
	for (u32 i = 0; !ret && i < refit->nr_trials; i++) {
		progress_show(i, refit->nr_trials, "mixed IO");
		ret = time_trial(&refit->trials[i], reader, sweep->step_ns);
	}
	progress_clear();
	for (int i = 0; !ret && i < NR_FACTORS; i++)
		refit->fitted[i] = equation_fit(&refit->equation, i,
						refit->trials,
						refit->nr_trials);
	return ret;
}

/* All of it is a file of rules for balance. */
void refit_print(const struct refit *refit, const char *device)
{
	printf("# Mixed IO on %s\n# DEPTH  KIB READS RANDOM LATENCY_MS\n",
	       device);
	for (u32 i = 0; i < refit->nr_trials; i++) {
		const double *trait = refit->trials[i].traits.of;

		printf("# %5.0f %4.0f %5.1f %6.1f %10.2f\n",
		       trait[FACTOR_OUTSTANDING], trait[FACTOR_SIZE],
		       trait[FACTOR_READS], trait[FACTOR_RANDOM],
		       refit->trials[i].latency_ms);
	}
	fputs("model", stdout);
	for (int i = 0; i < NR_FACTORS; i++) {
		if (refit->fitted[i])
			printf(" k%d=%.2f", i + 1, refit->equation.k[i]);
	}
	putchar('\n');
}

void refit_put(const struct refit *refit, struct json_object *object)
{
	static const char *const keys[NR_FACTORS] = { "k1", "k2", "k3", "k4" };

	for (int i = 0; i < NR_FACTORS; i++)
		json_object_object_add(object, keys[i],
				       refit->fitted[i] ?
					       must(json_object_new_double(
						       refit->equation.k[i])) :
					       NULL);
}
