// SPDX-License-Identifier: GPL-2.0-or-later
#include "policy/amend.h"
#include "policy/file.h"
#include "policy/line.h"
#include "revise/change.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"

/* Each time, some writer gets through. The pauses stop growing at 1.6 s. */
#define ATTEMPTS 30
#define MAX_BACKOFF 3

static struct change_options options = { .command = "set" };

/* Needs no quotes: a keyword begins the next line, unless it is this one's name. */
static char *join_lines(char *const *words)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);
	bool needs_name = false;

	for (char *const *word = words; *word; word++) {
		struct line line;
		bool begins;

		line_split(&line, *word);
		begins = !needs_name && line.kind < SRP_NR_KINDS;
		needs_name = begins && line.kind != SRP_LUN && !line.name;
		if (word > words)
			fputc(begins ? '\n' : ' ', out);
		fputs(*word, out);
		line_release(&line);
	}
	return text_close(&stream);
}

/* Says nothing of what was doubtful before. */
static struct srp_policy *read_amended(const char *before, const char *after)
{
	struct remarks known = {}, remarks = {};
	struct srp_policy *policy = policy_read(after, &remarks);

	if (remarks.nr > remarks.nr_errors)
		srp_policy_free(policy_read(before, &known));
	remarks_drop_known(&remarks, &known);
	remarks_say(&remarks, NULL);
	remarks_release(&remarks);
	remarks_release(&known);
	return policy;
}

static int try_set(struct change *change, const char *lines)
{
	const char *before = keeper_written(&change->keeper);
	char *after = policy_amend(before, lines);
	struct srp_policy *policy = after ? read_amended(before, after) : NULL;
	int ret = policy ? keeper_check_base(&change->keeper) : -1;

	if (!ret)
		ret = change_prepare(change, after, policy);
	srp_policy_free(policy);
	free(after);
	return ret ?: change_make(change);
}

static int set_lines(struct change *change, const char *lines)
{
	for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
		int ret = try_set(change, lines);

		if (ret != COMMIT_OVERTAKEN)
			return ret;
		if (commit_pause(min(attempt, MAX_BACKOFF)) ||
		    keeper_read(&change->keeper))
			return -1;
	}
	return fail(
		"%s: other changes came first, %d times over, and this one was not stored",
		change->keeper.path, ATTEMPTS);
}

static int run_set(char *const *operands)
{
	char *lines = join_lines(operands + 1);
	struct change change = {};
	int ret = lines[strspn(lines, " \t\n")] ?
			  change_open(&change, operands[0], &options) :
			  fail("the line is empty");

	if (!ret)
		ret = set_lines(&change, lines);
	if (!ret)
		change_show(&change);
	change_close(&change);
	free(lines);
	return ret;
}

static const struct flag flags[] = {
	MESSAGE_FLAG(options),
	DRY_RUN_FLAG(options),
	JSON_FLAG(options.json),
	{},
};

const struct command set_command = {
	.name = "set",
	.summary = "Change some lines of the policy, and keep the rest",
	.details =
		"Each LINE changes only the keys that it names, or adds a line. With 'remove' in\n"
		"place of keys, it takes one away. A new rule goes above any that would hide it.\n"
		"All are taken or none. If another change comes first, these are made on top of it.",
	.example = "srpctl set /dev/san/srp 'pool /finance limit=800'",
	.operands = { "REGION", "LINE..." },
	.flags = flags,
	.run = run_set,
};
