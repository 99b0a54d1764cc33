// SPDX-License-Identifier: GPL-2.0-or-later
#define NCURSES_NOMACROS
#include <curses.h>
#include <unistd.h>
#include <wchar.h>

#include "show/feed.h"
#include "show/top_view.h"
#include "sys/elevator.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/message.h"

/* How soon a new snapshot is noticed. */
#define TICK_MS 100
/* Figures this much older than the interval are marked as old. */
#define STALE_NS (5 * NSEC_PER_SEC)

static const char *sort_name = "charged";
static u64 interval_ms = 1000;
static struct view view;

struct screen_state {
	struct snapshot *shown; /* the last good one */
	char *failure; /* of any since */
	u64 shown_ns;
	int first_row, page_rows;
};

/* Draws as much of @line as fits, across the whole of @row. */
static void draw_line(int row, const char *line, int attributes)
{
	mbstate_t state = {};
	int column = 0;

	attrset(attributes);
	mvhline(row, 0, ' ' | attributes, COLS);
	while (*line) {
		wchar_t wide;
		size_t len = mbrtowc(&wide, line, strlen(line), &state);

		if (len > MB_LEN_MAX || wcwidth(wide) < 0) {
			state = (mbstate_t){};
			wide = '?';
			len = 1;
		}
		column += wcwidth(wide);
		if (column > COLS)
			break;
		addnwstr(&wide, 1);
		line += len;
	}
}

/* Returns the row below it. */
static int draw_heading(const struct screen_state *state, u64 stale_seconds)
{
	char *text = view_heading(&state->shown->cluster), *rest = text;
	int row = 0;

	if (state->failure || stale_seconds) {
		char *notice =
			state->failure ?
				xasprintf("Not current: %s", state->failure) :
				xasprintf("Not current: nothing new for %llu s",
					  stale_seconds);

		draw_line(row++, notice, A_BOLD);
		free(notice);
	}
	while (rest && *rest && row < LINES / 3)
		draw_line(row++, strsep(&rest, "\n"), A_NORMAL);
	free(text);
	return row + 1;
}

static void draw_table(struct screen_state *state, int row)
{
	char *text = view_table(&view, &state->shown->cluster, COLS),
	     *rest = text;
	int count = 0;

	for (const char *at = text; *at; at++)
		count += *at == '\n';
	draw_line(row++, *text ? strsep(&rest, "\n") : "Nothing is active.",
		  A_REVERSE);
	state->page_rows = max(LINES - 1 - row, 1);
	state->first_row = max(min(state->first_row, count - state->page_rows),
			       0);
	for (int i = 0; rest && row < LINES - 1; i++) {
		const char *line = strsep(&rest, "\n");

		if (i >= state->first_row)
			draw_line(row++, line, A_NORMAL);
	}
	free(text);
}

static void draw(struct screen_state *state, u64 stale_seconds)
{
	char *keys =
		xasprintf("< > sort: %s%s   r reverse   t %s   h %s   q quit",
			  view_sort_names[view.sort],
			  view.reverse ? ", reversed" : "",
			  view.flat ? "tree" : "flat",
			  view.hosts ? "workloads" : "hosts");

	erase();
	draw_table(state, draw_heading(state, stale_seconds));
	draw_line(LINES - 1, keys, A_REVERSE);
	refresh();
	free(keys);
}

static void take_key(struct screen_state *state, int key)
{
	switch (key) {
	case '<':
	case KEY_LEFT:
		view.sort = (view.sort + NR_NODE_COLUMNS - 1) % NR_NODE_COLUMNS;
		break;
	case '>':
	case KEY_RIGHT:
		view.sort = (view.sort + 1) % NR_NODE_COLUMNS;
		break;
	case 'r':
		view.reverse = !view.reverse;
		break;
	case 't':
		view.flat = !view.flat;
		break;
	case 'h':
		view.hosts = !view.hosts;
		break;
	case KEY_UP:
		state->first_row--;
		break;
	case KEY_DOWN:
		state->first_row++;
		break;
	case KEY_PPAGE:
		state->first_row -= state->page_rows;
		break;
	case KEY_NPAGE:
		state->first_row += state->page_rows;
		break;
	}
}

