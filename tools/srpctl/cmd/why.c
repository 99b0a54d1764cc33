// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/history.h"
#include "util/alloc.h"
#include "util/command.h"
#include "util/message.h"
#include "util/moment.h"
#include "util/spelling.h"
#include "util/unicode.h"
#include "why/answer.h"

/* More answers than this to a part of a name are of no use. */
#define MOST_GUESSES 4

static const char **regions;
static const char *at, *history_path, *only_host;
static u64 at_ms;
static bool json;

struct match {
	const struct witness *witness;
	const struct activity *activity;
};

/* Those that fit the name best. */
struct matches {
	struct match *all;
	u32 nr;
	enum likeness likeness;
	char *near_miss;
};

static void consider(struct matches *matches, struct match match,
		     struct spelling *spelling)
{
	enum likeness likeness;
	struct naming naming;

	naming_init(&naming, match.activity->cgroup, match.activity->label);
	likeness = naming_likeness(&naming, spelling->word);
	spelling_offer(spelling, naming.name);
	if (spelling->best == naming.name) {
		free(matches->near_miss);
		spelling->best = matches->near_miss = must(strdup(naming.name));
	}
	naming_release(&naming);
	if (!likeness || likeness < matches->likeness)
		return;
	if (likeness > matches->likeness)
		matches->nr = 0;
	matches->likeness = likeness;
	matches->all = must(
		reallocarray(matches->all, matches->nr + 1, sizeof(match)));
	matches->all[matches->nr++] = match;
}

static void search(struct matches *matches, const struct evidence *evidence,
		   const char *name)
{
	struct spelling spelling = { .word = name };

	for (u32 i = 0; i < evidence->nr; i++) {
		const struct witness *witness = &evidence->all[i];

		for (u32 j = 0; j < witness->moment->nr_activities; j++) {
			const struct activity *activity =
				&witness->moment->activities[j];

			if (!only_host || !strcmp(activity->host, only_host))
				consider(matches,
					 (struct match){ witness, activity },
					 &spelling);
		}
	}
}

static bool is_pool(const struct evidence *evidence, const char *name)
{
	for (u32 i = 0; i < evidence->nr; i++) {
		const struct srp_policy *policy = evidence->all[i].policy;

		if (policy && srp_table_find(&policy->pools, name))
			return true;
	}
	return false;
}

static int check_matches(const struct matches *matches,
			 const struct evidence *evidence, const char *name)
{
	if (matches->likeness == SAME)
		return 0;
	if (is_pool(evidence, name))
		return fail(
			"%s is a pool; 'srpctl status REGION --pool %s' lists its workloads, which why explains",
			name, name);
	if (matches->nr > MOST_GUESSES)
		return fail("%u workloads have '%s' in a name; give more of it",
			    matches->nr, name);
	if (matches->nr)
		return 0;
	if (matches->near_miss)
		return fail("no active workload is called %s; did you mean %s?",
			    name, matches->near_miss);
	return fail(
		"no active workload is called %s%s%s: it did no IO %s, or no rule matches it, and then its IO is part of /",
		name, only_host ? " on " : "", only_host ?: "",
		evidence->past ? "at that time" : "in the last period");
}

static void present(const struct matches *matches,
		    const struct evidence *evidence)
{
	struct json_object *document = json ? document_new() : NULL;
	struct json_object *list = json ? put_array(document, "answers") : NULL;
	struct terminal terminal;

	terminal_find(&terminal);
	for (u32 i = 0; i < matches->nr; i++) {
		struct answer answer;

		answer_find(&answer, matches->all[i].witness,
			    matches->all[i].activity, evidence->past);
		if (json) {
			put_answer(append_object(list), &answer);
		} else {
			fputs(i ? "\n" : "", stdout);
			if (evidence->nr > 1)
				print_plain("== ", answer.witness->region);
			answer_print(&answer, &terminal);
			if (evidence->past)
				answer_plot(&answer);
		}
		answer_release(&answer);
	}
	if (json)
		document_finish(document);
}

static int run_why(char *const *operands)
{
	struct evidence evidence = {};
	struct matches matches = {};
	int ret = at ? evidence_of_past(&evidence, regions,
					history_path ?: DEFAULT_HISTORY,
					at_ms) :
		       evidence_of_now(&evidence, regions);

	if (!ret) {
		search(&matches, &evidence, operands[0]);
		ret = check_matches(&matches, &evidence, operands[0]);
	}
	if (!ret)
		present(&matches, &evidence);
	free(matches.all);
	free(matches.near_miss);
	evidence_release(&evidence);
	return ret;
}

static int check_why(void)
{
	if (history_path && !at)
		return fail("--from needs --at");
	if (at && !parse_moment(at, wall_clock_ms(), &at_ms))
		return fail("--at takes " MOMENT_FORM ", not '%s'", at);
	return 0;
}

static const struct flag flags[] = {
	{
		.name = "at",
		.argument = "TIME",
		.help = "Answer from the history: 03:00, '2027-01-31 03:00' or 2h",
		.text = &at,
	},
	{
		.name = "from",
		.argument = "FILE",
		.help = "The history (default: " DEFAULT_HISTORY ")",
		.text = &history_path,
	},
	{
		.name = "region",
		.argument = "DEVICE",
		.help = "Look only in this region; may be repeated",
		.list = &regions,
	},
	{
		.name = "host",
		.argument = "NAME",
		.help = "Look only on this host",
		.text = &only_host,
	},
	JSON_FLAG(json),
	{},
};

const struct command why_command = {
	.name = "why",
	.summary = "Explain what one VM, pod, volume or cgroup gets",
	.details =
		"Says what it got and wanted, what held it back, who took the rest, and which\n"
		"line of policy would help. It looks on every host, in all regions that this one\n"
		"has joined. --at needs the history that srp-record.service keeps.",
	.example = "srpctl why sales-db --at 03:00",
	.operands = { "NAME" },
	.flags = flags,
	.check = check_why,
	.run = run_why,
};
