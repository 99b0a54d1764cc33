// SPDX-License-Identifier: GPL-2.0-or-later
#include "core/region/ondisk.h"
#include "util/alloc.h"

void out_of_memory(void)
{
	fputs("srpctl: out of memory\n", stderr);
	exit(EXIT_FAILURE);
}

void *xcalloc(size_t count, size_t size)
{
	return must(calloc(count ? count : 1, size));
}

/* Zeroed whole blocks, aligned for direct IO, with a zero byte past @bytes. */
void *xblocks(size_t bytes)
{
	size_t size = round_up(bytes + 1, SRP_BLOCK);

	return memset(must(aligned_alloc(SRP_BLOCK, size)), 0, size);
}

/* Makes room for one more in an array that has only ever grown this way. */
void *xgrow(void *array, size_t count, size_t size)
{
	bool full = !(count & (count - 1));

	return full ? must(reallocarray(array, count ? 2 * count : 1, size)) :
		      array;
}

char *xvasprintf(const char *fmt, va_list args)
{
	char *text;

	if (vasprintf(&text, fmt, args) < 0)
		out_of_memory();
	return text;
}

char *xasprintf(const char *fmt, ...)
{
	va_list args;
	char *text;

	va_start(args, fmt);
	text = xvasprintf(fmt, args);
	va_end(args);
	return text;
}

FILE *text_open(struct text_stream *stream)
{
	stream->file = must(open_memstream(&stream->text, &stream->len));
	return stream->file;
}

/* Returns the text, to be freed. */
char *text_close(struct text_stream *stream)
{
	if (ferror(stream->file) || fclose(stream->file))
		out_of_memory();
	return stream->text;
}
