// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/restarts.h"

/* The period of a restart has both. Namesakes that run together are two. */
static bool precedes(const struct workload *earlier,
		     const struct workload *later)
{
	return earlier->lun == later->lun &&
	       earlier->tally.last_ms <= later->tally.first_ms &&
	       earlier->tally.last_ms < later->tally.last_ms &&
	       !strcmp(earlier->host, later->host) &&
	       naming_is_same(&earlier->naming, &later->naming);
}

static struct workload *predecessor(const struct survey *survey,
				    const struct workload *later)
{
	struct workload *latest = NULL;

	for_each_workload(earlier, survey) {
		if (precedes(earlier, later) &&
		    (!latest || earlier->tally.last_ms > latest->tally.last_ms))
			latest = earlier;
	}
	return latest;
}

static void absorb(struct tally *tally, const struct tally *before)
{
	tally->first_ms = before->first_ms;
	tally->nr_before = before->nr_before;
	tally->nr_recent += before->nr_recent;
	for (int i = 0; i < NR_FACTORS; i++)
		tally->traits.of[i] += before->traits.of[i];
	tally->iops += before->iops;
	tally->charged_iops += before->charged_iops;
	tally->sequential += before->sequential;
	tally->weight += before->weight;
	series_join(&tally->rate, &before->rate);
	series_join(&tally->latency, &before->latency);
	series_join(&tally->outstanding, &before->outstanding);
	series_join(&tally->neighbours, &before->neighbours);
	for (size_t i = 0; i < ARRAY_SIZE(tally->restrained); i++)
		tally->restrained[i] += before->restrained[i];
}

/* Call this after the last sample, and before survey_finish(). */
void restarts_join(struct survey *survey)
{
	for_each_workload(later, survey) {
		struct workload *earlier;

		if (workload_is_gone(later) || !later->naming.label)
			continue;
		while ((earlier = predecessor(survey, later))) {
			absorb(&later->tally, &earlier->tally);
			earlier->lun = NULL;
		}
	}
	survey_drop(survey, workload_is_gone);
}
