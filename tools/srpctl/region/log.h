/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The policy's past generations, and who made them: Documentation/region.md. */
#ifndef SRPCTL_LOG_H
#define SRPCTL_LOG_H

#include "core/base/limits.h"

#define MAX_REVISIONS 100

/* One generation. It owns its texts. */
struct revision {
	u64 generation, nonce;
	char *text; /* as stored for the hosts */

	/* These are NULL or 0 if it was not logged, as srpctl 0.1 does not. */
	char *written;
	char *user, *host, *command;
	char *message; /* may be NULL anyway */
	u64 time; /* in seconds since 1970 */
};

struct log {
	struct revision *revisions; /* the newest first */
	u32 nr;
};

static inline const char *revision_written(const struct revision *revision)
{
	return revision->written ?: revision->text;
}

void revision_release(struct revision *revision);

void log_push(struct log *log, struct revision revision);
const struct revision *log_find(const struct log *log, u64 generation);
char *log_encode(const struct revision *newest, const struct log *older,
		 size_t room, u32 *nr);
void log_decode(struct log *log, const char *text);
void log_release(struct log *log);

#endif
