// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * A step takes a group, which is one workload unless the rules tie several, to
 * one LUN. First come the steps that a broken rule calls for, then those that
 * even out the normalised loads. Of these, a step's effect is how far it lowers
 * the sum over the LUNs of weight times load, which is least when they are even.
 *
 * Nothing goes back and forth: a workload moves at most once, and only if its
 * new LUN ends up clearly less loaded than its old one was, which the way back
 * then cannot be.
 */
#include <math.h>

#include "balance/advice.h"
#include "balance/affinity.h"
#include "balance/room.h"
#include "balance/segregate.h"
#include "util/alloc.h"
#include "util/quantity.h"

#define CLEARLY_LESS 0.95
/* Lighter than this part of its LUN's mean workload, one is not worth a move. */
#define TRIFLING 0.1

struct group {
	struct workload **members;
	u32 count;
	double weight, current_iops, bytes;
	const char *obstacle; /* to the last step that was tried */
	bool moved;
};

struct step {
	struct group *group;
	struct lun *to;
	double effect, score;
};

struct planner {
	struct survey *survey;
	const struct aims *aims;
	struct advice *advice;
	struct group *groups; /* by number; some are empty */
	struct forecast *now; /* by LUN, with the moves so far */
};

static struct forecast *now_on(const struct planner *planner,
			       const struct lun *lun)
{
	return &planner->now[lun - planner->survey->luns];
}

static void form_groups(struct planner *planner)
{
	struct survey *survey = planner->survey;

	planner->groups = xcalloc(survey->nr_workloads, sizeof(struct group));
	for_each_workload(workload, survey) {
		struct group *group = &planner->groups[workload->group];

		group->members = xgrow(group->members, group->count,
				       sizeof(void *));
		group->members[group->count++] = workload;
		group->weight += workload->weight;
		group->current_iops += workload->current_iops;
		group->bytes += (double)workload->bytes;
		workload->planned = workload->lun;
	}
}

/* With no LUN, puts each member back on its own. */
static void place(const struct group *group, struct lun *lun)
{
	for (u32 i = 0; i < group->count; i++)
		group->members[i]->planned = lun ?: group->members[i]->lun;
}

static const char *member_obstacle(const struct planner *planner,
				   const struct workload *member, bool alone)
{
	const struct survey *survey = planner->survey;
	const struct lun *to = member->planned;

	if (affinity_rival(survey, planner->aims->rules, member, to))
		return "a rule keeps it apart from a workload there";
	if (member->lun == to)
		return NULL;
	if (member->stays)
		return member->stays;
	if (alone && !segregate_allows(survey, member, to))
		return "the LUN is for another pattern of IO";
	return room_lacking(survey, member);
}

/* Whether nothing forbids the step. If so, *@after is its target's forecast. */
static bool allowed(const struct planner *planner, struct group *group,
		    struct lun *to, struct forecast *after)
{
	const char *obstacle = NULL;
	u64 nr_moves = planner->advice->nr_moves;

	place(group, to);
	for (u32 i = 0; i < group->count && !obstacle; i++) {
		obstacle = member_obstacle(planner, group->members[i],
					   group->count == 1);
		nr_moves += group->members[i]->lun != to;
	}
	if (!obstacle && nr_moves > planner->aims->max_moves)
		obstacle = "--max-moves is reached";
	if (!obstacle) {
		*after = forecast_planned(planner->survey, to);
		if (after->nr_cramped > now_on(planner, to)->nr_cramped)
			obstacle =
				"a limit in the policy there would leave it, or another, with less than now";
	}
	if (obstacle)
		group->obstacle = obstacle;
	place(group, NULL);
	return !obstacle;
}

static struct change update(struct planner *planner, const struct lun *lun)
{
	struct change change = {
		.before = *now_on(planner, lun),
		.after = forecast_planned(planner->survey, lun),
	};

	*now_on(planner, lun) = change.after;
	return change;
}

static void take(struct planner *planner, struct group *group, struct lun *to,
		 const char *reason)
{
	struct advice *advice = planner->advice;

	group->moved = true;
	for (u32 i = 0; i < group->count; i++) {
		struct workload *workload = group->members[i];

		if (workload->lun == to)
			continue;
		workload->planned = to;
		advice->moves = xgrow(advice->moves, advice->nr_moves,
				      sizeof(*advice->moves));
		advice->moves[advice->nr_moves++] = (struct move){
			.workload = workload,
			.reason = must(strdup(reason)),
			.source = update(planner, workload->lun),
			.target = update(planner, to),
		};
	}
}

