// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>

#include "balance/affinity.h"
#include "balance/history.h"
#include "balance/mover.h"
#include "balance/observe.h"
#include "balance/probe.h"
#include "balance/restarts.h"
#include "balance/room.h"
#include "balance/segregate.h"
#include "balance/volumes.h"
#include "balance/whereabouts.h"
#include "util/command.h"
#include "util/json_out.h"
#include "util/message.h"
#include "util/quantity.h"
#include "util/textfile.h"

#define NOT_GIVEN U64_MAX
#define DEFAULT_OBSERVE_MS (120 * MSEC_PER_SEC)

static const char *const preferences[NR_PREFERENCES] = {
	[PREFER_EFFECT] = "effect",
	[PREFER_DATA] = "data",
	[PREFER_QUIET] = "quiet",
};

static const char default_journal[] = STATE_DIRECTORY "/moves";
static const char *journal_path = default_journal, *preference = "effect";
static const char *history_path, *rules_path, *encoding, *only_host, *html_path;
static u64 observe_ms = NOT_GIVEN, window_ms = NOT_GIVEN;
static u64 cooldown_ms = MSEC_PER_DAY, tolerance_percent = 15;
static bool probe, segregate, json;
static struct aims aims = { .max_moves = U32_MAX };
static struct mover mover = {
	.quiet_percent = 50,
	.patience_ms = MSEC_PER_HOUR,
};

static int gather(struct survey *survey)
{
	if (history_path)
		return observe_history(survey, history_path,
				       window_ms == NOT_GIVEN ? MSEC_PER_DAY :
								window_ms);
	return observe_live(survey, observe_ms == NOT_GIVEN ?
					    DEFAULT_OBSERVE_MS :
					    observe_ms);
}

static void apply_options(struct survey *survey)
{
	bool host_seen = false, size_given = false;

	for_each_workload(workload, survey) {
		if (only_host && strcmp(workload->host, only_host) != 0)
			workload->stays = "it is on another host";
		else
			host_seen = true;
		size_given |= workload->bytes != UNKNOWN_BYTES;
	}
	if (only_host && !host_seen)
		survey_warn(survey, "No workload was seen on the host %s.",
			    only_host);
	if (aims.preference == PREFER_DATA && !size_given)
		survey_warn(
			survey,
			"No workload's size is given, so --prefer data has nothing to go by: see --rules.");
	if (segregate)
		segregate_luns(survey);
}

/* People see the plan before it is carried out, and scripts the outcome. */
static int present_and_move(struct advice *advice, const struct survey *survey,
			    struct journal *journal)
{
	int ret = 0;

	if (!json)
		advice_print_text(advice, survey);
	for (u32 i = 0; i < survey->nr_warnings; i++)
		say("warning: %s", survey->warnings[i]);
	if (html_path)
		ret = advice_write_html(advice, survey, html_path);
	if (!ret && mover.program)
		ret = mover_run(&mover, advice, survey, journal);
	if (json)
		advice_print_json(advice, survey);
	return ret;
}

static int balance(struct survey *survey, struct journal *journal)
{
	struct advice advice;
	int ret;

	if (survey->nr_luns < 2)
		survey_warn(survey,
			    "With one REGION there is nowhere to move to.");
	if (rules_path && !aims.rules->count)
		survey_warn(survey, "%s has no rules.", rules_path);
	if (gather(survey))
		return -1;
	restarts_join(survey);
	survey_finish(survey);
	if (probe && probe_quiet_luns(survey))
		return -1;
	survey_warn_of_models(survey);
	whereabouts_update(survey, journal, cooldown_ms);
	if (affinity_apply(survey, aims.rules))
		return -1;
	room_ask_lvm(survey);
	volumes_hold(survey);
	apply_options(survey);
	advise(&advice, survey, &aims);
	ret = present_and_move(&advice, survey, journal);
	advice_release(&advice);
	return ret;
}

static int run_balance(char *const *regions)
{
	struct journal journal = {};
	struct rules rules = {};
	struct survey survey;
	int ret = 0;

	survey_init(&survey, regions);
	aims.rules = &rules;
	aims.tolerance = (double)tolerance_percent / 100;
	if (mover.program && journal_path == default_journal)
		mkdir(STATE_DIRECTORY, 0755);
	if ((rules_path &&
	     rules_read(&rules, rules_path, encoding, &survey.equation)) ||
	    journal_open(&journal, journal_path, mover.program) ||
	    balance(&survey, &journal))
		ret = -1;
	journal_close(&journal);
	survey_release(&survey);
	rules_release(&rules);
	return ret;
}

