// SPDX-License-Identifier: GPL-2.0-or-later
#include "util/alloc.h"
#include "util/message.h"
#include "util/unicode.h"

static _Thread_local char **kept;

/* Keeps this thread's latest message in *@latest, unprinted, until called with NULL. */
void say_into(char **latest)
{
	kept = latest;
}

static __printf(3, 0) void emit(const char *source, u32 line, const char *fmt,
				va_list args)
{
	char *raw = xvasprintf(fmt, args);
	char *text = plain_text(raw);

	free(raw);
	if (kept) {
		free(*kept);
		*kept = text;
		return;
	}
	/* Keeps results and messages in order when both go to one file. */
	fflush(stdout);
	if (line)
		fprintf(stderr, "%s:%u: %s\n", source, line, text);
	else
		fprintf(stderr, "%s: %s\n", source, text);
	free(text);
}

void say(const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	emit("srpctl", 0, fmt, args);
	va_end(args);
}

void say_at(const char *file, u32 line, const char *fmt, ...)
{
	va_list args;

	va_start(args, fmt);
	emit(file, line, fmt, args);
	va_end(args);
}
