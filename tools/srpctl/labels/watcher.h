/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one process that keeps the names current, and how others see that it does. */
#ifndef SRPCTL_WATCHER_H
#define SRPCTL_WATCHER_H

#include "labels/names.h"

/* A file in flux waits one more round, and still takes effect within 5 s. */
#define WATCH_ROUND_NS (2 * NSEC_PER_SEC)

enum watcher_state {
	WATCHER_ABSENT,
	WATCHER_STUCK,
	WATCHER_AT_WORK
};

int watcher_run(struct names *names);
enum watcher_state watcher_state(char **complaints);

#endif
