// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "util/alloc.h"
#include "util/progress.h"

#define BAR "##############################"
#define CLEAR_LINE "\r\033[K"

/* The cursor stays at the left, where a message will replace the bar. */
void progress_show(u32 step, u32 nr_steps, const char *fmt, ...)
{
	double done = (double)step / nr_steps;
	int width = sizeof(BAR) - 1;
	va_list args;
	char *text;

	if (!isatty(STDERR_FILENO))
		return;
	va_start(args, fmt);
	text = xvasprintf(fmt, args);
	va_end(args);
	fprintf(stderr, CLEAR_LINE "[%-*.*s] %3.0f%%  %s\r", width,
		(int)(width * done), BAR, 100 * done, text);
	free(text);
}

void progress_clear(void)
{
	if (isatty(STDERR_FILENO))
		fputs(CLEAR_LINE, stderr);
}
