// SPDX-License-Identifier: GPL-2.0-or-later
#include <signal.h>
#include <sys/stat.h>

#include "balance/history.h"
#include "sys/domain.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/message.h"
#include "util/quantity.h"

static const char default_output[] = DEFAULT_HISTORY;
static const char *output = default_output;
static u64 interval_ms = 30 * MSEC_PER_SEC, duration_ms;
static u64 max_bytes = 256 << 20;

struct channel {
	struct sampler sampler;
	bool failing;
};

struct channels {
	struct channel *all; /* they own their paths */
	u32 nr;
	bool local; /* they are whichever disks use srp here */
};

static struct channel *channel_for(struct channels *channels, const char *path)
{
	for (u32 i = 0; i < channels->nr; i++) {
		if (!strcmp(channels->all[i].sampler.path, path))
			return &channels->all[i];
	}
	channels->all = xgrow(channels->all, channels->nr,
			      sizeof(*channels->all));
	channels->all[channels->nr] = (struct channel){
		.sampler = { .path = must(strdup(path)), .whole = true },
	};
	return &channels->all[channels->nr++];
}

/* A LUN that cannot be read is told of once, and must not stop the others. */
static int record_one(struct history *history, struct channel *channel)
{
	const char *path = channel->sampler.path;
	struct sample sample;
	char *failure = NULL;
	int taken, ret = 0;

	say_into(&failure);
	taken = sampler_take(&channel->sampler, &sample);
	say_into(NULL);
	if (taken < 0 && !channel->failing)
		say("%s; trying again at each interval", failure);
	if (taken >= 0 && channel->failing)
		say("%s can be read again", path);
	channel->failing = taken < 0;
	if (taken > 0)
		ret = history_append(history, path, &sample);
	sample_release(&sample);
	free(failure);
	return ret;
}

static int record_all(struct history *history, struct channels *channels)
{
	u32 count = 0;
	struct queue *queues = channels->local ? domain_queues(&count) : NULL;
	int ret = 0;

	for (u32 i = 0; !ret && i < count; i++)
		ret = record_one(history,
				 channel_for(channels, queues[i].path));
	for (u32 i = 0; !ret && !channels->local && i < channels->nr; i++)
		ret = record_one(history, &channels->all[i]);
	free(queues);
	return ret;
}

/* Returns whether one of the blocked @signals came first. */
static bool interrupted(const sigset_t *signals, u64 until_ms)
{
	u64 left_ms = until_ms - min(until_ms, now_ns() / NSEC_PER_MSEC);
	struct timespec left = {
		.tv_sec = (time_t)(left_ms / MSEC_PER_SEC),
		.tv_nsec = (long)(left_ms % MSEC_PER_SEC) * NSEC_PER_MSEC,
	};

	return sigtimedwait(signals, NULL, &left) > 0;
}

static int keep_recording(struct history *history, struct channels *channels)
{
	u64 next_ms = now_ns() / NSEC_PER_MSEC;
	u64 end_ms = duration_ms ? next_ms + duration_ms : U64_MAX;
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	do {
		if (record_all(history, channels))
			return -1;
		next_ms = max(next_ms + interval_ms, now_ns() / NSEC_PER_MSEC);
	} while (next_ms <= end_ms && !interrupted(&signals, next_ms));
	return 0;
}

/* A mistyped name should fail now, not be tried for ever. */
static int check_readable(const char *path)
{
	struct sampler sampler = { .path = path };
	struct sample sample;
	int ret = sampler_take(&sampler, &sample);

	sample_release(&sample);
	return min(ret, 0);
}

static int run_record(char *const *regions)
{
	struct history history;
	struct channels channels = { .local = !*regions };
	int ret;

	for (char *const *path = regions; *path; path++) {
		if (check_readable(*path))
			return -1;
	}
	for (; *regions; regions++)
		channel_for(&channels, *regions);
	if (output == default_output)
		mkdir(STATE_DIRECTORY, 0755);
	ret = history_create(&history, output, max_bytes) ?:
		      keep_recording(&history, &channels);
	history_close(&history);
	while (channels.nr)
		free((char *)channels.all[--channels.nr].sampler.path);
	free(channels.all);
	return ret;
}

static int check_record(void)
{
	if (!interval_ms)
		return fail("--interval must be at least 1ms");
	if (max_bytes < MIN_HISTORY_BYTES)
		return fail("--max-size must be at least %lluK",
			    MIN_HISTORY_BYTES >> 10);
	return 0;
}

static const struct flag flags[] = {
	{
		.name = "output",
		.argument = "FILE",
		.help = "The history (default: " DEFAULT_HISTORY ")",
		.text = &output,
	},
	{
		.name = "interval",
		.argument = "TIME",
		.help = "Between samples (default: 30s)",
		.time_ms = &interval_ms,
	},
	{
		.name = "duration",
		.argument = "TIME",
		.help = "Stop after this long, instead of at a signal",
		.time_ms = &duration_ms,
	},
	{
		.name = "max-size",
		.argument = "SIZE",
		.help = "Drop the oldest samples to stay within this (default: 256M)",
		.bytes = &max_bytes,
	},
	{},
};

const struct command record_command = {
	.name = "record",
	.summary = "Keep a history of the LUNs' workloads, for why and balance",
	.details =
		"Samples every workload of every host on each REGION, and appends to an SQLite\n"
		"database. One host is enough. A kill loses at most the sample in hand.\n"
		"With no REGION it follows all that use srp here, as srp-record.service does.",
	.example = "srpctl record /dev/gold/srp /dev/silver/srp",
	.operands = { "[REGION]..." },
	.flags = flags,
	.check = check_record,
	.run = run_record,
};
