// SPDX-License-Identifier: GPL-2.0-or-later
/* An answer in sentences. */
#include "balance/figure.h"
#include "util/alloc.h"
#include "util/moment.h"
#include "util/unicode.h"
#include "util/units.h"
#include "why/answer.h"

/* Demand is an estimate, and within this many times what it got says nothing. */
#define CLEARLY_MORE 1.1

static const char *title_of(const struct naming *naming)
{
	if (!*naming->cgroup)
		return "merged workloads";
	return strcmp(naming->cgroup, "/") ? naming->title : "/ (no owner)";
}

static bool was_held(const struct activity *activity)
{
	if (activity->standing.hold == HOLD_UNKNOWN)
		return activity->restraint != RESTRAINT_NONE;
	return activity->standing.hold != HOLD_NONE;
}

static void tell_what_it_got(FILE *out, const struct answer *answer)
{
	const struct activity *activity = answer->activity;
	double demand = activity->standing.demand;

	if (answer->past)
		fprintf(out, "At %s, ",
			moment_text(answer->witness->moment->time_ms).text);
	fprintf(out, "%s on %s got %.0f IOPS (%s MiB/s), ",
		title_of(&answer->naming), activity->host,
		activity->charged_iops,
		figure(activity->bytes_sec / (1 << 20)).text);
	if (!was_held(activity) && activity->restraint == RESTRAINT_NONE)
		fputs("which is all that it asked for.", out);
	else if (activity->standing.hold != HOLD_UNKNOWN && isinf(demand))
		fputs("and wanted all that it could get.", out);
	else if (demand > CLEARLY_MORE * activity->charged_iops)
		fprintf(out, "and could have used up to %.0f.", demand);
	else
		fputs("and wanted it sooner.", out);
	if (activity->iops)
		fprintf(out,
			" Each IO waited %s ms in srp, and took %s ms in the array.",
			figure(activity->queue_ms).text,
			figure(activity->device_ms).text);
}

static void tell_of_promises(FILE *out, const struct activity *activity)
{
	static const char *const causes[NR_CAUSES] = {
		[CAUSE_THRESHOLD] =
			"The fixed latency on the lun line lets others fill the array's queue.",
		[CAUSE_OVERCOMMITTED] =
			"More is reserved than there is to give: lower other reservations, or move a workload.",
		[CAUSE_CEILING] =
			"Its host cannot keep more IO in the array: raise that host's queue depth.",
		[CAUSE_TOO_FEW_IOS] =
			"It sends too few IOs at once to reach that.",
		[CAUSE_SETTLING] = "The hosts were still adjusting the depth.",
		[CAUSE_UNREACHABLE] = "Holding others back does not meet that.",
	};
	const struct standing *standing = &activity->standing;
	const struct verdict *verdict = standing->verdict;
	const char *cause = causes[verdict_cause(verdict)];

	if (!verdict)
		return;
	if (!strcmp(verdict->name, "outside_load"))
		fputs(" Something outside the cluster was loading the array.",
		      out);
	else if (!strcmp(verdict->name, "short"))
		fprintf(out, " That is short of its reservation of %.0f.",
			activity->reservation);
	else if (verdict_is_trouble(verdict))
		fprintf(out,
			" Its slow IOs took %s ms, against a target of %g.",
			figure(standing->tail_ms).text, standing->target_ms);
	if (cause)
		fprintf(out, " %s", cause);
}

