// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/database.h"
#include "util/alloc.h"
#include "util/message.h"

int db_complain(const struct history *history)
{
	int error = sqlite3_system_errno(history->db);

	if (sqlite3_errcode(history->db) == SQLITE_CANTOPEN && error)
		return fail("cannot open %s: %s", history->path,
			    strerror(error));
	return fail("%s: %s", history->path, sqlite3_errmsg(history->db));
}

/* The format is that of sqlite3_mprintf(), where %Q quotes a string. */
int db_execute(struct history *history, const char *format, ...)
{
	va_list args;
	char *sql;
	int ret;

	va_start(args, format);
	sql = must(sqlite3_vmprintf(format, args));
	va_end(args);
	ret = sqlite3_exec(history->db, sql, NULL, NULL, NULL);
	sqlite3_free(sql);
	return ret ? db_complain(history) : 0;
}

sqlite3_stmt *db_prepare(struct history *history, const char *sql)
{
	sqlite3_stmt *statement;

	if (sqlite3_prepare_v2(history->db, sql, -1, &statement, NULL))
		db_complain(history);
	return statement;
}

/* Returns 1 for a row, 0 at the end, or -1. */
int db_step(struct history *history, sqlite3_stmt *statement)
{
	int ret = sqlite3_step(statement);

	if (ret != SQLITE_ROW && ret != SQLITE_DONE)
		return db_complain(history);
	return ret == SQLITE_ROW;
}

int db_ask(struct history *history, const char *sql, s64 *answer)
{
	sqlite3_stmt *query = db_prepare(history, sql);
	int ret = query ? db_step(history, query) : -1;

	*answer = ret > 0 ? sqlite3_column_int64(query, 0) : 0;
	sqlite3_finalize(query);
	return min(ret, 0);
}

const char *db_text(sqlite3_stmt *query, int column)
{
	return (const char *)sqlite3_column_text(query, column) ?: "";
}
