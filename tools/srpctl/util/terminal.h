/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The size and the colours of the terminal, and text that fits it. */
#ifndef SRPCTL_TERMINAL_H
#define SRPCTL_TERMINAL_H

#include "core/base/limits.h"

#define PAINT_OFF "\033[0m"
#define PAINT_RED "\033[31m"
#define PAINT_YELLOW "\033[33m"

struct terminal {
	int columns, lines;
	bool colour;
};

bool terminal_find(struct terminal *terminal);
int text_width(const char *text, size_t len);
int count_lines(const char *text);
void print_wrapped(FILE *out, const struct terminal *terminal,
		   const char *paint, const char *bytes);

#endif
