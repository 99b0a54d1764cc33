// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/stat.h>
#include <unistd.h>

#include "balance/history.h"
#include "balance/statistics.h"
#include "policy/text.h"
#include "util/alloc.h"
#include "util/message.h"
#include "util/moment.h"
#include "util/quantity.h"
#include "why/evidence.h"

/* A sample this far from the time will do, or as far as they lie apart. */
#define NEAR_MS (300 * MSEC_PER_SEC)

struct inquiry {
	struct evidence *evidence;
	struct history history;
	u64 at_ms;
	u64 nearest_ms; /* the time of any LUN's nearest sample; 0 if there is none */
};

/* A disk that has joined a region stands for it in a reading, but not in a change. */
static char *region_for(const char *path, const struct sample *sample)
{
	bool standalone = strchr(sample->lun, ':');
	struct stat info;
	char *nearby = NULL;

	if (!standalone && !stat(path, &info) && S_ISBLK(info.st_mode) &&
	    !region_is_at(path))
		nearby = region_nearby(info.st_rdev);
	return nearby ?: must(strdup(path));
}

static int keep_sample(void *context, struct sample *sample)
{
	struct witness *witness = context;

	witness->samples = xgrow(witness->samples, witness->nr_samples,
				 sizeof(*sample));
	witness->samples[witness->nr_samples++] = *sample;
	*sample = (struct sample){};
	return 0;
}

static void witness_release(struct witness *witness)
{
	while (witness->nr_samples)
		sample_release(&witness->samples[--witness->nr_samples]);
	free(witness->samples);
	free(witness->region);
	srp_policy_free(witness->policy);
}

/* Takes over @witness. */
static void admit(struct evidence *evidence, struct witness witness,
		  const char *path)
{
	const struct sample *last = &witness.samples[witness.nr_samples - 1];

	witness.region = region_for(path, last);
	witness.policy = policy_of(last->policy);
	evidence->all = xgrow(evidence->all, evidence->nr, sizeof(witness));
	evidence->all[evidence->nr++] = witness;
}

static void look_at(struct evidence *evidence, const char *path)
{
	struct sampler sampler = { .path = path, .whole = true };
	struct witness witness = {};
	struct sample sample;

	if (sampler_take(&sampler, &sample) >= 0) {
		keep_sample(&witness, &sample);
		witness.moment = witness.samples;
		admit(evidence, witness, path);
	}
	sample_release(&sample);
}

/* With no @regions, of all that use srp here. One that cannot be read hides no other. */
int evidence_of_now(struct evidence *evidence, const char *const *regions)
{
	u32 count = 0;
	struct queue *queues = regions ? NULL : domain_queues(&count);

	if (!regions && !count)
		say("no disk uses srp here; name one with --region");
	for (u32 i = 0; i < count; i++)
		look_at(evidence, queues[i].path);
	for (; regions && *regions; regions++)
		look_at(evidence, *regions);
	free(queues);
	return evidence->nr ? 0 : -1;
}

static u64 apart(u64 a, u64 b)
{
	return max(a, b) - min(a, b);
}

/* The median time from one sample to the next, so that an outage does not count. */
static u64 usual_gap_ms(const struct witness *witness)
{
	u32 count = witness->nr_samples - 1;
	double *gaps = xcalloc(count, sizeof(*gaps)), gap;

	for (u32 i = 0; i < count; i++)
		gaps[i] = (double)apart(witness->samples[i].time_ms,
					witness->samples[i + 1].time_ms);
	gap = count > 2 ? quantile(gaps, count, 0.5) : 0;
	free(gaps);
	return (u64)gap;
}

static int look_back(void *context, const struct recording *recording,
		     const char *region)
{
	struct inquiry *inquiry = context;
	struct excerpt excerpt = { .whole = true };
	struct witness witness = {};
	u64 at_ms = inquiry->at_ms;
	int ret = history_around(&inquiry->history, recording, at_ms,
				 MOST_SAMPLES, &excerpt);

	if (!ret)
		ret = history_replay(&inquiry->history, recording, excerpt,
				     keep_sample, &witness);
	for (u32 i = 0; !ret && i < witness.nr_samples; i++) {
		const struct sample *sample = &witness.samples[i];

		if (!witness.moment ||
		    apart(sample->time_ms, at_ms) <
			    apart(witness.moment->time_ms, at_ms))
			witness.moment = sample;
		if (apart(sample->time_ms, at_ms) <
		    apart(inquiry->nearest_ms, at_ms))
			inquiry->nearest_ms = sample->time_ms;
	}
	if (witness.moment && apart(witness.moment->time_ms, at_ms) <=
				      max(NEAR_MS, usual_gap_ms(&witness)))
		admit(inquiry->evidence, witness, region);
	else
		witness_release(&witness);
	return ret;
}

static int look_back_at(struct inquiry *inquiry, const char *region)
{
	struct recording recording;

	return history_find_region(&inquiry->history, region, &recording) ?:
		       look_back(inquiry, &recording, region);
}

/* With no @regions, of all in the history at @path. */
int evidence_of_past(struct evidence *evidence, const char *const *regions,
		     const char *path, u64 at_ms)
{
	struct inquiry inquiry = { evidence, .at_ms = at_ms };
	int ret;

	if (access(path, F_OK) && errno == ENOENT)
		return fail(
			"there is no history in %s; 'systemctl enable --now srp-record.service' starts one",
			path);
	evidence->past = true;
	ret = history_open(&inquiry.history, path);
	if (!ret && !regions)
		ret = history_list(&inquiry.history, look_back, &inquiry);
	for (; !ret && regions && *regions; regions++)
		ret = look_back_at(&inquiry, *regions);
	history_close(&inquiry.history);
	if (ret || evidence->nr)
		return ret;
	if (!inquiry.nearest_ms)
		return fail("%s has no samples yet", path);
	return fail("%s has no sample near %s; the nearest is of %s", path,
		    moment_text(at_ms).text,
		    moment_text(inquiry.nearest_ms).text);
}

void evidence_release(struct evidence *evidence)
{
	while (evidence->nr)
		witness_release(&evidence->all[--evidence->nr]);
	free(evidence->all);
}
