// SPDX-License-Identifier: GPL-2.0-or-later
/* The file has a heading, then a line for each LUN, the last chosen last. */
#include <unistd.h>

#include "place/turns.h"
#include "util/alloc.h"
#include "util/lockfile.h"
#include "util/message.h"
#include "util/textfile.h"

#define HEADING "# srpctl's turns\n"
#define MAX_TURNS_BYTES (1UL << 20)

/* With the newlines on both sides, so that only a whole line matches. */
static char *line_of(const struct candidate *lun)
{
	return xasprintf("\n%s\n", *lun->uuid ? lun->uuid : lun->path);
}

/* 0 if it has had no turn. */
static size_t last_turn(const char *turns, const struct candidate *lun)
{
	char *line = line_of(lun);
	const char *found = strstr(turns, line);

	free(line);
	return found ? found - turns : 0;
}

/* The text never gets shorter, so it can be overwritten in place. */
static int move_to_end(int fd, const char *turns, const struct candidate *lun)
{
	size_t at = last_turn(turns, lun);
	char *line = line_of(lun);
	char *text = xasprintf("%.*s%s%s", (int)at, turns,
			       turns + (at ? at + strlen(line) - 1 : 0),
			       line + 1);
	bool written = pwrite(fd, text, strlen(text), 0) ==
		       (ssize_t)strlen(text);

	free(text);
	free(line);
	return written ? 0 : -1;
}

static int take(int fd, const char *turns, struct candidate *luns, u32 count,
		struct candidate **chosen)
{
	*chosen = NULL;
	for (struct candidate *lun = luns; lun < luns + count; lun++) {
		if (!lun->refusal &&
		    (!*chosen ||
		     last_turn(turns, lun) < last_turn(turns, *chosen)))
			*chosen = lun;
	}
	return *chosen ? move_to_end(fd, turns, *chosen) : 0;
}

/* Chooses, of those with no refusal, the one that has waited longest. */
int turns_take(const char *path, struct candidate *luns, u32 count,
	       struct candidate **chosen)
{
	int fd = lockfile_take(path), ret = 0;
	char *turns;
	size_t len;

	if (fd < 0)
		return fail(
			"round-robin must remember whose turn it is; name a file with --turns");
	turns = read_to_end(fd, MAX_TURNS_BYTES, &len);
	if (!turns)
		ret = fail("cannot read %s: %m", path);
	else if (len && strncmp(turns, HEADING, strlen(HEADING)) != 0)
		ret = fail("%s holds something other than turns", path);
	else if (take(fd, len ? turns : HEADING, luns, count, chosen))
		ret = fail("cannot write to %s: %m", path);
	free(turns);
	close(fd);
	return ret;
}
