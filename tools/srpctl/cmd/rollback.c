// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/file.h"
#include "revise/change.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"

static struct change_options options;

static const struct revision *choose(const struct keeper *keeper,
				     const char *number)
{
	u64 generation;
	char *end;

	/* After damage, the last change is itself what has gone. */
	if (!number && keeper->log.nr &&
	    keeper_current(keeper) != keeper->log.revisions)
		return keeper->log.revisions;
	if (!number && keeper->log.nr > 1)
		return &keeper->log.revisions[1];
	if (!number) {
		say("the log of %s has no earlier generation", keeper->path);
		return NULL;
	}
	generation = strtoull(number, &end, 10);
	if (isdigit((u8)*number) && !*end)
		return keeper_find(keeper, generation);
	say("a generation is a number that 'srpctl log' shows, not '%s'",
	    number);
	return NULL;
}

static int roll_back(struct change *change, const struct revision *revision)
{
	const char *written = revision_written(revision);
	char *command = xasprintf("rollback to %llu", revision->generation);
	struct srp_policy *policy = policy_read_aloud(written, NULL);
	int ret = -1;

	options.command = command;
	if (policy)
		ret = change_prepare(change, written, policy) ?:
			      change_make_once(change);
	if (!ret)
		change_show(change);
	srp_policy_free(policy);
	free(command);
	return ret;
}

static int run_rollback(char *const *operands)
{
	const struct revision *revision = NULL;
	struct change change;
	int ret = -1;

	if (!change_open(&change, operands[0], &options))
		revision = choose(&change.keeper, operands[1]);
	if (revision)
		ret = roll_back(&change, revision);
	change_close(&change);
	return ret;
}

static const struct flag flags[] = {
	MESSAGE_FLAG(options),
	DRY_RUN_FLAG(options),
	JSON_FLAG(options.json),
	{},
};

const struct command rollback_command = {
	.name = "rollback",
	.summary = "Go back to an earlier policy",
	.details =
		"Stores the policy of GENERATION, or else the one before the last change, as a\n"
		"new generation. So a second rollback undoes the first.",
	.example = "srpctl rollback /dev/san/srp",
	.operands = { "REGION", "[GENERATION]" },
	.flags = flags,
	.run = run_rollback,
};
