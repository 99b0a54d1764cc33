// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Each sample is one transaction, which also drops the oldest samples if the
 * file would outgrow its bound. So a kill at any point leaves a whole history.
 */
#include "balance/history.h"
#include "policy/text.h"
#include "util/alloc.h"
#include "util/message.h"

#define APPLICATION_ID 0x53525048 /* "SRPH" */
#define SCHEMA_VERSION 1
#define BUSY_TIMEOUT_MS 10000
/* When it is full, this part of the samples goes at once. */
#define TRIM_PART 32

/* In the order of figures(). */
#define FIGURES                                                       \
	"iops, charged_iops, bytes_sec, reads, random, sequential,\n" \
	" device_ms, queue_ms, reservation, shares"
#define NR_FIGURES 10

static const char schema[] =
	"CREATE TABLE luns (id INTEGER PRIMARY KEY, uuid TEXT NOT NULL UNIQUE,\n"
	" region TEXT NOT NULL, policy TEXT NOT NULL);\n"
	"CREATE TABLE workloads (id INTEGER PRIMARY KEY, host TEXT NOT NULL,\n"
	" cgroup TEXT NOT NULL, UNIQUE (host, cgroup));\n"
	"CREATE TABLE samples (id INTEGER PRIMARY KEY,\n"
	" lun INTEGER NOT NULL REFERENCES luns, time_ms INTEGER NOT NULL,\n"
	" saturated INTEGER NOT NULL);\n"
	"CREATE TABLE activities (\n"
	" sample INTEGER NOT NULL REFERENCES samples, position INTEGER NOT NULL,\n"
	" workload INTEGER NOT NULL REFERENCES workloads,\n"
	" restraint INTEGER NOT NULL, iops REAL, charged_iops REAL,\n"
	" bytes_sec REAL, reads REAL, random REAL, sequential REAL,\n"
	" device_ms REAL, queue_ms REAL, reservation REAL, shares REAL,\n"
	" PRIMARY KEY (sample, position)) WITHOUT ROWID;";

/* The first release names the columns that it uses, and so can share the file. */
static const char added_columns[] =
	"ALTER TABLE workloads ADD COLUMN label TEXT;\n"
	"ALTER TABLE luns ADD COLUMN full_policy TEXT;";

/* A write-ahead log, kept short, lets balance read while record writes. */
static const char writer_settings[] = "PRAGMA journal_mode = WAL;\n"
				      "PRAGMA synchronous = NORMAL;\n"
				      "PRAGMA wal_autocheckpoint = 64;\n"
				      "PRAGMA journal_size_limit = 262144;";

struct figures {
	double *at[NR_FIGURES];
};

static struct figures figures(struct activity *a)
{
	return (struct figures){ { &a->iops, &a->charged_iops, &a->bytes_sec,
				   &a->reads, &a->random, &a->sequential,
				   &a->device_ms, &a->queue_ms, &a->reservation,
				   &a->shares } };
}

static int complain(const struct history *history)
{
	int error = sqlite3_system_errno(history->db);

	if (sqlite3_errcode(history->db) == SQLITE_CANTOPEN && error)
		return fail("cannot open %s: %s", history->path,
			    strerror(error));
	return fail("%s: %s", history->path, sqlite3_errmsg(history->db));
}

/* The format is that of sqlite3_mprintf(), where %Q quotes a string. */
static int execute(struct history *history, const char *format, ...)
{
	va_list args;
	char *sql;
	int ret;

	va_start(args, format);
	sql = must(sqlite3_vmprintf(format, args));
	va_end(args);
	ret = sqlite3_exec(history->db, sql, NULL, NULL, NULL);
	sqlite3_free(sql);
	return ret ? complain(history) : 0;
}

static sqlite3_stmt *prepare(struct history *history, const char *sql)
{
	sqlite3_stmt *statement;

	if (sqlite3_prepare_v2(history->db, sql, -1, &statement, NULL))
		complain(history);
	return statement;
}

/* Returns 1 for a row, 0 at the end, or -1. */
static int step(struct history *history, sqlite3_stmt *statement)
{
	int ret = sqlite3_step(statement);

	if (ret != SQLITE_ROW && ret != SQLITE_DONE)
		return complain(history);
	return ret == SQLITE_ROW;
}

