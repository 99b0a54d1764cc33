/* SPDX-License-Identifier: GPL-2.0-or-later */
/* One change of one policy, whichever command asks for it. */
#ifndef SRPCTL_CHANGE_H
#define SRPCTL_CHANGE_H

#include "policy/difference.h"
#include "revise/effects.h"
#include "revise/keeper.h"
#include "util/json_out.h"

struct change_options {
	const char *command;
	const char *message;
	bool whole_file; /* the text is not made from the stored one */
	bool dry_run, json, standalone;
};

/* For a command's table of flags. */
#define MESSAGE_FLAG(options)                                           \
	{                                                               \
		.name = "message", .argument = "TEXT",                  \
		.help = "Why, for the log", .text = &(options).message, \
	}
#define DRY_RUN_FLAG(options)                                        \
	{                                                            \
		.name = "dry-run",                                   \
		.help = "Show what would change, and store nothing", \
		.set = &(options).dry_run,                           \
	}

struct change {
	const struct change_options *options;
	struct keeper keeper;

	/* From change_prepare() on. */
	struct srp_policy *old, *policy;
	struct revision revision;
	struct difference difference;
	bool needed;
	bool reworded; /* and only for its comments or percentages */

	struct effects effects; /* after a dry run */
};

int change_open(struct change *change, const char *path,
		const struct change_options *options);
int change_prepare(struct change *change, const char *written,
		   const struct srp_policy *policy);
int change_make(struct change *change);
int change_make_once(struct change *change);
void put_change(struct json_object *object, const struct change *change);
void change_show(const struct change *change);
void change_close(struct change *change);

#endif
