// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/history.h"
#include "util/alloc.h"
#include "util/message.h"

#define APPLICATION_ID 0x53525048 /* "SRPH" */
#define SCHEMA_VERSION 1
#define BUSY_TIMEOUT_MS 10000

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

/* The trigger lets it drop old samples too, though it does not know this table. */
static const char added_table[] =
	"CREATE TABLE IF NOT EXISTS standings (\n"
	" sample INTEGER NOT NULL REFERENCES samples, position INTEGER NOT NULL,\n"
	" hold INTEGER NOT NULL, pool TEXT, line TEXT, key TEXT, value TEXT,\n"
	" better TEXT, verdict TEXT, reason TEXT, demand REAL, entitled REAL,\n"
	" target_ms REAL, tail_ms REAL,\n"
	" PRIMARY KEY (sample, position)) WITHOUT ROWID;\n"
	"CREATE TRIGGER IF NOT EXISTS drop_standings AFTER DELETE ON samples\n"
	" BEGIN DELETE FROM standings WHERE sample = old.id; END;";

/* A write-ahead log, kept short, lets balance read while record writes. */
static const char writer_settings[] = "PRAGMA journal_mode = WAL;\n"
				      "PRAGMA synchronous = NORMAL;\n"
				      "PRAGMA wal_autocheckpoint = 64;\n"
				      "PRAGMA journal_size_limit = 262144;";

static int connect_to(struct history *history, const char *path, int flags)
{
	/* SQLite gives some plain names a meaning, such as ":memory:". */
	char *file = xasprintf("%s%s", *path == '/' ? "" : "./", path);
	int ret = sqlite3_open_v2(file, &history->db, flags, NULL);

	free(file);
	history->path = path;
	if (ret)
		return db_complain(history);
	sqlite3_busy_timeout(history->db, BUSY_TIMEOUT_MS);
	return 0;
}

static int find_additions(struct history *history)
{
	s64 count, nr_tables = 0;
	int ret = db_ask(
		history,
		"SELECT count(*) FROM pragma_table_info('workloads') WHERE name = 'label'",
		&count);

	if (!ret)
		ret = db_ask(
			history,
			"SELECT count(*) FROM sqlite_schema WHERE name = 'standings'",
			&nr_tables);
	history->widened = count;
	history->has_standings = nr_tables;
	return ret;
}

/* Another recorder may be doing the same. */
static int widen(struct history *history)
{
	if (db_execute(history, "BEGIN IMMEDIATE") || find_additions(history) ||
	    (!history->widened && db_execute(history, added_columns)))
		return -1;
	history->widened = true;
	return db_execute(history, "%s COMMIT", added_table);
}

static int check_schema(struct history *history)
{
	s64 application, version;

	if (db_ask(history, "PRAGMA application_id", &application) ||
	    db_ask(history, "PRAGMA user_version", &version))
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
	    db_ask(history, "SELECT count(*) FROM sqlite_schema", &nr_tables))
		return -1;
	if (!nr_tables &&
	    db_execute(
		    history,
		    "PRAGMA auto_vacuum = FULL; BEGIN IMMEDIATE; %s\n"
		    "PRAGMA application_id = %d; PRAGMA user_version = %d; COMMIT",
		    schema, APPLICATION_ID, SCHEMA_VERSION))
		return -1;
	if (check_schema(history) || widen(history))
		return -1;
	history->max_bytes = max_bytes;
	return db_execute(history, writer_settings);
}

/* Opens a history to read, as it stands now whatever is appended later. */
int history_open(struct history *history, const char *path)
{
	*history = (struct history){};
	if (connect_to(history, path, SQLITE_OPEN_READONLY) ||
	    db_execute(history, "BEGIN"))
		return -1;
	return check_schema(history) ?: find_additions(history);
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
