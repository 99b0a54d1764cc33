/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_UNICODE_H
#define SRPCTL_UNICODE_H

#include "core/base/limits.h"

static inline bool utf8_continues(char byte)
{
	return (byte & 0xc0) == 0x80;
}

size_t utf8_decode(const char *text, u32 *code);
char *plain_text(const char *bytes);
void print_plain(const char *prefix, const char *bytes);

#endif
