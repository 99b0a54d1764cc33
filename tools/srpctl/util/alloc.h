/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Allocation that ends the program rather than fail. */
#ifndef SRPCTL_ALLOC_H
#define SRPCTL_ALLOC_H

#include "core/base/limits.h"

_Noreturn void out_of_memory(void);
void *xcalloc(size_t count, size_t size);
void *xblocks(size_t bytes);
void *xgrow(void *array, size_t count, size_t size);
__printf(1, 0) char *xvasprintf(const char *fmt, va_list args);
__printf(1, 2) char *xasprintf(const char *fmt, ...);

/* A stream into a text that grows as needed. */
struct text_stream {
	FILE *file;
	char *text;
	size_t len;
};

FILE *text_open(struct text_stream *stream);
char *text_close(struct text_stream *stream);

/* For what a library allocates. */
static inline void *must(void *memory)
{
	if (!memory)
		out_of_memory();
	return memory;
}

#endif
