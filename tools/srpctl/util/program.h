/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Runs another program, with no shell, and waits for it. */
#ifndef SRPCTL_PROGRAM_H
#define SRPCTL_PROGRAM_H

#include "core/base/limits.h"

int program_run(char *const *argv, char **output);
int program_run_aloud(char *const *argv);

#endif
