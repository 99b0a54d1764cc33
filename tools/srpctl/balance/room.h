/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Whether a LUN has the space and the reservable IOPS for what is sent to it. */
#ifndef SRPCTL_ROOM_H
#define SRPCTL_ROOM_H

#include "balance/survey.h"

void room_ask_lvm(struct survey *survey);
const char *room_lacking(const struct survey *survey,
			 const struct workload *newcomer);

#endif
