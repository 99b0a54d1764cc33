/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The one place where a file that a person saved becomes text. */
#ifndef SRPCTL_TEXTFILE_H
#define SRPCTL_TEXTFILE_H

#include "core/base/limits.h"

/* The --encoding option, for a command's table of flags. */
#define ENCODING_FLAG(variable)                                        \
	{                                                              \
		.name = "encoding", .argument = "NAME",                \
		.help = "The code page of a file that is not Unicode", \
		.text = &(variable),                                   \
	}

char *read_to_end(int fd, size_t limit, size_t *len);
char *read_system_file(const char *directory, const char *name);
int file_replace(const char *path, void (*print)(FILE *, const void *),
		 const void *data);
char *file_draft(const char *text);
char *textfile_read(const char *path, const char *encoding);

#endif
