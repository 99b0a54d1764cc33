// SPDX-License-Identifier: GPL-2.0-or-later
/* Reading samples back from a history of any release. */
#include <math.h>

#include "balance/history.h"
#include "policy/text.h"
#include "region/region.h"
#include "util/alloc.h"
#include "util/message.h"

/* Goes by the @lun's identity or, if that is NULL, by the @region's name. */
static int find(struct history *history, const char *region, const char *lun,
		struct recording *recording)
{
	sqlite3_stmt *query = db_prepare(
		history,
		"SELECT lun, time_ms FROM samples JOIN luns ON luns.id = lun\n"
		" WHERE iif(?1 IS NULL, region = ?2, uuid = ?1)\n"
		" ORDER BY samples.id DESC LIMIT 1");
	int ret;

	if (!query)
		return -1;
	sqlite3_bind_text(query, 1, lun, -1, NULL);
	sqlite3_bind_text(query, 2, region, -1, NULL);
	ret = db_step(history, query);
	if (ret > 0) {
		recording->id = sqlite3_column_int64(query, 0);
		recording->last_ms = sqlite3_column_int64(query, 1);
	} else if (!ret) {
		say("%s has no samples of %s", history->path, region);
	}
	sqlite3_finalize(query);
	return ret > 0 ? 0 : -1;
}

/*
 * Device names change from boot to boot, so the name is trusted only where the
 * region is out of reach, as it is beside a copy of the history.
 */
int history_find_region(struct history *history, const char *region,
			struct recording *recording)
{
	char *id = region_identify(region);
	int ret = find(history, region, id, recording);

	free(id);
	return ret;
}

/* Gives @take each LUN, with the name that it was last recorded under. */
int history_list(struct history *history,
		 int (*take)(void *context, const struct recording *recording,
			     const char *region),
		 void *context)
{
	sqlite3_stmt *query =
		db_prepare(history,
			   "SELECT lun, max(time_ms), region FROM samples\n"
			   " JOIN luns ON luns.id = lun GROUP BY lun");
	int ret = query ? 0 : -1;

	while (!ret && (ret = db_step(history, query)) > 0) {
		const struct recording recording = {
			sqlite3_column_int64(query, 0),
			sqlite3_column_int64(query, 1)
		};

		ret = take(context, &recording, db_text(query, 2));
	}
	sqlite3_finalize(query);
	return ret;
}

/* The @count samples that lie nearest to a time. */
int history_around(struct history *history, const struct recording *recording,
		   u64 at_ms, u32 count, struct excerpt *excerpt)
{
	sqlite3_stmt *query = db_prepare(
		history,
		"SELECT min(time_ms), max(time_ms) FROM (SELECT time_ms FROM samples\n"
		" WHERE lun = ? ORDER BY abs(time_ms - ?) LIMIT ?)");
	int ret;

	if (!query)
		return -1;
	sqlite3_bind_int64(query, 1, recording->id);
	sqlite3_bind_int64(query, 2, (s64)at_ms);
	sqlite3_bind_int64(query, 3, count);
	ret = db_step(history, query);
	excerpt->from_ms = sqlite3_column_int64(query, 0);
	excerpt->to_ms = sqlite3_column_int64(query, 1);
	sqlite3_finalize(query);
	return min(ret, 0);
}

static char *copy_text(sqlite3_stmt *query, int column)
{
	const char *text = (const char *)sqlite3_column_text(query, column);

	return text ? must(strdup(text)) : NULL;
}

/* Its columns begin at @at, and are all null for a sample of the first release. */
static void read_standing(sqlite3_stmt *query, int at,
			  struct standing *standing)
{
	u32 hold = sqlite3_column_int(query, at);

	*standing = (struct standing){
		.hold = hold < NR_HOLDS ? hold : HOLD_UNKNOWN,
		.pool = copy_text(query, at + 1),
		.line = copy_text(query, at + 2),
		.key = copy_text(query, at + 3),
		.value = copy_text(query, at + 4),
		.better = copy_text(query, at + 5),
		.verdict = verdict_named(db_text(query, at + 6),
					 db_text(query, at + 7)),
		.demand = sqlite3_column_type(query, at + 8) == SQLITE_NULL ?
				  INFINITY :
				  sqlite3_column_double(query, at + 8),
		.entitled = sqlite3_column_double(query, at + 9),
		.target_ms = sqlite3_column_double(query, at + 10),
		.tail_ms = sqlite3_column_double(query, at + 11),
	};
}

