/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Fits K1 to K4 to a LUN, by timing every combination of a few traits. */
#ifndef SRPCTL_REFIT_H
#define SRPCTL_REFIT_H

#include <json.h>

#include "balance/equation.h"
#include "calibrate/sweep.h"

#define NR_LEVELS 3
#define MAX_TRIALS (NR_LEVELS * NR_LEVELS * NR_LEVELS * NR_LEVELS)

struct refit {
	struct trial trials[MAX_TRIALS];
	u32 nr_trials;
	struct equation equation;
	bool fitted[NR_FACTORS]; /* or else left at its default */
};

int refit_run(struct refit *refit, struct reader *reader,
	      const struct sweep *sweep);
void refit_print(const struct refit *refit, const char *device);
void refit_put(const struct refit *refit, struct json_object *object);

#endif
