// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "balance/history.h"
#include "balance/observe.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/message.h"
#include "util/quantity.h"

/* A history this old gets a warning. */
#define OLD_HOURS 24

static int sample_once(struct survey *survey, struct lun *lun)
{
	struct sample sample;
	int ret = sampler_take(&lun->sampler, &sample);

	if (ret > 0)
		ret = survey_add(survey, lun, &sample);
	sample_release(&sample);
	return ret;
}

/* Takes a round of samples in each of the shortest of the LUNs' periods. */
int observe_live(struct survey *survey, u64 duration_ms)
{
	u64 next_ns = now_ns(), start_ns = next_ns;

	if (isatty(STDERR_FILENO))
		say("observing for %g s", (double)duration_ms / MSEC_PER_SEC);
	for (;;) {
		u64 period_ms = U64_MAX, time_ns;

		for_each_lun(lun, survey) {
			if (sample_once(survey, lun))
				return -1;
			period_ms = min(period_ms, lun->sampler.period_ms);
		}
		time_ns = now_ns();
		next_ns = max(next_ns + period_ms * NSEC_PER_MSEC, time_ns);
		if ((next_ns - start_ns) / NSEC_PER_MSEC > duration_ms)
			return 0;
		sleep_ns(next_ns - time_ns);
	}
}

struct replay {
	struct survey *survey;
	struct lun *lun;
};

static int take(void *context, struct sample *sample)
{
	struct replay *replay = context;

	return survey_add(replay->survey, replay->lun, sample);
}

static int replay_all(struct survey *survey, struct history *history,
		      struct recording *recordings, u64 window_ms)
{
	const struct excerpt all = { .to_ms = U64_MAX };
	u64 last_ms = 0, now_ms = wall_clock_ms();

	for (u32 i = 0; i < survey->nr_luns; i++) {
		if (history_find_region(history, lun_name(&survey->luns[i]),
					&recordings[i]))
			return -1;
		last_ms = max(last_ms, recordings[i].last_ms);
	}
	survey->since_ms = last_ms - min(last_ms, window_ms);
	if (now_ms > last_ms + OLD_HOURS * MSEC_PER_HOUR)
		survey_warn(survey, "The last sample is %llu hours old.",
			    (now_ms - last_ms) / MSEC_PER_HOUR);
	for (u32 i = 0; i < survey->nr_luns; i++) {
		struct replay replay = { survey, &survey->luns[i] };

		/* It would look idle, and be sent everything. */
		if (recordings[i].last_ms < survey->since_ms)
			return fail(
				"%s has no samples of %s within --window of its end",
				history->path, lun_name(replay.lun));
		if (history_replay(history, &recordings[i], all, take, &replay))
			return -1;
	}
	return 0;
}

/* The LUNs are modelled on all of it, and the workloads on its last part. */
int observe_history(struct survey *survey, const char *path, u64 window_ms)
{
	struct recording *recordings = xcalloc(survey->nr_luns,
					       sizeof(*recordings));
	struct history history;
	int ret = history_open(&history, path);

	if (!ret)
		ret = replay_all(survey, &history, recordings, window_ms);
	history_close(&history);
	free(recordings);
	return ret;
}
