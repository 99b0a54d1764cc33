// SPDX-License-Identifier: GPL-2.0-or-later
#include <limits.h>
#include <wchar.h>

#include "show/screen.h"
#include "util/message.h"

/* So that Escape is not slow to be told from an arrow key. */
#define ESCAPE_MS 50

/* By the number of their colour pair. */
static const struct {
	const char *sequence;
	short colour;
} paints[] = {
	{ PAINT_OFF, -1 },
	{ PAINT_RED, COLOR_RED },
	{ PAINT_YELLOW, COLOR_YELLOW },
};

/* endwin() closes it. */
int screen_open(void)
{
	if (!newterm(NULL, stdout, stdin))
		return fail("cannot drive a terminal of type '%s'; set TERM",
			    getenv("TERM") ?: "");
	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, true);
	set_escdelay(ESCAPE_MS);
	if (!screen_terminal().colour)
		return 0;
	start_color();
	use_default_colors();
	for (size_t pair = 1; pair < ARRAY_SIZE(paints); pair++)
		init_pair((short)pair, paints[pair].colour, -1);
	return 0;
}

struct terminal screen_terminal(void)
{
	struct terminal terminal;

	terminal_find(&terminal);
	return (struct terminal){ COLS, LINES,
				  terminal.colour && has_colors() };
}

/* Takes up the colour that @line starts with, if any. Returns its length. */
static size_t take_paint(const char *line)
{
	for (size_t pair = 0; pair < ARRAY_SIZE(paints); pair++) {
		size_t len = strlen(paints[pair].sequence);

		if (!strncmp(line, paints[pair].sequence, len)) {
			color_set((short)pair, NULL);
			return len;
		}
	}
	return 0;
}

/* Draws as much of @line as fits, across the whole of @row. */
void draw_line(int row, const char *line, int attributes)
{
	mbstate_t state = {};
	int column = 0;

	attrset(attributes);
	mvhline(row, 0, ' ' | attributes, COLS);
	for (size_t len; *line; line += len) {
		wchar_t wide;

		len = take_paint(line);
		if (len)
			continue;
		len = mbrtowc(&wide, line, strlen(line), &state);
		if (len > MB_LEN_MAX || wcwidth(wide) < 0) {
			state = (mbstate_t){};
			wide = '?';
			len = 1;
		}
		column += wcwidth(wide);
		if (column > COLS)
			break;
		addnwstr(&wide, 1);
	}
}
