/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Where a setting was read, for messages about it. */
#ifndef SRPCTL_ORIGIN_H
#define SRPCTL_ORIGIN_H

#include "util/message.h"

struct origin {
	const char *file;
	u32 line; /* 0 for the whole file */
};

#define say_from(origin, ...) say_at((origin).file, (origin).line, __VA_ARGS__)
#define fail_from(origin, ...) (say_from(origin, __VA_ARGS__), -1)
#define leave_out(origin, fmt, ...) \
	say_from(origin, "not carried over: " fmt, __VA_ARGS__)

#endif
