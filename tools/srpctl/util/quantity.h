/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Times and sizes with their units, as in "90s" and "1.5T". */
#ifndef SRPCTL_QUANTITY_H
#define SRPCTL_QUANTITY_H

#include "core/base/limits.h"

#define TIME_FORM "a time with its unit: ms, s, m, h or d"
#define SIZE_FORM "a number of bytes, which K, M, G or T may follow"

#define MSEC_PER_SEC 1000ULL
#define MSEC_PER_HOUR (3600 * MSEC_PER_SEC)
#define MSEC_PER_DAY (24 * MSEC_PER_HOUR)

bool parse_time(const char *text, u64 *ms);
bool parse_size(const char *text, u64 *bytes);

struct size_text {
	char text[sizeof("16777216.0T")];
};

struct size_text size_text(u64 bytes);

#endif
