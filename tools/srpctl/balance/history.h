/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Samples in an SQLite database of bounded size: Documentation/balancing.md. */
#ifndef SRPCTL_HISTORY_H
#define SRPCTL_HISTORY_H

#include "balance/database.h"

#define STATE_DIRECTORY "/var/lib/srpctl"
#define DEFAULT_HISTORY STATE_DIRECTORY "/history.db"
#define MIN_HISTORY_BYTES (256ULL << 10)

/* Close the history whether or not these succeed. */
int history_create(struct history *history, const char *path, u64 max_bytes);
int history_open(struct history *history, const char *path);
void history_close(struct history *history);

int history_append(struct history *history, const char *region,
		   const struct sample *sample);

/* A LUN in the history. */
struct recording {
	s64 id;
	u64 last_ms;
};

/* Which of a LUN's samples are wanted. */
struct excerpt {
	u64 from_ms, to_ms;
	bool whole; /* as for a sampler */
};

int history_find_region(struct history *history, const char *region,
			struct recording *recording);
int history_list(struct history *history,
		 int (*take)(void *context, const struct recording *recording,
			     const char *region),
		 void *context);
int history_around(struct history *history, const struct recording *recording,
		   u64 at_ms, u32 count, struct excerpt *excerpt);
int history_replay(struct history *history, const struct recording *recording,
		   struct excerpt excerpt,
		   int (*take)(void *context, struct sample *sample),
		   void *context);

#endif
