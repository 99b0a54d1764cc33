/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Samples in an SQLite database of bounded size: Documentation/balancing.md. */
#ifndef SRPCTL_HISTORY_H
#define SRPCTL_HISTORY_H

#include <sqlite3.h>

#include "balance/sample.h"

#define STATE_DIRECTORY "/var/lib/srpctl"
#define MIN_HISTORY_BYTES (256ULL << 10)

struct history {
	const char *path;
	sqlite3 *db;
	u64 max_bytes;
	bool widened; /* it has the columns that the first release lacks */
};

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

int history_find(struct history *history, const char *region, const char *lun,
		 struct recording *recording);
int history_replay(struct history *history, const struct recording *recording,
		   int (*take)(void *context, const struct sample *sample),
		   void *context);

#endif
