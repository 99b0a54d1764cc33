/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What keeps a policy: a region, or for a standalone disk a file and the module. */
#ifndef SRPCTL_KEEPER_H
#define SRPCTL_KEEPER_H

#include "region/commit.h"

enum keeper_use {
	KEEPER_WRITE = BIT(0),
	KEEPER_ADOPT = BIT(1), /* a disk that does not use srp yet will do */
};

struct keeper {
	const char *path; /* as it was given; not owned */
	struct region region; /* not open for a disk that has no file yet */
	struct stored stored;
	struct log log;
	bool writes;

	bool standalone;
	struct queue disk;
	char *file;
	bool unfiled; /* the log's newest is known only from the module */
};

/* Of the policy in force; 0 if there is none. */
static inline u64 keeper_generation(const struct keeper *keeper)
{
	return keeper->unfiled ? keeper->log.revisions->generation :
				 keeper->stored.head.generation;
}

/* Or NULL. */
static inline const struct revision *keeper_current(const struct keeper *keeper)
{
	return log_find(&keeper->log, keeper_generation(keeper));
}

/* What a change builds on. After damage, it may be newer than what is in force. */
static inline const char *keeper_written(const struct keeper *keeper)
{
	return keeper->log.nr ? revision_written(keeper->log.revisions) : "";
}

int keeper_open(struct keeper *keeper, const char *path, unsigned int use);
int keeper_read(struct keeper *keeper);
const struct revision *keeper_find(const struct keeper *keeper, u64 generation);
int keeper_check_base(const struct keeper *keeper);
bool keeper_has(const struct keeper *keeper, const char *text);
struct srp_policy *keeper_policy(const struct keeper *keeper);
int keeper_commit(struct keeper *keeper, struct revision *revision);
void keeper_close(struct keeper *keeper);

#endif