static int check_balance(void)
{
	if (history_path && observe_ms != NOT_GIVEN)
		return fail("give --observe or --from, not both");
	if (!history_path && window_ms != NOT_GIVEN)
		return fail("--window needs --from");
	if (!mover.program && (mover.arguments || mover.at_once))
		return fail("--%s needs --mover",
			    mover.at_once ? "now" : "mover-arg");
	for (; aims.preference < NR_PREFERENCES; aims.preference++) {
		if (!strcmp(preference, preferences[aims.preference]))
			return 0;
	}
	return fail("--prefer takes effect, data or quiet, not '%s'",
		    preference);
}

static const struct flag flags[] = {
	{
		.name = "observe",
		.argument = "TIME",
		.help = "Watch the LUNs for this long (default: 2m)",
		.time_ms = &observe_ms,
	},
	{
		.name = "from",
		.argument = "FILE",
		.help = "Go by this history from 'srpctl record' instead",
		.text = &history_path,
	},
	{
		.name = "window",
		.argument = "TIME",
		.help = "Judge workloads by this last part of it (default: 24h)",
		.time_ms = &window_ms,
	},
	{
		.name = "probe",
		.help = "Time the LUNs that are too quiet to model, by reading them",
		.set = &probe,
	},
	{
		.name = "rules",
		.argument = "FILE",
		.help = "Sizes, free space, and what to keep together or apart",
		.text = &rules_path,
	},
	ENCODING_FLAG(encoding),
	{
		.name = "prefer",
		.argument = "WHAT",
		.help = "effect (default), data (least moved) or quiet (lowest IO rate)",
		.text = &preference,
	},
	{
		.name = "segregate",
		.help = "Keep sequential, local and random workloads apart",
		.set = &segregate,
	},
	{
		.name = "tolerance",
		.argument = "PERCENT",
		.help = "Loads this close are even (default: 15)",
		.number = &tolerance_percent,
		.max = 1000,
	},
	{
		.name = "max-moves",
		.argument = "N",
		.help = "Recommend no more than this many",
		.number = &aims.max_moves,
		.max = U32_MAX,
	},
	{
		.name = "host",
		.argument = "NAME",
		.help = "Move only this host's workloads",
		.text = &only_host,
	},
	{
		.name = "cooldown",
		.argument = "TIME",
		.help = "Leave a workload alone for this long after a move (default: 24h)",
		.time_ms = &cooldown_ms,
	},
	{
		.name = "journal",
		.argument = "FILE",
		.help = "Where moves are noted (default: " STATE_DIRECTORY
			"/moves)",
		.text = &journal_path,
	},
	{
		.name = "html",
		.argument = "FILE",
		.help = "Also write a report with plots",
		.text = &html_path,
	},
	JSON_FLAG(json),
	{
		.name = "mover",
		.argument = "FILE",
		.help = "Carry out the moves with this program",
		.text = &mover.program,
	},
	{
		.name = "mover-arg",
		.argument = "WORD",
		.help = "An argument for it; may be repeated",
		.list = &mover.arguments,
	},
	{
		.name = "quiet-below",
		.argument = "PERCENT",
		.help = "Move when both LUNs are at most this busy (default: 50)",
		.number = &mover.quiet_percent,
		.max = 100,
	},
	{
		.name = "wait",
		.argument = "TIME",
		.help = "Give up if they are not within this time (default: 1h)",
		.time_ms = &mover.patience_ms,
	},
	{
		.name = "now",
		.help = "Move however busy they are",
		.set = &mover.at_once,
	},
	{},
};

const struct command balance_command = {
	.name = "balance",
	.summary = "Recommend moves that even out the load on several LUNs",
	.details =
		"Models each LUN and each workload, and lists moves with their reasons and the\n"
		"latencies that they would bring. It changes nothing without --mover, whose\n"
		"program is run for each move with the arguments HOST CGROUP FROM TO DISK.",
	.example =
		"srpctl balance /dev/gold/srp /dev/silver/srp --observe 10m --html report.html",
	.operands = { "REGION..." },
	.flags = flags,
	.check = check_balance,
	.run = run_balance,
};
