// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * There is no daemon to take samples, and one alone is noisy. So the srpctl
 * processes of a machine pool theirs, which gives the most history when
 * transfers arrive thick and fast.
 */
#include <unistd.h>

#include "place/average.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/lockfile.h"
#include "util/message.h"

/* A transfer that waits takes one at least every other period. */
#define MAX_AGE_PERIODS (2ULL * AVERAGE_SAMPLES)

/* Within a period of the last sample, this only brings that up to date. */
static u64 add(struct average *average, u64 bytes_sec, u64 period_ns)
{
	u64 now = now_ns(), sum = bytes_sec, count = 1;

	if (now - average->samples[0].taken_ns >= period_ns) {
		memmove(average->samples + 1, average->samples,
			sizeof(average->samples) - sizeof(*average->samples));
		average->samples[0].taken_ns = now;
	}
	average->samples[0].bytes_sec = bytes_sec;
	for (; count < AVERAGE_SAMPLES; count++) {
		u64 taken_ns = average->samples[count].taken_ns;

		if (!taken_ns || now - taken_ns > MAX_AGE_PERIODS * period_ns)
			break;
		sum += average->samples[count].bytes_sec;
	}
	return sum / count;
}

/* Returns the mean. With a name in @shared_as, it pools the samples if it can. */
u64 average_add(struct average *average, const char *shared_as, u64 bytes_sec,
		u64 period_ns)
{
	char *path = shared_as ? xasprintf(RUN_DIR "/%s.samples", shared_as) :
				 NULL;
	int fd = path ? lockfile_take(path) : -1;
	struct average pooled;
	u64 mean;

	if (fd >= 0 && read(fd, &pooled, sizeof(pooled)) == sizeof(pooled))
		*average = pooled;
	mean = add(average, bytes_sec, period_ns);
	if (fd >= 0) {
		if (pwrite(fd, average, sizeof(*average), 0) < 0)
			say("warning: cannot write to %s: %m", path);
		close(fd);
	}
	free(path);
	return mean;
}
