/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The moves that were carried out, so that a later run does not undo them. */
#ifndef SRPCTL_JOURNAL_H
#define SRPCTL_JOURNAL_H

#include "balance/survey.h"

#define JOURNAL_BEGUN "begun"
#define JOURNAL_DONE "done"
#define JOURNAL_FAILED "failed"

struct journal {
	const char *path;
	FILE *file; /* NULL if there is none yet */
	struct json_object *entries; /* an array, oldest first */
};

/* One line. Its strings last as long as the journal is open. */
struct entry {
	u64 time_ms;
	const char *event, *host, *cgroup;
	const char *label; /* NULL if it had none */
	const char *from, *to; /* the LUNs' identities */
};

int journal_open(struct journal *journal, const char *path, bool writing);
bool journal_entry(const struct journal *journal, size_t index,
		   struct entry *entry);
int journal_append(struct journal *journal, const char *event,
		   const struct workload *workload);
void journal_close(struct journal *journal);

#endif