static void tell_what_held_it(FILE *out, const struct activity *activity)
{
	static const char *const restraints[] = {
		[RESTRAINT_NONE] = "srp did not hold it back.",
		[RESTRAINT_LUN] = "It waited for its turn at the array.",
		[RESTRAINT_LIMIT] = "A limit or a cap held it back.",
	};
	/* Around the setting, if there is one. */
	static const char *const holds[NR_HOLDS][2] = {
		[HOLD_NONE] = { "No limit and no other workload's turn held it back." },
		[HOLD_LIMIT] = { "It was held back by ", "." },
		[HOLD_SPENT] = { "It was held back by ",
				 ", since the credit for bursts was spent." },
		[HOLD_PEAK] = { "It was in a burst, and held back by ", "." },
		[HOLD_LOCAL] = { "It was held back by a limit that is not in the stored policy: see its host's own rules, in /sys/block/DEV/srp/policy." },
		[HOLD_PRIORITY] = { "It yielded to a congested workload of higher priority, by ",
				    "." },
		[HOLD_SHARES] = { "The array was full, and it got its part by ",
				  "." },
		[HOLD_RESERVATIONS] = { "The array was full, and the others' reservations left nothing to share." },
	};
	const struct standing *standing = &activity->standing;
	const char *const *words = holds[standing->hold];

	if (!words[0] ||
	    (words[1] && !(standing->line && standing->key && standing->value)))
		fputs(restraints[min(activity->restraint,
				     RESTRAINT_LIMIT + 0U)],
		      out);
	else if (words[1])
		fprintf(out, "%s%s=%s on %s%s", words[0], standing->key,
			standing->value, standing->line, words[1]);
	else
		fputs(words[0], out);
}

static void tell_of_rivals(FILE *out, const struct answer *answer)
{
	u32 named = min_t(u32, answer->nr_rivals, MOST_RIVALS);
	bool in_pool = answer->arena && strcmp(answer->arena, "/") != 0;
	double rest = answer->rivals_iops;

	if (!answer->arena) {
		fputs(" That is its own, so nobody took the rest.", out);
		return;
	}
	fprintf(out, " %s of %s%s went to ", named ? "The rest" : "None",
		in_pool ? "pool " : "the array", in_pool ? answer->arena : "");
	for (u32 i = 0; i < named; i++) {
		const struct activity *rival = answer->rivals[i];
		struct naming naming;

		naming_init(&naming, rival->cgroup, rival->label);
		fprintf(out, "%s%s on %s (%.0f%s)",
			!i			   ? "" :
			i + 1 == answer->nr_rivals ? " and " :
						     ", ",
			title_of(&naming), rival->host, rival->charged_iops,
			i ? "" : " IOPS");
		rest -= rival->charged_iops;
		naming_release(&naming);
	}
	if (answer->nr_rivals > named)
		fprintf(out, " and %u more (%.0f)", answer->nr_rivals - named,
			rest);
	fputs(named ? "." : "another workload.", out);
}

/* A line for each paragraph, to be freed. */
char *answer_text(const struct answer *answer)
{
	struct text_stream stream;
	FILE *out = text_open(&stream);

	tell_what_it_got(out, answer);
	tell_of_promises(out, answer->activity);
	fputc('\n', out);
	tell_what_held_it(out, answer->activity);
	tell_of_rivals(out, answer);
	if (answer->obstacle)
		fprintf(out, " %s.", answer->obstacle);
	return text_close(&stream);
}

/* As one word for the shell. */
static void print_quoted(FILE *out, const char *text)
{
	bool plain = true;

	for (const char *at = text; *at; at++)
		plain &= isalnum((u8)*at) || strchr("/._-:@+", *at);
	fputs(plain ? " " : " '", out);
	for (; *text; text++)
		fprintf(out, *text == '\'' ? "'\\''" : "%c", *text);
	fputs(plain ? "" : "'", out);
}

/* The command is not wrapped, so that it can be pasted. */
void answer_print(const struct answer *answer, const struct terminal *terminal)
{
	struct text_stream stream;
	char *text = answer_text(answer);

	for (char *rest = text; rest;)
		print_wrapped(stdout, terminal, NULL, strsep(&rest, "\n"));
	free(text);
	if (!answer->cure)
		return;
	print_quoted(text_open(&stream), answer->witness->region);
	print_quoted(stream.file, answer->cure);
	text = text_close(&stream);
	print_plain("This would help:\n  srpctl set", text);
	free(text);
}
