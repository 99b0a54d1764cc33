// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/history.h"
#include "balance/survey.h"
#include "util/alloc.h"
#include "util/message.h"

/* A sample of larger or more sequential IO says more of it than of the LUN. */
#define MAX_TYPICAL_KIB 64
#define MIN_TYPICAL_RANDOM 0.1

#define MOSTLY_RANDOM 0.5
#define MOSTLY_SEQUENTIAL 0.8

/* One that waits for each IO before the next has about 1 outstanding. */
#define PAUSING_OUTSTANDING 0.8
/* Latency must vary this much, and the rate far less, to show pacing. */
#define TELLING_SPREAD 0.2
#define STEADIER 4

void survey_init(struct survey *survey, char *const *regions)
{
	*survey = (struct survey){ .equation = default_equation };
	while (regions[survey->nr_luns])
		survey->nr_luns++;
	survey->luns = xcalloc(survey->nr_luns, sizeof(*survey->luns));
	for_each_lun(lun, survey) {
		lun->sampler.path = *regions++;
		lun->free_bytes = UNKNOWN_BYTES;
	}
}

void survey_warn(struct survey *survey, const char *fmt, ...)
{
	char **list = xgrow(survey->warnings, survey->nr_warnings,
			    sizeof(*survey->warnings));
	va_list args;

	va_start(args, fmt);
	list[survey->nr_warnings++] = xvasprintf(fmt, args);
	va_end(args);
	survey->warnings = list;
}

static int compare(const struct workload *workload, const struct lun *lun,
		   const struct activity *activity)
{
	if (workload->lun != lun)
		return workload->lun < lun ? -1 : 1;
	return strcmp(workload->host, activity->host) ?:
		       strcmp(workload->naming.cgroup, activity->cgroup);
}

static struct workload *find_or_add(struct survey *survey, struct lun *lun,
				    const struct activity *activity)
{
	u32 low = 0, high = survey->nr_workloads;
	struct workload *at;

	while (low < high) {
		u32 middle = (low + high) / 2;
		int order = compare(&survey->workloads[middle], lun, activity);

		if (!order)
			return &survey->workloads[middle];
		if (order < 0)
			low = middle + 1;
		else
			high = middle;
	}
	survey->workloads = xgrow(survey->workloads, survey->nr_workloads,
				  sizeof(*at));
	at = &survey->workloads[low];
	memmove(at + 1, at, (survey->nr_workloads++ - low) * sizeof(*at));
	*at = (struct workload){
		.host = must(strdup(activity->host)),
		.lun = lun,
		.tally.nr_before = lun->nr_recent,
		.bytes = UNKNOWN_BYTES,
	};
	naming_init(&at->naming, activity->cgroup, activity->label);
	return at;
}

static void relabel(struct workload *workload, const struct activity *activity)
{
	if (!activity->label ||
	    !strcmp(activity->label, workload->naming.label ?: ""))
		return;
	naming_release(&workload->naming);
	naming_init(&workload->naming, activity->cgroup, activity->label);
}

static void add_traits(struct traits *sum, const struct activity *activity)
{
	struct traits traits = activity_traits(activity);

	sum->of[FACTOR_OUTSTANDING] += traits.of[FACTOR_OUTSTANDING];
	for (int i = FACTOR_SIZE; i < NR_FACTORS; i++)
		sum->of[i] += traits.of[i] * activity->iops;
}

/* The sample's point must have been added. */
static void add_activity(struct survey *survey, struct workload *workload,
			 const struct activity *activity, u64 time_ms)
{
	struct traits traits = activity_traits(activity);
	struct tally *tally = &workload->tally;
	const struct lun *lun = workload->lun;

	relabel(workload, activity);
	tally->first_ms = tally->first_ms ?: time_ms;
	tally->last_ms = time_ms;
	series_add(&tally->rate, activity->iops);
	series_add(&tally->latency, activity_latency_ms(activity));
	series_add(&tally->outstanding, traits.of[FACTOR_OUTSTANDING]);
	tally->restrained[min(activity->restraint, RESTRAINT_LIMIT + 0U)]++;
	series_add(&tally->neighbours,
		   lun->points[lun->nr_points - 1].outstanding -
			   traits.of[FACTOR_OUTSTANDING]);
	workload->current_iops += activity->iops;
	workload->reservation = activity->reservation;
	workload->shares = fmax(activity->shares, 1);
	if (time_ms < survey->since_ms)
		return;

	tally->nr_recent++;
	add_traits(&tally->traits, activity);
	tally->iops += activity->iops;
	tally->charged_iops += activity->charged_iops;
	tally->sequential += activity->sequential * activity->iops;
	tally->weight += equation_weight(&survey->equation, &traits);
}

