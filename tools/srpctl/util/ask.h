/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Questions for the person at the terminal. */
#ifndef SRPCTL_ASK_H
#define SRPCTL_ASK_H

#include <stdbool.h>

bool can_ask(void);
bool ask(const char *question, bool presumed);

#endif
