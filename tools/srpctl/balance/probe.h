/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Timing the LUNs that were too quiet to show how fast they are. */
#ifndef SRPCTL_PROBE_H
#define SRPCTL_PROBE_H

#include "balance/survey.h"

int probe_quiet_luns(struct survey *survey);

#endif
