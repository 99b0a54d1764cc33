/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Files that are read again and again, in rounds, while others write them. */
#ifndef SRPCTL_SOURCES_H
#define SRPCTL_SOURCES_H

#include <sys/stat.h>

#include "core/base/limits.h"

enum source_state {
	SOURCE_WHOLE,
	SOURCE_ABSENT,
	SOURCE_IN_FLUX, /* it has just changed, and ends in mid-line */
	SOURCE_BROKEN /* and that has been told */
};

struct source {
	char *path;
	struct stat seen;
	bool steady; /* it was the same in the round before */
	char *text;
};

struct source_round {
	struct source *files; /* once the round is over, by path */
	char **complaints;
	u32 nr_files, nr_complaints;
};

/* Start with it zeroed. */
struct sources {
	struct source_round now, before;
};

void sources_next_round(struct sources *sources);
void sources_release(struct sources *sources);

enum source_state source_read(struct sources *sources, const char *path,
			      const char **text);
char **source_list(struct sources *sources, const char *directory);
void source_list_free(char **names);
__printf(2, 3) void complain(struct sources *sources, const char *fmt, ...);
void sources_tell_news(const struct sources *sources);

#endif