static int ask(struct history *history, const char *sql, s64 *answer)
{
	sqlite3_stmt *query = prepare(history, sql);
	int ret = query ? step(history, query) : -1;

	*answer = ret > 0 ? sqlite3_column_int64(query, 0) : 0;
	sqlite3_finalize(query);
	return min(ret, 0);
}

static const char *text_at(sqlite3_stmt *query, int column)
{
	return (const char *)sqlite3_column_text(query, column) ?: "";
}

static int connect_to(struct history *history, const char *path, int flags)
{
	/* SQLite gives some plain names a meaning, such as ":memory:". */
	char *file = xasprintf("%s%s", *path == '/' ? "" : "./", path);
	int ret = sqlite3_open_v2(file, &history->db, flags, NULL);

	free(file);
	history->path = path;
	if (ret)
		return complain(history);
	sqlite3_busy_timeout(history->db, BUSY_TIMEOUT_MS);
	return 0;
}

static int find_added_columns(struct history *history)
{
	s64 count;
	int ret = ask(
		history,
		"SELECT count(*) FROM pragma_table_info('workloads') WHERE name = 'label'",
		&count);

	history->widened = count;
	return ret;
}

/* Another recorder may be doing the same. */
static int widen(struct history *history)
{
	if (execute(history, "BEGIN IMMEDIATE") ||
	    find_added_columns(history) ||
	    (!history->widened && execute(history, added_columns)))
		return -1;
	history->widened = true;
	return execute(history, "COMMIT");
}

static int check_schema(struct history *history)
{
	s64 application, version;

	if (ask(history, "PRAGMA application_id", &application) ||
	    ask(history, "PRAGMA user_version", &version))
		return -1;
	if (application != APPLICATION_ID)
		return fail("%s is not a history that 'srpctl record' wrote",
			    history->path);
	if (version != SCHEMA_VERSION)
		return fail(
			"%s has schema version %lld, and this srpctl knows only %d",
			history->path, version, SCHEMA_VERSION);
	return 0;
}

/* Opens a history to append to, and starts one if the file is absent or empty. */
int history_create(struct history *history, const char *path, u64 max_bytes)
{
	s64 nr_tables;

	*history = (struct history){};
	if (connect_to(history, path,
		       SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE) ||
	    ask(history, "SELECT count(*) FROM sqlite_schema", &nr_tables))
		return -1;
	if (!nr_tables &&
	    execute(history,
		    "PRAGMA auto_vacuum = FULL; BEGIN IMMEDIATE; %s\n"
		    "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
		    schema, APPLICATION_ID, SCHEMA_VERSION))
		return -1;
	if (check_schema(history) || widen(history))
		return -1;
	history->max_bytes = max_bytes;
	return execute(history, writer_settings);
}

/* Opens a history to read, as it stands now whatever is appended later. */
int history_open(struct history *history, const char *path)
{
	*history = (struct history){};
	if (connect_to(history, path, SQLITE_OPEN_READONLY) ||
	    execute(history, "BEGIN"))
		return -1;
	return check_schema(history) ?: find_added_columns(history);
}

void history_close(struct history *history)
{
	/* With no log, the file can be read where nothing can be written. */
	if (history->max_bytes) {
		sqlite3_busy_timeout(history->db, 0);
		sqlite3_exec(history->db, "PRAGMA journal_mode = DELETE", NULL,
			     NULL, NULL);
	}
	sqlite3_close(history->db);
}

static int insert_activities(struct history *history,
			     const struct sample *sample)
{
	s64 id = sqlite3_last_insert_rowid(history->db);
	sqlite3_stmt *insert =
		prepare(history,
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
		if (execute(history,
			    "INSERT INTO workloads (host, cgroup, label) VALUES (%Q, %Q, %Q)\n"
			    " ON CONFLICT (host, cgroup) DO UPDATE SET label = excluded.label\n"
			    " WHERE excluded.label != coalesce(label, '')",
			    activity->host, activity->cgroup,
			    activity->label) ||
		    step(history, insert))
			ret = -1;
		sqlite3_reset(insert);
	}
	sqlite3_finalize(insert);
	return ret;
}

