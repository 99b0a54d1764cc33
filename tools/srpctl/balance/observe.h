/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Fills a survey with samples: live, or from a history. */
#ifndef SRPCTL_OBSERVE_H
#define SRPCTL_OBSERVE_H

#include "balance/survey.h"

int observe_live(struct survey *survey, u64 duration_ms);
int observe_history(struct survey *survey, const char *path, u64 window_ms);

#endif