static void add_point(struct survey *survey, struct lun *lun,
		      const struct sample *sample)
{
	double iops = 0, work = 0, device_ms = 0;
	struct traits sum = {};

	for (u32 i = 0; i < sample->nr_activities; i++) {
		const struct activity *activity = &sample->activities[i];
		struct traits traits = activity_traits(activity);

		add_traits(&sum, activity);
		iops += activity->iops;
		device_ms += activity->iops * activity->device_ms;
		work += activity->iops *
			equation_cost(&survey->equation, &traits);
	}
	if (!sample->nr_activities)
		return;
	lun->points = xgrow(lun->points, lun->nr_points, sizeof(*lun->points));
	lun->points[lun->nr_points++] = (struct point){
		.outstanding = sum.of[FACTOR_OUTSTANDING],
		.latency_ms = 1000 * sum.of[FACTOR_OUTSTANDING] / work,
		.device_ms = device_ms / work,
		.saturated = sample->saturated,
		.typical = sum.of[FACTOR_SIZE] <= MAX_TYPICAL_KIB * iops &&
			   sum.of[FACTOR_RANDOM] >= MIN_TYPICAL_RANDOM * iops,
	};
}

static int identify(struct survey *survey, struct lun *lun, const char *id)
{
	if (lun->id && strcmp(lun->id, id) != 0)
		return fail("%s was formatted anew while it was observed",
			    lun_name(lun));
	if (lun->id)
		return 0;
	for_each_lun(other, survey) {
		if (other->id && !strcmp(other->id, id))
			return fail(
				"%s and %s are the same region, or LUNs under one, and so share their capacity",
				lun_name(other), lun_name(lun));
	}
	lun->id = must(strdup(id));
	return 0;
}

static int take_policy(struct lun *lun, const char *text)
{
	struct srp_policy *policy;
	struct srp_error err = {};

	if (srp_policy_load(text, strlen(text), &policy, &err))
		return fail("the policy of %s, line %u: %s", lun_name(lun),
			    err.line, err.text);
	srp_policy_free(lun->policy);
	lun->policy = policy;
	return 0;
}

/* A LUN's samples must come oldest first. */
int survey_add(struct survey *survey, struct lun *lun,
	       const struct sample *sample)
{
	if (identify(survey, lun, sample->lun) ||
	    (sample->policy && take_policy(lun, sample->policy)))
		return -1;
	for_each_workload(workload, survey) {
		if (workload->lun == lun)
			workload->current_iops = 0;
	}
	add_point(survey, lun, sample);
	for (u32 i = 0; i < sample->nr_activities; i++) {
		const struct activity *activity = &sample->activities[i];

		add_activity(survey, find_or_add(survey, lun, activity),
			     activity, sample->time_ms);
	}
	lun->nr_recent += sample->time_ms >= survey->since_ms;
	return 0;
}

static bool is_paced(const struct tally *tally)
{
	double spread = series_spread(&tally->latency);
	u32 half = tally->rate.count / 2;

	if (tally->restrained[RESTRAINT_LIMIT] > half)
		return true;
	if (tally->restrained[RESTRAINT_LUN] > half)
		return false;
	if (series_mean(&tally->outstanding) < PAUSING_OUTSTANDING)
		return true;
	/* One that fills the queue itself has a steady rate too: the LUN's. */
	return tally->outstanding.sum < tally->neighbours.sum &&
	       spread > TELLING_SPREAD &&
	       series_spread(&tally->rate) < spread / STEADIER;
}

static enum pattern pattern_of(const struct workload *workload)
{
	if (workload->traits.of[FACTOR_RANDOM] >= MOSTLY_RANDOM)
		return PATTERN_RANDOM;
	if (workload->tally.sequential >=
	    MOSTLY_SEQUENTIAL * workload->tally.iops)
		return PATTERN_SEQUENTIAL;
	return PATTERN_LOCAL;
}

/* Idle samples count, from when the workload was first seen. */
static void sum_up(struct workload *workload, const struct equation *equation)
{
	const struct tally *tally = &workload->tally;
	u32 count = workload->lun->nr_recent - tally->nr_before;

	for (int i = 0; i < NR_FACTORS; i++)
		workload->traits.of[i] =
			tally->traits.of[i] /
			(i == FACTOR_OUTSTANDING ? count : tally->iops);
	workload->iops = tally->iops / count;
	workload->weight = tally->weight / count;
	workload->charge = fmax(tally->charged_iops / tally->iops, 1);
	workload->cost = equation_cost(equation, &workload->traits);
	workload->pattern = pattern_of(workload);
	workload->paced = is_paced(tally);

	if (!workload_is_one(workload))
		workload->stays = "it is not one cgroup's IO";
	else if (tally->rate.count < MIN_SAMPLES)
		workload->stays = "it has too few samples";
}

