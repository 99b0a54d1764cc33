/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_COMMIT_H
#define SRPCTL_COMMIT_H

#include "region/log_read.h"

/* Another writer came first, and nothing of this change is in force. */
#define COMMIT_OVERTAKEN 1

int commit_read_base(const struct region *region, struct stored *stored);
int commit(const struct region *region, struct stored *stored, struct log *log,
	   struct revision *revision);
int commit_pause(int attempt);

#endif
