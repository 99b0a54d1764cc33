/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The moving average of what a LUN delivers. */
#ifndef SRPCTL_AVERAGE_H
#define SRPCTL_AVERAGE_H

#include "core/base/limits.h"

/* As in the paper. */
#define AVERAGE_SAMPLES 10

/* Newest first, and a period or more apart. Start from zero. */
struct average {
	struct {
		u64 taken_ns, bytes_sec;
	} samples[AVERAGE_SAMPLES];
};

u64 average_add(struct average *average, const char *shared_as, u64 bytes_sec,
		u64 period_ns);

#endif
