// SPDX-License-Identifier: GPL-2.0-or-later
#include <signal.h>
#include <sys/stat.h>

#include "balance/history.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/message.h"
#include "util/quantity.h"

static const char default_output[] = STATE_DIRECTORY "/history.db";
static const char *output = default_output;
static u64 interval_ms = 30 * MSEC_PER_SEC, duration_ms;
static u64 max_bytes = 256 << 20;

struct channel {
	struct sampler sampler;
	bool failing;
};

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

static int keep_recording(struct history *history, struct channel *channels)
{
	u64 next_ms = now_ns() / NSEC_PER_MSEC;
	u64 end_ms = duration_ms ? next_ms + duration_ms : U64_MAX;
	sigset_t signals;

	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	do {
		for (struct channel *at = channels; at->sampler.path; at++) {
			if (record_one(history, at))
				return -1;
		}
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
	struct channel *channels;
	u32 count = 0;
	int ret;

	for (; regions[count]; count++) {
		if (check_readable(regions[count]))
			return -1;
	}
	channels = xcalloc(count + 1, sizeof(*channels));
	for (u32 i = 0; i < count; i++)
		channels[i].sampler.path = regions[i];
	if (output == default_output)
		mkdir(STATE_DIRECTORY, 0755);
	ret = history_create(&history, output, max_bytes) ?:
		      keep_recording(&history, channels);
	history_close(&history);
	free(channels);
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
		.help = "The history (default: " STATE_DIRECTORY "/history.db)",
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
	.summary = "Keep a history of the LUNs' workloads, for balance",
	.details =
		"Samples every workload of every host on each REGION, and appends to an SQLite\n"
		"database. One host is enough. A kill loses at most the sample in hand.",
	.example = "srpctl record /dev/gold/srp /dev/silver/srp",
	.operands = { "REGION..." },
	.flags = flags,
	.check = check_record,
	.run = run_record,
};
