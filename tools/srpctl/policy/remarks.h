/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The errors and the doubtful lines of one policy. */
#ifndef SRPCTL_REMARKS_H
#define SRPCTL_REMARKS_H

#include "core/base/limits.h"

struct remark {
	u32 line; /* 0 if no one line is to blame */
	u32 order; /* in which it was made */
	bool error;
	char *text;
};

/* Start from zero. */
struct remarks {
	struct remark *all;
	u32 nr, nr_errors;
};

__printf(4, 5) void remark(struct remarks *remarks, u32 line, bool error,
			   const char *fmt, ...);
void remarks_sort(struct remarks *remarks);
void remarks_drop_known(struct remarks *remarks, struct remarks *known);
void remarks_say(const struct remarks *remarks, const char *path);
void remarks_release(struct remarks *remarks);

#define remark_error(remarks, line, ...) \
	remark(remarks, line, true, __VA_ARGS__)
#define remark_doubt(remarks, line, ...) \
	remark(remarks, line, false, __VA_ARGS__)

#endif
