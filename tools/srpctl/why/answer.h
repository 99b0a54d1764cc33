/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Why one workload gets what it does. */
#ifndef SRPCTL_ANSWER_H
#define SRPCTL_ANSWER_H

#include "util/json_out.h"
#include "util/terminal.h"
#include "why/evidence.h"

#define MOST_RIVALS 3

struct answer {
	const struct witness *witness;
	const struct activity *activity; /* in its moment */
	struct naming naming;
	bool past;

	char *arena; /* the pool whose rate it shares with its rivals; or NULL */
	const struct activity *rivals[MOST_RIVALS]; /* the busiest first */
	u32 nr_rivals; /* in all */
	double rivals_iops;

	char *cure; /* a line of policy, or NULL */
	char *obstacle; /* why that one would not do, or NULL */
};

/* answer.c */
void answer_find(struct answer *answer, const struct witness *witness,
		 const struct activity *activity, bool past);
double answer_iops_in(const struct answer *answer, const struct sample *sample,
		      bool *held);
void answer_release(struct answer *answer);

/* answer_text.c, answer_plot.c and answer_json.c */
char *answer_text(const struct answer *answer);
void answer_print(const struct answer *answer, const struct terminal *terminal);
void answer_plot(const struct answer *answer);
void put_answer(struct json_object *object, const struct answer *answer);

#endif
