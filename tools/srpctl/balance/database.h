/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the history's files share: its columns, and SQLite's calls, which say why they fail. */
#ifndef SRPCTL_DATABASE_H
#define SRPCTL_DATABASE_H

#include <sqlite3.h>

#include "balance/sample.h"

struct history {
	const char *path;
	sqlite3 *db;
	u64 max_bytes;
	bool has_standings;
	bool widened; /* it has the columns that the first release lacks */
};

/* In the order of figures(). */
#define FIGURES                                                       \
	"iops, charged_iops, bytes_sec, reads, random, sequential,\n" \
	" device_ms, queue_ms, reservation, shares"
#define NR_FIGURES 10

struct figures {
	double *at[NR_FIGURES];
};

static inline struct figures figures(struct activity *a)
{
	return (struct figures){ { &a->iops, &a->charged_iops, &a->bytes_sec,
				   &a->reads, &a->random, &a->sequential,
				   &a->device_ms, &a->queue_ms, &a->reservation,
				   &a->shares } };
}

#define STANDINGS                                                          \
	"hold, pool, line, key, value, better, verdict, reason, demand,\n" \
	" entitled, target_ms, tail_ms"

int db_complain(const struct history *history);
int db_execute(struct history *history, const char *format, ...);
sqlite3_stmt *db_prepare(struct history *history, const char *sql);
int db_step(struct history *history, sqlite3_stmt *statement);
int db_ask(struct history *history, const char *sql, s64 *answer);
const char *db_text(sqlite3_stmt *query, int column);

#endif
