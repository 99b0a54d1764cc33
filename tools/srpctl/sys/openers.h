/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The processes that have a device or a file open. */
#ifndef SRPCTL_OPENERS_H
#define SRPCTL_OPENERS_H

#include <stdbool.h>

char *opener_of(int fd, bool writers_only);

#endif
