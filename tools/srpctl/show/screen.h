/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Drawing lines with curses. */
#ifndef SRPCTL_SCREEN_H
#define SRPCTL_SCREEN_H

#define NCURSES_NOMACROS
#include <curses.h>

#include "util/terminal.h"

int screen_open(void);
struct terminal screen_terminal(void);
void draw_line(int row, const char *line, int attributes);

#endif
