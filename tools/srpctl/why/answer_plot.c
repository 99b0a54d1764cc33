// SPDX-License-Identifier: GPL-2.0-or-later
/* What a workload got around the time that is asked about, in bars of characters. */
#include <math.h>

#include "util/alloc.h"
#include "util/moment.h"
#include "why/answer.h"

#define HEIGHT 5
#define MARGIN 8
#define CLOCK_WIDTH ((int)sizeof("03:00:00") - 1)

struct bar {
	double iops;
	bool held;
};

/* Any IO at all shows in the lowest row. */
static bool reaches(const struct bar *bar, double top, int row)
{
	return bar->iops && fmax(round(HEIGHT * bar->iops / top), 1) >= row;
}

static void print_row(const struct bar *bars, int count, double top, int row)
{
	int end = count;

	while (end && !reaches(&bars[end - 1], top, row))
		end--;
	if (row == HEIGHT)
		printf("%*.0f |", MARGIN - 2, top);
	else
		printf("%*s", MARGIN, "|");
	for (const struct bar *bar = bars; bar < bars + end; bar++)
		putchar(!reaches(bar, top, row) ? ' ' : bar->held ? '#' : ':');
	putchar('\n');
}

static void print_axis(const struct witness *witness)
{
	int count = (int)witness->nr_samples;

	printf("%*s", MARGIN, "0 +");
	for (int i = 0; i < count; i++)
		putchar(&witness->samples[i] == witness->moment ? '^' : '-');
	printf("\n%*s%s %*s\n", MARGIN, "",
	       moment_text(witness->samples->time_ms).text + MOMENT_CLOCK,
	       max(count - CLOCK_WIDTH - 1, 0),
	       moment_text(witness->samples[count - 1].time_ms).text +
		       MOMENT_CLOCK);
}

void answer_plot(const struct answer *answer)
{
	const struct witness *witness = answer->witness;
	struct bar *bars = xcalloc(witness->nr_samples, sizeof(*bars));
	double top = 1;

	for (u32 i = 0; i < witness->nr_samples; i++) {
		bars[i].iops = answer_iops_in(answer, &witness->samples[i],
					      &bars[i].held);
		top = fmax(top, bars[i].iops);
	}
	puts("\nIOPS, drawn with # while it was held back:");
	for (int row = HEIGHT; row; row--)
		print_row(bars, (int)witness->nr_samples, top, row);
	print_axis(witness);
	free(bars);
}