static int insert_sample(struct history *history, const char *region,
			 const struct sample *sample)
{
	bool plain = !strcmp(sample->policy, sample->plain_policy);

	if (execute(history,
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
	return insert_activities(history, sample);
}

static int drop_oldest(struct history *history)
{
	s64 count;

	if (ask(history, "SELECT count(*) FROM samples", &count))
		return -1;
	if (count <= 1)
		return fail("%s: one sample is more than --max-size allows",
			    history->path);
	return execute(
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

	while (!ask(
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

int history_append(struct history *history, const char *region,
		   const struct sample *sample)
{
	if (!execute(history, "BEGIN IMMEDIATE") &&
	    !insert_sample(history, region, sample) && !trim(history) &&
	    !execute(history, "COMMIT"))
		return 0;
	sqlite3_exec(history->db, "ROLLBACK", NULL, NULL, NULL);
	return -1;
}

/* Goes by the @lun's identity or, if that is NULL, by the @region's name. */
int history_find(struct history *history, const char *region, const char *lun,
		 struct recording *recording)
{
	sqlite3_stmt *query = prepare(
		history,
		"SELECT lun, time_ms FROM samples JOIN luns ON luns.id = lun\n"
		" WHERE iif(?1 IS NULL, region = ?2, uuid = ?1)\n"
		" ORDER BY samples.id DESC LIMIT 1");
	int ret;

	if (!query)
		return -1;
	sqlite3_bind_text(query, 1, lun, -1, NULL);
	sqlite3_bind_text(query, 2, region, -1, NULL);
	ret = step(history, query);
	if (ret > 0) {
		recording->id = sqlite3_column_int64(query, 0);
		recording->last_ms = sqlite3_column_int64(query, 1);
	} else if (!ret) {
		say("%s has no samples of %s", history->path, region);
	}
	sqlite3_finalize(query);
	return ret > 0 ? 0 : -1;
}

static int read_activities(struct history *history, sqlite3_stmt *query,
			   struct sample *sample)
{
	int ret;

	while ((ret = step(history, query)) > 0) {
		struct activity *activity = sample_add(
			sample, text_at(query, NR_FIGURES),
			text_at(query, NR_FIGURES + 1),
			(const char *)sqlite3_column_text(query,
							  NR_FIGURES + 3));

		activity->restraint = sqlite3_column_int(query, NR_FIGURES + 2);
		for (int at = 0; at < NR_FIGURES; at++)
			*figures(activity).at[at] =
				max(sqlite3_column_double(query, at), 0.0);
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

/* @format has a %s for the added @column, which is NULL in a history without it. */
static sqlite3_stmt *prepare_with(struct history *history, const char *format,
				  const char *column)
{
	char *sql = must(
		sqlite3_mprintf(format, history->widened ? column : "NULL"));
	sqlite3_stmt *statement = prepare(history, sql);

	sqlite3_free(sql);
	return statement;
}

/* Gives @take the LUN's samples, oldest first. Only the last has the policy. */
int history_replay(struct history *history, const struct recording *recording,
		   int (*take)(void *context, const struct sample *sample),
		   void *context)
{
	sqlite3_stmt *samples = prepare_with(
		history,
		"SELECT samples.id, time_ms, saturated, uuid, iif(samples.id =\n"
		" (SELECT max(id) FROM samples WHERE lun = ?1), policy, NULL), %s\n"
		" FROM samples JOIN luns ON luns.id = lun WHERE lun = ?1\n"
		" ORDER BY samples.id",
		"full_policy");
	sqlite3_stmt *activities =
		samples ?
			prepare_with(
				history,
				"SELECT " FIGURES
				", host, cgroup, restraint, %s\n"
				" FROM activities JOIN workloads ON id = workload\n"
				" WHERE sample = ? AND iops > 0 AND device_ms > 0",
				"label") :
			NULL;
	int ret = activities ? 0 : -1;

	if (!ret)
		sqlite3_bind_int64(samples, 1, recording->id);
	while (!ret && (ret = step(history, samples)) > 0) {
		struct sample sample = {
			.time_ms = sqlite3_column_int64(samples, 1),
			.saturated = sqlite3_column_int(samples, 2),
			.lun = must(strdup(text_at(samples, 3))),
		};

		if (sqlite3_column_type(samples, 4) != SQLITE_NULL)
			sample.policy = must(strdup(policy_to_use(
				text_at(samples, 4), text_at(samples, 5))));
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
