/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Round robin across runs of srpctl, whose candidates may differ. */
#ifndef SRPCTL_TURNS_H
#define SRPCTL_TURNS_H

#include "place/candidate.h"

int turns_take(const char *path, struct candidate *luns, u32 count,
	       struct candidate **chosen);

#endif