static bool is_stale(const struct workload *workload)
{
	return !workload->tally.nr_recent;
}

void survey_drop(struct survey *survey,
		 bool (*unwanted)(const struct workload *workload))
{
	u32 kept = 0;

	for_each_workload(workload, survey) {
		if (unwanted(workload)) {
			free(workload->host);
			naming_release(&workload->naming);
		} else {
			survey->workloads[kept++] = *workload;
		}
	}
	survey->nr_workloads = kept;
}

/* Whether it had less than one IO outstanding, on average. */
bool lun_is_quiet(const struct survey *survey, const struct lun *lun)
{
	double outstanding = 0;

	for_each_workload(workload, survey) {
		if (workload->lun == lun)
			outstanding += workload->traits.of[FACTOR_OUTSTANDING];
	}
	return outstanding < 1;
}

static char *how_to_get_data(const struct survey *survey, const struct lun *lun)
{
	u64 period_ns = lun->policy->lun.value[SRP_KEY_PERIOD];

	if (lun_is_quiet(survey, lun))
		return xasprintf(
			"Run balance again with --probe, which reads from it at full speed for a few seconds");
	if (lun->nr_points < MIN_SAMPLES)
		return xasprintf(
			"Sample it for longer, as with --observe %llus",
			DIV_ROUND_UP(period_ns * 2 * MIN_SAMPLES,
				     NSEC_PER_SEC));
	return xasprintf(
		"Keep a history through a busy day, with 'systemctl enable --now srp-record.service', and then give balance --from " DEFAULT_HISTORY);
}

static void warn_of_too_little(struct survey *survey, const struct lun *lun)
{
	const struct model *model = &lun->model;
	char *cure = how_to_get_data(survey, lun);
	char *cause =
		model->nr_typical < MIN_SAMPLES ?
			xasprintf(
				"it has %u samples of small random IO, and needs %d",
				model->nr_typical, MIN_SAMPLES) :
			xasprintf("its latency never rose with its load");

	if (model->basis)
		survey_warn(
			survey,
			"Too little data for the slope of %s: %s. It is taken to do only the %.0f IOPS that are certain, and loses no workload for its load. %s.",
			lun_name(lun), cause, model_iops(model), cure);
	else
		survey_warn(
			survey,
			"Too little data to model %s, so it is left out: %s. %s.",
			lun_name(lun), cause, cure);
	free(cause);
	free(cure);
}

void survey_warn_of_models(struct survey *survey)
{
	for_each_lun(lun, survey) {
		if (lun->model.basis <= BASIS_BOUND)
			warn_of_too_little(survey, lun);
	}
}

static void fit_lun(struct lun *lun)
{
	const struct srp_entry *root = lun->policy->pools.entries;
	struct promise promise = {
		.iops = (double)root->value[SRP_KEY_RESERVATION],
		.threshold_ms = lun_threshold_ms(lun),
	};

	lun->model = model_fit(lun->points, lun->nr_points, promise);
}

/* Call this after the last sample, when each LUN has had at least one. */
void survey_finish(struct survey *survey)
{
	survey_drop(survey, is_stale);
	for_each_workload(workload, survey)
		sum_up(workload, &survey->equation);
	for_each_lun(lun, survey)
		fit_lun(lun);
	if (survey->nr_workloads)
		namings_tell_apart(&survey->workloads->naming,
				   survey->nr_workloads,
				   sizeof(*survey->workloads));
}

static bool is_any(const struct workload *workload)
{
	return workload;
}

void survey_release(struct survey *survey)
{
	survey_drop(survey, is_any);
	free(survey->workloads);
	for_each_lun(lun, survey) {
		free(lun->id);
		free(lun->points);
		srp_policy_free(lun->policy);
	}
	free(survey->luns);
	while (survey->nr_warnings)
		free(survey->warnings[--survey->nr_warnings]);
	free(survey->warnings);
}

const char *pattern_name(enum pattern pattern)
{
	static const char *const names[] = {
		[PATTERN_SEQUENTIAL] = "sequential",
		[PATTERN_RANDOM] = "random",
		[PATTERN_LOCAL] = "local",
	};

	return names[pattern];
}