static bool take_snapshot(struct screen_state *state)
{
	struct snapshot *next = feed_next();

	if (!next)
		return false;
	free(state->failure);
	state->failure = next->failure;
	next->failure = NULL;
	if (state->failure) {
		snapshot_free(next);
	} else {
		snapshot_free(state->shown);
		state->shown = next;
		state->shown_ns = now_ns();
	}
	return true;
}

static void interact(struct screen_state *state)
{
	u64 drawn_seconds = U64_MAX;
	int key = ERR;

	cbreak();
	noecho();
	curs_set(0);
	keypad(stdscr, true);
	timeout(TICK_MS);
	/* A terminal that has hung up is one no longer. */
	for (; key != 'q' && isatty(STDIN_FILENO); key = getch()) {
		bool fresh = take_snapshot(state);
		u64 age_ns = now_ns() - state->shown_ns;
		u64 stale_seconds = age_ns > interval_ms * NSEC_PER_MSEC +
							    STALE_NS ?
					    age_ns / NSEC_PER_SEC :
					    0;

		take_key(state, key);
		if (fresh || key != ERR || stale_seconds != drawn_seconds)
			draw(state, stale_seconds);
		drawn_seconds = stale_seconds;
	}
}

static int watch(const char *path)
{
	struct screen_state state = { .shown = snapshot_take(path) };
	const char *terminal = getenv("TERM");
	int ret = -1;

	state.shown_ns = now_ns();
	if (state.shown->failure) {
		say("%s", state.shown->failure);
	} else if (!newterm(NULL, stdout, stdin)) {
		say("cannot drive a terminal of type '%s'; set TERM",
		    terminal ? terminal : "");
	} else {
		ret = feed_start(path, interval_ms * NSEC_PER_MSEC);
		if (!ret)
			interact(&state);
		endwin();
	}
	snapshot_free(state.shown);
	free(state.failure);
	return ret;
}

static int run_top(char *const *operands)
{
	struct queue *queues;
	u32 count;
	int ret;

	if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		return fail(
			"top needs a terminal; 'srpctl status' prints the same once");
	if (operands[0])
		return watch(operands[0]);
	queues = elevator_queues(&count);
	if (count == 1)
		ret = watch(queues->path);
	else
		ret = fail("%u disks use srp here; name the REGION to watch",
			   count);
	free(queues);
	return ret;
}

static int check_sort(void)
{
	for (view.sort = 0; view.sort < NR_NODE_COLUMNS; view.sort++) {
		if (!strcasecmp(sort_name, view_sort_names[view.sort]))
			return 0;
	}
	return fail(
		"there is no column '%s' to sort by; 'srpctl top --help' lists them",
		sort_name);
}

static const struct flag flags[] = {
	{
		.name = "sort",
		.argument = "COLUMN",
		.help = "The column to sort by (default: charged)",
		.text = &sort_name,
	},
	{
		.name = "flat",
		.help = "List the workloads without their pools",
		.set = &view.flat,
	},
	{
		.name = "interval-ms",
		.argument = "N",
		.help = "The pause between readings (default: 1000)",
		.number = &interval_ms,
		.min = 50,
		.max = 3600000,
	},
	{},
};

const struct command top_command = {
	.name = "top",
	.summary = "Watch the cluster live",
	.details =
		"Shows what 'srpctl status' does, kept current and sorted. REGION may be left out\n"
		"if one disk uses srp. Keys: < and > choose the column, r reverses, t switches\n"
		"between tree and list, h shows the hosts, up and down scroll, q quits.\n\n"
		"Columns: name host reservation limit shares demand entitled charged raw queued device verdict",
	.example = "srpctl top /dev/san/srp --sort queued",
	.operands = { "[REGION]" },
	.flags = flags,
	.check = check_sort,
	.run = run_top,
};
