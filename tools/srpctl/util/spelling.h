/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Finds the word that was probably meant. */
#ifndef SRPCTL_SPELLING_H
#define SRPCTL_SPELLING_H

#include "core/base/limits.h"

struct spelling {
	const char *word; /* as written */
	const char *best; /* NULL until something close is offered */
	size_t distance;
};

void spelling_offer(struct spelling *spelling, const char *known);

#endif