/* The rule that the group breaks where it is, to be freed, or NULL. */
static char *find_breach(const struct planner *planner,
			 const struct group *group)
{
	const struct survey *survey = planner->survey;

	for (u32 i = 0; i < group->count; i++) {
		const struct workload *one = group->members[i];
		const struct workload *other = affinity_rival(
			survey, planner->aims->rules, one, one->planned);

		if (other)
			return xasprintf("%s and %s are to be kept apart",
					 workload_name(one),
					 workload_name(other));
		if (group->count > 1)
			other = affinity_absent_partner(survey, one);
		if (other)
			return xasprintf("%s and %s are to be kept together",
					 workload_name(one),
					 workload_name(other));
		if (group->count == 1 && !one->stays &&
		    !segregate_allows(survey, one, one->planned))
			return xasprintf("%s is %s, and %s is for %s IO",
					 workload_name(one),
					 pattern_name(one->pattern),
					 lun_name(one->planned),
					 pattern_name(one->planned->pattern));
	}
	return NULL;
}

/* Takes the group to the LUN that would then be the least loaded. */
static void mend(struct planner *planner, struct group *group)
{
	char *breach = find_breach(planner, group);
	double least_ms = INFINITY;
	struct lun *best = NULL;

	if (!breach)
		return;
	for_each_lun(lun, planner->survey) {
		struct forecast after;

		if (!lun->model.basis ||
		    (group->count == 1 && lun == group->members[0]->lun))
			continue;
		if (allowed(planner, group, lun, &after) &&
		    after.load_ms < least_ms) {
			best = lun;
			least_ms = after.load_ms;
		}
	}
	if (best)
		take(planner, group, best, breach);
	free(breach);
}

static bool uneven(const struct planner *planner, const struct lun *from,
		   const struct lun *to)
{
	return now_on(planner, from)->queues &&
	       now_on(planner, from)->load_ms >
		       now_on(planner, to)->load_ms *
			       (1 + planner->aims->tolerance);
}

/* Not above zero if the step would not help. */
static double effect_of(const struct planner *planner,
			const struct group *group, const struct lun *to)
{
	const struct lun *from = group->members[0]->lun;
	double source = now_on(planner, from)->load_ms;
	double target = now_on(planner, to)->load_ms;
	double relief = group->weight * from->model.slope_ms;
	double burden = group->weight * to->model.slope_ms;

	if (!uneven(planner, from, to) ||
	    target + burden > CLEARLY_LESS * source)
		return 0;
	return group->weight * (2 * (source - target) - relief - burden);
}

static double score_of(const struct planner *planner, const struct group *group,
		       double effect)
{
	switch (planner->aims->preference) {
	case PREFER_DATA:
		return effect / fmax(group->bytes, 1);
	case PREFER_QUIET:
		return -group->current_iops;
	default:
		return effect;
	}
}

static int best_first(const void *left, const void *right)
{
	const struct step *a = left, *b = right;

	if (a->score != b->score)
		return a->score > b->score ? -1 : 1;
	if (a->effect != b->effect)
		return a->effect > b->effect ? -1 : 1;
	if (a->group != b->group)
		return a->group < b->group ? -1 : 1;
	return a->to < b->to ? -1 : 1;
}

static bool is_candidate(const struct planner *planner,
			 const struct group *group)
{
	const struct forecast *source;

	if (!group->count || group->moved)
		return false;
	for (u32 i = 1; i < group->count; i++) {
		if (group->members[i]->lun != group->members[0]->lun)
			return false;
	}
	source = now_on(planner, group->members[0]->lun);
	return group->weight * group->members[0]->lun->model.slope_ms >=
	       TRIFLING * source->load_ms / source->nr_workloads;
}

/* Returns how many there are, best first. */
static size_t list_steps(const struct planner *planner, struct step *steps)
{
	const struct survey *survey = planner->survey;
	size_t count = 0;

	for (u32 i = 0; i < survey->nr_workloads; i++) {
		struct group *group = &planner->groups[i];

		if (!is_candidate(planner, group))
			continue;
		for_each_lun(to, survey) {
			double effect = effect_of(planner, group, to);

			if (effect > 0)
				steps[count++] = (struct step){
					group, to, effect,
					score_of(planner, group, effect)
				};
		}
	}
	qsort(steps, count, sizeof(*steps), best_first);
	return count;
}

static bool try_step(struct planner *planner, const struct step *step)
{
	const struct lun *from = step->group->members[0]->lun;
	const struct forecast *source = now_on(planner, from);
	struct forecast after;
	char *reason;

	if (!allowed(planner, step->group, step->to, &after))
		return false;
	/* A LUN can have room for more, and yet be slow at each request. */
	if (after.latency_ms >= source->latency_ms) {
		step->group->obstacle = "its latency would be no lower there";
		return false;
	}
	reason = xasprintf("%s has a load of %.1f, and %s only %.1f%s",
			   lun_name(from), source->load_ms, lun_name(step->to),
			   now_on(planner, step->to)->load_ms,
			   step->group->count > 1 ?
				   "; it moves with its group" :
				   "");
	take(planner, step->group, step->to, reason);
	free(reason);
	return true;
}

