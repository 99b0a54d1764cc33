// SPDX-License-Identifier: GPL-2.0-or-later
#include "balance/whereabouts.h"

/* A sample can tell of IO that is this many periods old. */
#define LAG_PERIODS 3

static const char moved_lately[] = "it was moved within the cooldown";

/*
 * Whether @later is the same workload as @earlier, after a move to another LUN
 * or a migration to another host. While it is copied it may show on both.
 */
static bool succeeds(const struct workload *later,
		     const struct workload *earlier)
{
	const struct tally *before = &earlier->tally, *after = &later->tally;

	return !earlier->current_iops && after->last_ms > before->last_ms &&
	       after->first_ms > (before->first_ms + before->last_ms) / 2 &&
	       naming_is_same(&later->naming, &earlier->naming) &&
	       workload_is_one(later) &&
	       (later->lun == earlier->lun ||
		!strcmp(later->host, earlier->host));
}

static void follow_samples(struct survey *survey, u64 since_ms)
{
	for_each_workload(earlier, survey) {
		for_each_workload(later, survey) {
			if (workload_is_gone(later) ||
			    !succeeds(later, earlier))
				continue;
			if (later->lun != earlier->lun &&
			    later->tally.first_ms > since_ms)
				later->stays = moved_lately;
			earlier->lun = NULL;
			break;
		}
	}
}

static struct lun *find_lun(const struct survey *survey, const char *id)
{
	for_each_lun(lun, survey) {
		if (!strcmp(lun->id, id))
			return lun;
	}
	return NULL;
}

static bool last_seen_before(const struct workload *workload,
			     const struct entry *entry)
{
	u64 period_ns = workload->lun->policy->lun.value[SRP_KEY_PERIOD];

	return !strcmp(workload->host, entry->host) &&
	       !strcmp(workload->lun->id, entry->from) &&
	       workload->tally.last_ms <=
		       entry->time_ms + LAG_PERIODS * period_ns / NSEC_PER_MSEC;
}

/* A move that began and never ended may have gone either way. */
static void follow_entry(struct survey *survey, const struct entry *entry,
			 u64 since_ms)
{
	bool done = !strcmp(entry->event, JOURNAL_DONE);
	struct naming moved;

	naming_init(&moved, entry->cgroup, entry->label);
	for_each_workload(workload, survey) {
		if (workload_is_gone(workload) ||
		    !naming_is_same(&workload->naming, &moved))
			continue;
		if (entry->time_ms > since_ms &&
		    (!strcmp(workload->host, entry->host) ||
		     !strcmp(workload->lun->id, entry->to)))
			workload->stays = moved_lately;
		if (done && last_seen_before(workload, entry))
			workload->lun = find_lun(survey, entry->to);
	}
	naming_release(&moved);
}

static bool failed_at(const struct journal *journal, size_t index)
{
	struct entry entry;

	return journal_entry(journal, index, &entry) &&
	       !strcmp(entry.event, JOURNAL_FAILED);
}

/* Also holds in place those that moved less than @cooldown_ms ago. */
void whereabouts_update(struct survey *survey, const struct journal *journal,
			u64 cooldown_ms)
{
	u64 now_ms = wall_clock_ms();
	u64 since_ms = now_ms - min(now_ms, cooldown_ms);
	struct entry entry;

	follow_samples(survey, since_ms);
	for (size_t i = 0; journal_entry(journal, i, &entry); i++) {
		if (!failed_at(journal, i) && !failed_at(journal, i + 1))
			follow_entry(survey, &entry, since_ms);
	}
	survey_drop(survey, workload_is_gone);
}
