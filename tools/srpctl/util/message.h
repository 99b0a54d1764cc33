/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Messages on standard error. They take %m, and any bytes in a %s. */
#ifndef SRPCTL_MESSAGE_H
#define SRPCTL_MESSAGE_H

#include "core/base/limits.h"

__printf(1, 2) void say(const char *fmt, ...);
/* Starts with "FILE:LINE: ", or with "FILE: " if @line is 0. */
__printf(3, 4) void say_at(const char *file, u32 line, const char *fmt, ...);
void say_into(char **latest);

/* A function that fails says why, and its callers only pass the -1 on. */
#define fail(...) (say(__VA_ARGS__), -1)
#define fail_at(...) (say_at(__VA_ARGS__), -1)

#endif
