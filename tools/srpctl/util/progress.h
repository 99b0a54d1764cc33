/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A bar on standard error, if that is a terminal. */
#ifndef SRPCTL_PROGRESS_H
#define SRPCTL_PROGRESS_H

#include "core/base/limits.h"

__printf(3, 4) void progress_show(u32 step, u32 nr_steps, const char *fmt, ...);
void progress_clear(void);

#endif
