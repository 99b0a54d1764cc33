/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The moves that even out the LUNs' loads, and what they would achieve. */
#ifndef SRPCTL_ADVICE_H
#define SRPCTL_ADVICE_H

#include "balance/forecast.h"
#include "balance/rules.h"

enum preference {
	PREFER_EFFECT, /* the move that evens the loads most */
	PREFER_DATA, /* the most effect for each byte moved */
	PREFER_QUIET, /* the lowest current IO rate */
	NR_PREFERENCES
};

struct aims {
	enum preference preference;
	double tolerance; /* loads within this part of each other are even */
	u64 max_moves;
	const struct rules *rules;
};

struct change {
	struct forecast before, after;
};

enum outcome {
	OUTCOME_NOT_TRIED,
	OUTCOME_DONE,
	OUTCOME_FAILED,
};

struct move {
	const struct workload *workload; /* from its lun to its planned */
	char *reason;
	struct change source, target;
	enum outcome outcome;
};

enum balance {
	BALANCE_EVEN,
	BALANCE_UNEVEN, /* and no move that is allowed would help */
	BALANCE_UNKNOWN,
};

struct advice {
	struct move *moves;
	u32 nr_moves;
	struct change *luns; /* as measured, and after all the moves */
	double before_ms, after_ms; /* the mean over all IOs */
	enum balance balance; /* after the moves */
};

void advise(struct advice *advice, struct survey *survey,
	    const struct aims *aims);
void advice_release(struct advice *advice);

/* advice_text.c, advice_json.c and advice_html.c */
char *advice_summary(const struct advice *advice);
void advice_print_text(const struct advice *advice,
		       const struct survey *survey);
void advice_print_json(const struct advice *advice,
		       const struct survey *survey);
int advice_write_html(const struct advice *advice, const struct survey *survey,
		      const char *path);

#endif
