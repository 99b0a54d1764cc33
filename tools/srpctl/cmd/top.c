// SPDX-License-Identifier: GPL-2.0-or-later
#include <unistd.h>

#include "show/feed.h"
#include "show/screen.h"
#include "show/filter.h"
#include "show/heading.h"
#include "show/view.h"
#include "sys/domain.h"
#include "util/alloc.h"
#include "util/clock.h"
#include "util/command.h"
#include "util/message.h"
#include "util/unicode.h"

/* How soon a new snapshot is noticed. */
#define TICK_MS 100
/* Figures this much older than the interval are marked as old. */
#define STALE_NS (5 * NSEC_PER_SEC)

#define KEY_ESCAPE 27

static const char *sort_name;
static u64 interval_ms = 1000;
static struct view view = { .sort = COLUMN_CHARGED };
static struct filter wanted;
static char search[64];
static bool typing; /* into that */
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

/* Returns the row below it. */
static int draw_heading(const struct screen_state *state, u64 stale_seconds)
{
	const struct terminal terminal = screen_terminal();
	char *text = heading_text(&state->shown->cluster, &terminal,
				  LINES * 2 / 5);
	char *rest = text;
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
	while (rest && *rest && row < LINES / 2)
		draw_line(row++, strsep(&rest, "\n"), A_NORMAL);
	free(text);
	return row + 1;
}

static void draw_table(struct screen_state *state, int row)
{
	const struct terminal terminal = screen_terminal();
	char *text = view_table(&view, &state->shown->cluster, &terminal);
	char *rest = text;
	const char *empty = view.luns ? "This host has no LUN under it." :
					"No active workload matches.";
	int count = count_lines(text);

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

static char *bottom_line(void)
{
	if (typing)
		return xasprintf(
			"Search: %s_   (Enter keeps it, Esc clears it)",
			search);
	if (*search)
		return xasprintf("Search: %s   (Esc clears it)   q quit",
				 search);
	return xasprintf(
		"q quit  / search  t %s  h %s  l LUNs  < > sort: %s  r reverse%s",
		view.flat ? "tree" : "flat", view.hosts ? "back" : "hosts",
		view_sort_names[view.sort], view.reverse ? "d" : "");
}

static void draw(struct screen_state *state, u64 stale_seconds)
{
	char *keys = bottom_line();

	wanted.search = *search ? search : NULL;
	filter_apply(&wanted, &state->shown->cluster);
	erase();
	draw_table(state, draw_heading(state, stale_seconds));
	draw_line(LINES - 1, keys, A_REVERSE);
	refresh();
	free(keys);
}

static void type_key(int key)
{
	size_t len = strlen(search);

	if (key == '\n' || key == KEY_ENTER) {
		typing = false;
	} else if (key == KEY_BACKSPACE || key == '\b' || key == 0x7f) {
		while (len && utf8_continues(search[--len]))
			;
		search[len] = '\0';
	} else if (key >= ' ' && key <= 0xff && len + 1 < sizeof(search)) {
		search[len] = (char)key;
		search[len + 1] = '\0';
	}
}

static void sort_by_next(int step)
{
	view.sort = (view.sort + NR_NODE_COLUMNS + step) % NR_NODE_COLUMNS;
	view.trouble_first = false;
}

static void take_key(struct screen_state *state, int key)
{
	if (typing && key != KEY_ESCAPE) {
		type_key(key);
		return;
	}
	switch (key) {
	case '/':
	case KEY_ESCAPE:
		typing = key == '/';
		*search = '\0';
		state->first_row = 0;
		break;
	case '<':
	case KEY_LEFT:
		sort_by_next(-1);
		break;
	case '>':
	case KEY_RIGHT:
		sort_by_next(1);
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

	timeout(TICK_MS);
	/* A terminal that has hung up is one no longer. */
	for (; (key != 'q' || typing) && isatty(STDIN_FILENO); key = getch()) {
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
	if (nr_regions == 1 && filter_check(&wanted, &state->shown->cluster))
		return -1;
	state->feed = feed_start(state->path, interval_ms * NSEC_PER_MSEC);
	return state->feed ? 0 : -1;
}

static int watch(struct screen_state *states)
{
	if (screen_open())
		return -1;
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
	view.trouble_first = !sort_name;
	if (!sort_name)
		return 0;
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
		.help = "The column to sort by (default: trouble, then charged)",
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
	POOL_FILTER_FLAG(wanted),
	HOST_FILTER_FLAG(wanted),
	NAME_FILTER_FLAG(wanted),
	{},
};

const struct command top_command = {
	.name = "top",
	.summary = "Watch the cluster live",
	.details =
		"Shows what 'srpctl status' does, kept current and sorted. With no REGION it has\n"
		"all that use srp here. Keys: < and > choose the column, r reverses, t switches\n"
		"between tree and list, h shows the hosts, l this host's LUNs, n the next\n"
		"region, / searches, up and down scroll, q quits.\n\n"
		"Columns: name host reservation limit credit shares demand entitled charged raw queued device verdict",
	.example = "srpctl top /dev/san/srp --sort queued",
	.operands = { "[REGION]..." },
	.flags = flags,
	.check = check_sort,
	.run = run_top,
};
