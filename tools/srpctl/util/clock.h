/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_CLOCK_H
#define SRPCTL_CLOCK_H

#include <time.h>

#include "core/base/limits.h"

static inline u64 now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

static inline void sleep_ns(u64 ns)
{
	struct timespec left = {
		.tv_sec = (time_t)(ns / NSEC_PER_SEC),
		.tv_nsec = (long)(ns % NSEC_PER_SEC),
	};

	while (nanosleep(&left, &left) && errno == EINTR)
		;
}

#endif
