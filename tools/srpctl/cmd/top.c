// SPDX-License-Identifier: GPL-2.0-or-later
#define NCURSES_NOMACROS
#include <curses.h>
#include <unistd.h>
#include <wchar.h>

#include "show/feed.h"
#include "show/top_view.h"
#include "sys/domain.h"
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
static u32 nr_regions, shown_region;

/* One for each region. */
struct screen_state {
	const char *path;
	struct feed *feed;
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

	if (nr_regions > 1) {
		char *title = xasprintf("%s (%u of %u; n shows the next)",
					state->path, shown_region + 1,
					nr_regions);

		draw_line(row++, title, A_BOLD);
		free(title);
	}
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
	const char *empty = view.luns ? "This host has no LUN under it." :
					"Nothing is active.";
	int count = 0;

	for (const char *at = text; *at; at++)
		count += *at == '\n';
	draw_line(row++, *text ? strsep(&rest, "\n") : empty, A_REVERSE);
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
	char *keys = xasprintf(
		"< > sort: %s%s   r reverse   t %s   h %s   l LUNs   q quit",
		view_sort_names[view.sort], view.reverse ? ", reversed" : "",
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
		view.luns = false;
		break;
	case 'l':
		view.luns = !view.luns;
		break;
	case 'n':
		shown_region = (shown_region + 1) % nr_regions;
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
	struct snapshot *next = feed_next(state->feed);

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

static u64 stale_seconds_of(const struct screen_state *state)
{
	u64 age_ns = now_ns() - state->shown_ns;

	return age_ns > interval_ms * NSEC_PER_MSEC + STALE_NS ?
		       age_ns / NSEC_PER_SEC :
		       0;
}

static void interact(struct screen_state *states)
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
		struct screen_state *state;
		u64 stale_seconds;
		bool fresh;

		take_key(&states[shown_region], key);
		state = &states[shown_region];
		fresh = take_snapshot(state);
		stale_seconds = stale_seconds_of(state);
		if (fresh || key != ERR || stale_seconds != drawn_seconds)
			draw(state, stale_seconds);
		drawn_seconds = stale_seconds;
	}
}

static int begin(struct screen_state *state, const char *path)
{
	state->path = must(strdup(path));
	state->shown = snapshot_take(path);
	state->shown_ns = now_ns();
	if (state->shown->failure)
		return fail("%s", state->shown->failure);
	state->feed = feed_start(state->path, interval_ms * NSEC_PER_MSEC);
	return state->feed ? 0 : -1;
}

static int watch(struct screen_state *states)
{
	const char *terminal = getenv("TERM");

	if (!newterm(NULL, stdout, stdin))
		return fail("cannot drive a terminal of type '%s'; set TERM",
			    terminal ? terminal : "");
	interact(states);
	endwin();
	return 0;
}

static int run_top(char *const *operands)
{
	/* The feeds use it for as long as the program runs. */
	static struct screen_state *states;
	struct queue *queues = NULL;
	int ret = 0;

	if (!isatty(STDIN_FILENO) || !isatty(STDOUT_FILENO))
		return fail(
			"top needs a terminal; 'srpctl status' prints the same once");
	while (operands[nr_regions])
		nr_regions++;
	if (!nr_regions)
		queues = domain_queues(&nr_regions);
	states = xcalloc(nr_regions, sizeof(*states));
	if (!nr_regions)
		ret = fail("0 disks use srp here; name the REGION to watch");
	for (u32 i = 0; !ret && i < nr_regions; i++)
		ret = begin(&states[i], queues ? queues[i].path : operands[i]);
	free(queues);
	return ret ?: watch(states);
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
		"Shows what 'srpctl status' does, kept current and sorted. With no REGION it has\n"
		"all that use srp here. Keys: < and > choose the column, r reverses, t switches\n"
		"between tree and list, h shows the hosts, l this host's LUNs, n the next\n"
		"region, up and down scroll, q quits.\n\n"
		"Columns: name host reservation limit credit shares demand entitled charged raw queued device verdict",
	.example = "srpctl top /dev/san/srp --sort queued",
	.operands = { "[REGION]..." },
	.flags = flags,
	.check = check_sort,
	.run = run_top,
};
