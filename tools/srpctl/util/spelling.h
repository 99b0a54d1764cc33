/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Words: their case, their plural, and which one was probably meant. */
#ifndef SRPCTL_SPELLING_H
#define SRPCTL_SPELLING_H

#include "core/base/limits.h"

struct spelling {
	const char *word; /* as written */
	const char *best; /* NULL until something close is offered */
	size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *known);
char *recase(char *word, int (*convert)(int));

static inline const char *plural(u32 count)
{
	return count == 1 ? "" : "s";
}

#endif
