// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/segregate.h"
#include "util/alloc.h"

struct mix {
	double weight[NR_PATTERNS], total;
	bool fixed; /* by the rules */
};

static u32 count_luns(const struct survey *survey, enum pattern pattern)
{
	u32 count = 0;

	for_each_lun(lun, survey)
		count += lun->pattern == pattern && lun->model.basis;
	return count;
}

static enum pattern heaviest(const struct mix *mix)
{
	enum pattern best = PATTERN_NONE;

	for (int i = 0; i < NR_PATTERNS; i++) {
		if (mix->weight[i] > mix->weight[best])
			best = i;
	}
	return best;
}

/* An empty LUN, or else the spare one on which @pattern has the largest part. */
static struct lun *find_spare(const struct survey *survey,
			      const struct mix *mixes, enum pattern pattern)
{
	struct lun *best = NULL;
	double best_part = -1;

	for_each_lun(lun, survey) {
		const struct mix *mix = &mixes[lun - survey->luns];

		if (mix->fixed || !lun->model.basis)
			continue;
		if (!lun->pattern)
			return lun;
		if (count_luns(survey, lun->pattern) > 1 && mix->total &&
		    mix->weight[pattern] / mix->total > best_part) {
			best = lun;
			best_part = mix->weight[pattern] / mix->total;
		}
	}
	return best;
}

/* A LUN goes to the pattern that weighs most on it, unless the rules say. */
void segregate_luns(struct survey *survey)
{
	struct mix *mixes = xcalloc(survey->nr_luns, sizeof(*mixes)), all = {};

	for_each_workload(workload, survey) {
		struct mix *mix = &mixes[workload->lun - survey->luns];

		mix->weight[workload->pattern] += workload->weight;
		mix->total += workload->weight;
		if (!workload->stays)
			all.weight[workload->pattern] += workload->weight;
	}
	for_each_lun(lun, survey) {
		struct mix *mix = &mixes[lun - survey->luns];

		mix->fixed = lun->pattern;
		lun->pattern = lun->pattern ?: heaviest(mix);
	}
	for (int pattern = 0; pattern < NR_PATTERNS; pattern++) {
		struct lun *spare;

		if (!all.weight[pattern] || count_luns(survey, pattern))
			continue;
		spare = find_spare(survey, mixes, pattern);
		if (spare)
			spare->pattern = pattern;
		else
			survey_warn(
				survey,
				"No LUN is left for the %s workloads alone.",
				pattern_name(pattern));
	}
	for_each_lun(lun, survey)
		lun->pattern = lun->pattern ?: heaviest(&all);
	free(mixes);
}

/* One whose pattern has no LUN may be anywhere but among the streams. */
bool segregate_allows(const struct survey *survey,
		      const struct workload *workload, const struct lun *lun)
{
	if (!lun->pattern || lun->pattern == workload->pattern)
		return true;
	return !count_luns(survey, workload->pattern) &&
	       lun->pattern != PATTERN_SEQUENTIAL;
}
