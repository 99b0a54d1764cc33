// SPDX-License-Identifier: GPL-2.0-or-later
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "util/ask.h"

/* Standard input may well be a pipe. A script whose output is kept is never asked. */
bool can_ask(void)
{
	return isatty(STDOUT_FILENO) && isatty(STDERR_FILENO) &&
	       tcgetpgrp(STDERR_FILENO) == getpgrp();
}

/* An empty answer is the @presumed one, and none at all is no. */
bool ask(const char *question, bool presumed)
{
	FILE *terminal = fopen("/dev/tty", "re");
	char *answer = NULL;
	bool yes = false;
	size_t room;

	fflush(stdout);
	fprintf(stderr, "%s [%s] ", question, presumed ? "Y/n" : "y/N");
	if (terminal && getline(&answer, &room, terminal) > 0)
		yes = *answer == '\n' ? presumed :
					*answer == 'y' || *answer == 'Y';
	else
		fputc('\n', stderr);
	if (terminal)
		fclose(terminal);
	free(answer);
	return yes;
}
