// SPDX-License-Identifier: GPL-2.0-or-later
#include <time.h>

#include "policy/difference.h"
#include "policy/text.h"
#include "revise/keeper.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"
#include "util/unicode.h"

#define INDENT "    "

static u64 last = MAX_REVISIONS + SRP_POLICY_COPIES;
static bool json;

struct entry {
	const struct revision *revision;
	const struct revision *earlier; /* in the log, or NULL */
	bool compared; /* with that, or the first with the empty policy */
	struct difference difference;
};

static void compare(struct entry *entry, const struct log *log, u32 index)
{
	struct srp_policy *old, *new;

	*entry = (struct entry){ .revision = &log->revisions[index] };
	if (index + 1 < log->nr)
		entry->earlier = entry->revision + 1;
	else if (entry->revision->generation > 1)
		return;
	old = policy_of(index + 1 < log->nr ? entry->earlier->text : "");
	new = policy_of(entry->revision->text);
	entry->compared = old && new;
	if (entry->compared)
		difference_find(&entry->difference, old, new);
	srp_policy_free(new);
	srp_policy_free(old);
}

static void print_heading(const struct revision *revision, bool in_force)
{
	time_t seconds = (time_t)revision->time;
	char when[64] = "?", *by;
	struct tm local;

	printf("Generation %llu%s, ", revision->generation,
	       in_force ? " (in force)" : "");
	if (!revision->user) {
		puts("by an older srpctl or through sysfs");
		return;
	}
	if (localtime_r(&seconds, &local))
		strftime(when, sizeof(when), "%F %T %Z", &local);
	by = xasprintf(": %s by %s on %s", revision->command ?: "?",
		       revision->user, revision->host ?: "?");
	print_plain(when, by);
	free(by);
}

static void print_entry(const struct entry *entry, bool in_force)
{
	const struct revision *revision = entry->revision;
	char *lines = difference_text(&entry->difference);

	print_heading(revision, in_force);
	print_lines(INDENT, revision->message ?: "");
	if (entry->earlier &&
	    entry->earlier->generation + 1 < revision->generation)
		printf(INDENT
		       "(since generation %llu: those between are not in the log)\n",
		       entry->earlier->generation);
	if (!entry->compared)
		puts(entry->earlier ? INDENT
			     "(this or the one before cannot be read by this srpctl)" :
				      INDENT "(the oldest in the log)");
	else if (!*lines)
		puts(INDENT "(no line changed its meaning)");
	print_lines(INDENT, lines);
	free(lines);
}

static void put_entry(struct json_object *object, const struct entry *entry)
{
	const struct revision *revision = entry->revision;

	put_number(object, "generation", revision->generation);
	if (revision->user)
		put_number(object, "time", revision->time);
	else
		put_null(object, "time");
	put_text(object, "user", revision->user);
	put_text(object, "host", revision->host);
	put_text(object, "command", revision->command);
	put_text(object, "message", revision->message);
	if (entry->compared) {
		put_difference(object, &entry->difference);
	} else {
		put_null(object, "changes");
		put_null(object, "reordered");
	}
}

static void show(const struct log *log, u64 in_force)
{
	struct json_object *document = json ? document_new() : NULL;
	struct json_object *array = json ? put_array(document, "generations") :
					   NULL;

	for (u32 i = 0; i < log->nr && i < last; i++) {
		struct entry entry;

		compare(&entry, log, i);
		if (i && !json)
			putchar('\n');
		if (json)
			put_entry(append_object(array), &entry);
		else
			print_entry(&entry,
				    entry.revision->generation == in_force);
		difference_release(&entry.difference);
	}
	if (json)
		document_finish(document);
	else if (!log->nr)
		puts("No policy has been stored.");
}

static int run_log(char *const *operands)
{
	struct keeper keeper;
	int ret = keeper_open(&keeper, operands[0], 0);

	if (!ret) {
		/* For its warning of damage. */
		srp_policy_free(keeper_policy(&keeper));
		show(&keeper.log, keeper_generation(&keeper));
	}
	keeper_close(&keeper);
	return ret;
}

static const struct flag flags[] = {
	{
		.name = "last",
		.argument = "N",
		.help = "Only the last N generations",
		.number = &last,
		.min = 1,
		.max = U32_MAX,
	},
	JSON_FLAG(json),
	{},
};

const struct command log_command = {
	.name = "log",
	.summary = "Show who changed the policy, when and how",
	.details =
		"The log is in the region, so any host can answer. It has the last 100 generations,\n"
		"or fewer of a very large policy. The newest comes first.",
	.example = "srpctl log /dev/san/srp --last 5",
	.operands = { "REGION" },
	.flags = flags,
	.run = run_log,
};
