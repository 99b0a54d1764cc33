// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "util/moment.h"
#include "util/quantity.h"

static bool parse_as(const char *text, const char *format, time_t now,
		     struct tm *fields)
{
	const char *end;

	localtime_r(&now, fields);
	fields->tm_sec = 0;
	end = strptime(text, format, fields);
	return end && !*end;
}

static time_t days_before(struct tm fields, int days)
{
	fields.tm_mday -= days;
	fields.tm_isdst = -1;
	return mktime(&fields);
}

/* All in ms since 1970. A time with no date is the last one that has passed. */
bool parse_moment(const char *text, u64 now_ms, u64 *ms)
{
	static const char *const formats[] = { "%R",	"%T",	 "%F %R",
					       "%F %T", "%FT%R", "%FT%T" };
	time_t now = (time_t)(now_ms / MSEC_PER_SEC), then;
	struct tm fields;

	if (parse_time(text, ms)) {
		*ms = now_ms - min(*ms, now_ms);
		return true;
	}
	for (size_t i = 0; i < ARRAY_SIZE(formats); i++) {
		if (!parse_as(text, formats[i], now, &fields))
			continue;
		then = days_before(fields, 0);
		if (then > now && !strchr(formats[i], 'F'))
			then = days_before(fields, 1);
		*ms = then * MSEC_PER_SEC;
		return then >= 0;
	}
	return false;
}

struct moment_text moment_text(u64 ms)
{
	time_t time = (time_t)(ms / MSEC_PER_SEC);
	struct moment_text moment = {};
	struct tm fields;

	if (!localtime_r(&time, &fields) ||
	    !strftime(moment.text, sizeof(moment.text), "%F %T", &fields))
		return (struct moment_text){ "0000-00-00 00:00:00" };
	return moment;
}