static int read_activities(struct history *history, sqlite3_stmt *query,
			   struct sample *sample)
{
	int ret;

	while ((ret = db_step(history, query)) > 0) {
		struct activity *activity = sample_add(
			sample, db_text(query, NR_FIGURES),
			db_text(query, NR_FIGURES + 1),
			(const char *)sqlite3_column_text(query,
							  NR_FIGURES + 3));

		activity->restraint = sqlite3_column_int(query, NR_FIGURES + 2);
		for (int at = 0; at < NR_FIGURES; at++)
			*figures(activity).at[at] =
				max(sqlite3_column_double(query, at), 0.0);
		if (sqlite3_column_count(query) > NR_FIGURES + 4)
			read_standing(query, NR_FIGURES + 4,
				      &activity->standing);
	}
	sqlite3_reset(query);
	return ret;
}

/*
 * An earlier release changes only the plain text, and leaves the full one stale.
 * A later one may write words that are unknown here.
 */
static const char *policy_to_use(const char *plain, const char *full)
{
	struct srp_policy *policy = *full ? policy_of(full) : NULL;
	bool current;
	char *text;

	if (!policy)
		return plain;
	text = policy_plain_text(policy);
	current = !strcmp(text, plain);
	free(text);
	srp_policy_free(policy);
	return current ? full : plain;
}

/* Takes over @sql. */
static sqlite3_stmt *prepare_made(struct history *history, char *sql)
{
	sqlite3_stmt *statement = db_prepare(history, sql);

	free(sql);
	return statement;
}

static sqlite3_stmt *select_samples(struct history *history, s64 lun,
				    struct excerpt excerpt)
{
	return prepare_made(
		history,
		xasprintf(
			"WITH wanted AS (SELECT * FROM samples\n"
			" WHERE lun = %lld AND time_ms BETWEEN %llu AND %llu)\n"
			"SELECT wanted.id, time_ms, saturated, uuid, iif(wanted.id =\n"
			" (SELECT max(id) FROM wanted), policy, NULL), %s\n"
			" FROM wanted JOIN luns ON luns.id = lun ORDER BY wanted.id",
			lun, excerpt.from_ms, excerpt.to_ms,
			history->widened ? "full_policy" : "NULL"));
}

static sqlite3_stmt *select_activities(struct history *history, bool whole)
{
	bool joined = whole && history->has_standings;

	return prepare_made(
		history,
		xasprintf(
			"SELECT " FIGURES ", host, cgroup, restraint, %s%s\n"
			" FROM activities JOIN workloads ON id = workload %s\n"
			" WHERE sample = ? %s",
			history->widened ? "label" : "NULL",
			joined ? ", " STANDINGS : "",
			joined ?
				"LEFT JOIN standings USING (sample, position)" :
				"",
			whole ? "" : "AND iops > 0 AND device_ms > 0"));
}

/*
 * Gives @take the samples, oldest first. Only the last has a policy, which is the LUN's
 * latest. To keep a sample, @take zeroes it.
 */
int history_replay(struct history *history, const struct recording *recording,
		   struct excerpt excerpt,
		   int (*take)(void *context, struct sample *sample),
		   void *context)
{
	sqlite3_stmt *samples = select_samples(history, recording->id, excerpt);
	sqlite3_stmt *activities =
		samples ? select_activities(history, excerpt.whole) : NULL;
	int ret = activities ? 0 : -1;

	while (!ret && (ret = db_step(history, samples)) > 0) {
		struct sample sample = {
			.time_ms = sqlite3_column_int64(samples, 1),
			.saturated = sqlite3_column_int(samples, 2),
			.lun = must(strdup(db_text(samples, 3))),
		};

		if (sqlite3_column_type(samples, 4) != SQLITE_NULL)
			sample.policy = must(strdup(policy_to_use(
				db_text(samples, 4), db_text(samples, 5))));
		sqlite3_bind_int64(activities, 1,
				   sqlite3_column_int64(samples, 0));
		ret = read_activities(history, activities, &sample) ?:
			      take(context, &sample);
		sample_release(&sample);
	}
	sqlite3_finalize(activities);
	sqlite3_finalize(samples);
	return ret;
}
