// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each sample is one transaction, which also drops the oldest samples if the
 * file would outgrow its bound. So a kill at any point leaves a whole history.
 */
#include <math.h>

#include "balance/history.h"
#include "util/message.h"

/* When it is full, this part of the samples goes at once. */
#define TRIM_PART 32

static int insert_activities(struct history *history, s64 id,
			     const struct sample *sample)
{
	sqlite3_stmt *insert =
		db_prepare(history,
			   "INSERT INTO activities (" FIGURES
			   ", restraint, sample, position, workload)\n"
			   " SELECT ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, id\n"
			   " FROM workloads WHERE host = ? AND cgroup = ?");
	int ret = insert ? 0 : -1;

	for (u32 i = 0; !ret && i < sample->nr_activities; i++) {
		struct activity *activity = &sample->activities[i];
		int at = 0;

		for (; at < NR_FIGURES; at++)
			sqlite3_bind_double(insert, at + 1,
					    *figures(activity).at[at]);
		sqlite3_bind_int64(insert, ++at, activity->restraint);
		sqlite3_bind_int64(insert, ++at, id);
		sqlite3_bind_int64(insert, ++at, i);
		sqlite3_bind_text(insert, ++at, activity->host, -1, NULL);
		sqlite3_bind_text(insert, ++at, activity->cgroup, -1, NULL);
		if (db_execute(
			    history,
			    "INSERT INTO workloads (host, cgroup, label) VALUES (%Q, %Q, %Q)\n"
			    " ON CONFLICT (host, cgroup) DO UPDATE SET label = excluded.label\n"
			    " WHERE excluded.label != coalesce(label, '')",
			    activity->host, activity->cgroup,
			    activity->label) ||
		    db_step(history, insert))
			ret = -1;
		sqlite3_reset(insert);
	}
	sqlite3_finalize(insert);
	return ret;
}

static int insert_standings(struct history *history, s64 id,
			    const struct sample *sample)
{
	sqlite3_stmt *insert = db_prepare(
		history,
		"INSERT INTO standings (" STANDINGS ", sample, position)\n"
		" VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)");
	int ret = insert ? 0 : -1;

	for (u32 i = 0; !ret && i < sample->nr_activities; i++) {
		const struct standing *its = &sample->activities[i].standing;
		const char *const texts[] = {
			its->pool,	     its->line,	  its->key,
			its->value,	     its->better, its->verdict->name,
			its->verdict->reason
		};
		/* SQLite keeps whole numbers in few bytes, and a NAN as null. */
		const double numbers[] = {
			isinf(its->demand) ? NAN : round(its->demand),
			round(its->entitled), its->target_ms, its->tail_ms
		};
		int at = 0;

		sqlite3_bind_int64(insert, ++at, its->hold);
		for (size_t j = 0; j < ARRAY_SIZE(texts); j++)
			sqlite3_bind_text(insert, ++at, texts[j], -1, NULL);
		for (size_t j = 0; j < ARRAY_SIZE(numbers); j++)
			sqlite3_bind_double(insert, ++at, numbers[j]);
		sqlite3_bind_int64(insert, ++at, id);
		sqlite3_bind_int64(insert, ++at, i);
		ret = db_step(history, insert);
		sqlite3_reset(insert);
	}
	sqlite3_finalize(insert);
	return ret;
}

static int insert_sample(struct history *history, const char *region,
			 const struct sample *sample)
{
	bool plain = !strcmp(sample->policy, sample->plain_policy);
	s64 id;

	if (db_execute(
		    history,
		    "INSERT INTO luns (uuid, region, policy, full_policy)\n"
		    " VALUES (%Q, %Q, %Q, %Q) ON CONFLICT (uuid) DO UPDATE\n"
		    " SET region = excluded.region, policy = excluded.policy,\n"
		    " full_policy = excluded.full_policy\n"
		    " WHERE region != excluded.region OR policy != excluded.policy\n"
		    " OR full_policy IS NOT excluded.full_policy;\n"
		    "INSERT INTO samples (lun, time_ms, saturated)\n"
		    " SELECT id, %llu, %d FROM luns WHERE uuid = %Q",
		    sample->lun, region, sample->plain_policy,
		    plain ? NULL : sample->policy, sample->time_ms,
		    sample->saturated, sample->lun))
		return -1;
	id = sqlite3_last_insert_rowid(history->db);
	return insert_activities(history, id, sample) ?:
		       insert_standings(history, id, sample);
}

static int drop_oldest(struct history *history)
{
	s64 count;

	if (db_ask(history, "SELECT count(*) FROM samples", &count))
		return -1;
	if (count <= 1)
		return fail("%s: one sample is more than --max-size allows",
			    history->path);
	return db_execute(
		history,
		"DELETE FROM samples WHERE id IN\n"
		" (SELECT id FROM samples ORDER BY id LIMIT %lld);\n"
		"DELETE FROM activities WHERE sample < (SELECT min(id) FROM samples);\n"
		"DELETE FROM workloads WHERE id NOT IN (SELECT workload FROM activities);\n"
		"DELETE FROM luns WHERE id NOT IN (SELECT lun FROM samples)",
		DIV_ROUND_UP(count, TRIM_PART));
}

static int trim(struct history *history)
{
	s64 bytes;

	while (!db_ask(
		history,
		"SELECT (page_count - freelist_count) * page_size FROM\n"
		" pragma_page_count, pragma_freelist_count, pragma_page_size",
		&bytes)) {
		if ((u64)bytes <= history->max_bytes)
			return 0;
		if (drop_oldest(history))
			break;
	}
	return -1;
}

/* @sample is a whole one. */
int history_append(struct history *history, const char *region,
		   const struct sample *sample)
{
	if (!db_execute(history, "BEGIN IMMEDIATE") &&
	    !insert_sample(history, region, sample) && !trim(history) &&
	    !db_execute(history, "COMMIT"))
		return 0;
	sqlite3_exec(history->db, "ROLLBACK", NULL, NULL, NULL);
	return -1;
}
