// SPDX-License-Identifier: GPL-2.0-or-later
#include <sys/ioctl.h>
#include <unistd.h>
#include <wchar.h>

#include "util/terminal.h"
#include "util/unicode.h"

static bool is_set(const char *name)
{
	const char *value = getenv(name);

	return value && *value;
}

/* Returns whether standard output is one. If not, @terminal is the usual size. */
bool terminal_find(struct terminal *terminal)
{
	bool found = isatty(STDOUT_FILENO);
	struct winsize size = {};

	ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
	*terminal = (struct terminal){
		.columns = size.ws_col ?: 80,
		.lines = size.ws_row ?: 24,
		.colour = found && !is_set("NO_COLOR") &&
			  strcmp(getenv("TERM") ?: "dumb", "dumb") != 0,
	};
	return found;
}

/* The columns that the first @len bytes take. */
int text_width(const char *text, size_t len)
{
	int width = 0;

	for (const char *at = text; at < text + len;) {
		u32 code = '?';

		at += utf8_decode(at, &code) ?: 1;
		width += wcwidth((wchar_t)code) < 0 ? 1 :
						      wcwidth((wchar_t)code);
	}
	return width;
}

int count_lines(const char *text)
{
	int count = 0;

	for (; *text; text++)
		count += *text == '\n';
	return count;
}

/* How much of @text goes on a line: whole words, unless the first is too long. */
static size_t fitting_bytes(const char *text, int columns)
{
	size_t len = 0, words = 0;

	while (text[len]) {
		size_t next = len + 1;

		while (utf8_continues(text[next]))
			next++;
		if (text[len] == ' ')
			words = len;
		if (len && text_width(text, next) > columns)
			return words ?: len;
		len = next;
	}
	return len;
}

/* One paragraph. Spaces at its start begin every line. @paint may be NULL. */
void print_wrapped(FILE *out, const struct terminal *terminal,
		   const char *paint, const char *bytes)
{
	bool painted = paint && terminal->colour;
	int indent = (int)strspn(bytes, " ");
	char *text = plain_text(bytes + indent);

	for (const char *at = text; *at; at += strspn(at, " ")) {
		size_t len = fitting_bytes(at, terminal->columns - indent);

		fprintf(out, "%*s%s%.*s%s\n", indent, "", painted ? paint : "",
			(int)len, at, painted ? PAINT_OFF : "");
		at += len;
	}
	free(text);
}