/* Warns of the best step that is left, if something stands in its way. */
static void even_out(struct planner *planner)
{
	struct survey *survey = planner->survey;
	struct step *steps = xcalloc(
		(size_t)survey->nr_workloads * survey->nr_luns, sizeof(*steps));
	const char *obstacle = NULL;
	size_t count, next;

	do {
		count = list_steps(planner, steps);
		for (next = 0; next < count; next++) {
			if (try_step(planner, &steps[next]))
				break;
			if (!next)
				obstacle = steps->group->obstacle;
		}
	} while (next < count);
	if (count)
		survey_warn(survey,
			    "Moving %s to %s would even the loads, but %s.",
			    workload_name(steps->group->members[0]),
			    lun_name(steps->to), obstacle);
	planner->advice->balance = count ? BALANCE_UNEVEN : BALANCE_EVEN;
	free(steps);
}

static void warn_of_breaches(struct planner *planner)
{
	for (u32 i = 0; i < planner->survey->nr_workloads; i++) {
		const struct group *group = &planner->groups[i];
		char *breach = find_breach(planner, group);

		if (breach)
			survey_warn(planner->survey, "%s, but %s.", breach,
				    group->obstacle ?:
						      "no other LUN has a model");
		free(breach);
	}
}

static void warn_of_moves(const struct advice *advice, struct survey *survey)
{
	for_each_lun(lun, survey) {
		bool receives = false;

		for (u32 i = 0; i < advice->nr_moves; i++) {
			const struct workload *moved =
				advice->moves[i].workload;
			bool has_rule;

			if (moved->planned != lun)
				continue;
			receives = true;
			naming_owner(&moved->naming, lun->policy, &has_rule);
			if (!has_rule)
				survey_warn(
					survey,
					"No rule in the policy of %s matches %s; add one before the move, or it loses its settings.",
					lun_name(lun), workload_name(moved));
			if (moved->bytes == UNKNOWN_BYTES &&
			    lun->free_bytes != UNKNOWN_BYTES)
				survey_warn(
					survey,
					"See that %s fits in the %s that %s has free: --rules can give its size.",
					workload_name(moved),
					size_text(lun->free_bytes).text,
					lun_name(lun));
		}
		if (receives && lun->free_bytes == UNKNOWN_BYTES)
			survey_warn(
				survey,
				"The free space of %s is not checked, since LVM does not know it: --rules can give it.",
				lun_name(lun));
	}
}

/* Even, unless a LUN with no slope of its own might be the one to relieve. */
static bool too_little_known(const struct planner *planner)
{
	for_each_lun(lun, planner->survey) {
		const struct forecast *now = now_on(planner, lun);

		if (lun->model.basis == BASIS_NONE)
			return true;
		for_each_lun(other, planner->survey) {
			if (lun->model.basis == BASIS_BOUND &&
			    now->latency_ms >
				    now_on(planner, other)->latency_ms *
					    (1 + planner->aims->tolerance))
				return true;
		}
	}
	return false;
}

/* A LUN that no move touches is expected to stay as it was measured. */
static void sum_up(const struct planner *planner)
{
	struct advice *advice = planner->advice;
	struct change all = {};

	advice->luns = xcalloc(planner->survey->nr_luns, sizeof(*advice->luns));
	for_each_lun(lun, planner->survey) {
		struct change *change =
			&advice->luns[lun - planner->survey->luns];

		change->before = forecast_measured(planner->survey, lun);
		change->after = change->before;
		for (u32 i = 0; i < advice->nr_moves; i++) {
			const struct workload *moved =
				advice->moves[i].workload;

			if (moved->lun == lun || moved->planned == lun)
				change->after = *now_on(planner, lun);
		}
		all.before.iops += change->before.iops;
		all.before.outstanding += change->before.outstanding;
		all.after.iops += change->after.iops;
		all.after.outstanding += change->after.outstanding;
	}
	advice->before_ms = 1000 * all.before.outstanding / all.before.iops;
	advice->after_ms = 1000 * all.after.outstanding / all.after.iops;
	if (advice->balance == BALANCE_EVEN && too_little_known(planner))
		advice->balance = BALANCE_UNKNOWN;
}

void advise(struct advice *advice, struct survey *survey,
	    const struct aims *aims)
{
	struct planner planner = {
		.survey = survey,
		.aims = aims,
		.advice = advice,
		.now = xcalloc(survey->nr_luns, sizeof(*planner.now)),
	};

	*advice = (struct advice){};
	form_groups(&planner);
	for_each_lun(lun, survey)
		update(&planner, lun);
	for (u32 i = 0; i < survey->nr_workloads; i++)
		mend(&planner, &planner.groups[i]);
	even_out(&planner);
	warn_of_breaches(&planner);
	warn_of_moves(advice, survey);
	sum_up(&planner);

	for (u32 i = 0; i < survey->nr_workloads; i++)
		free(planner.groups[i].members);
	free(planner.groups);
	free(planner.now);
}

void advice_release(struct advice *advice)
{
	for (u32 i = 0; i < advice->nr_moves; i++)
		free(advice->moves[i].reason);
	free(advice->moves);
	free(advice->luns);
}
