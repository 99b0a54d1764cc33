/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Times of day, as people type and read them, in the local time zone. */
#ifndef SRPCTL_MOMENT_H
#define SRPCTL_MOMENT_H

#include "core/base/limits.h"

#define MOMENT_FORM \
	"a time such as 03:00 or '2027-01-31 03:00', or how long ago, such as 2h"

struct moment_text {
	char text[sizeof("2027-01-31 03:00:00")];
};

/* Where the time of day starts in that. */
#define MOMENT_CLOCK sizeof("2027-01-31")

bool parse_moment(const char *text, u64 now_ms, u64 *ms);
struct moment_text moment_text(u64 ms);

#endif
