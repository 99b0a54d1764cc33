/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The samples that an answer rests on: one of now, or those around a past time. */
#ifndef SRPCTL_EVIDENCE_H
#define SRPCTL_EVIDENCE_H

#include "balance/sample.h"

/* A plot has a column for each. */
#define MOST_SAMPLES 60

/* One LUN's. */
struct witness {
	char *region; /* as 'srpctl set' would take it */
	struct sample *samples; /* oldest first */
	u32 nr_samples;
	const struct sample *moment; /* the one that is asked about */
	struct srp_policy *policy; /* the latest; NULL if it cannot be read */
};

/* Start from zero, and release it whether or not gathering succeeds. */
struct evidence {
	struct witness *all;
	u32 nr;
	bool past;
};

int evidence_of_now(struct evidence *evidence, const char *const *regions);
int evidence_of_past(struct evidence *evidence, const char *const *regions,
		     const char *path, u64 at_ms);
void evidence_release(struct evidence *evidence);

#endif
