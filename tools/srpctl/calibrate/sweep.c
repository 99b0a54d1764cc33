// SPDX-License-Identifier: GPL-2.0-or-later
#include "calibrate/sweep.h"
#include "util/progress.h"

#define MAX_LARGE_DEPTH 64U
/* One doubling with no gain may be noise; two are a plateau. */
#define FLAT_DOUBLINGS 2
/* The knee is sought to within this part of its depth. */
#define KNEE_PRECISION 16
#define KNEE_STEPS 4

struct sweeper {
	struct sweep *sweep;
	struct reader *reader;
	u32 step, most_steps;
};

static u32 doublings_to(u32 depth)
{
	return depth > 1 ? 1 + doublings_to(DIV_ROUND_UP(depth, 2)) : 1;
}

static int measure(struct sweeper *sweeper, struct reading *reading)
{
	progress_show(sweeper->step++, sweeper->most_steps,
		      "%u KiB reads at depth %u", reading->bytes >> 10,
		      reading->depth);
	return reader_measure(sweeper->reader, reading,
			      sweeper->sweep->step_ns);
}

static const struct reading *record(struct sweeper *sweeper, u32 bytes,
				    u32 depth)
{
	struct sweep *sweep = sweeper->sweep;
	struct reading *reading = &sweep->readings[sweep->nr_readings++];

	assert(sweep->nr_readings <= SWEEP_MAX_READINGS);
	*reading = (struct reading){ .depth = depth, .bytes = bytes };
	return measure(sweeper, reading) ? NULL : reading;
}

/* Doubles the depth. Returns how many last steps gained nothing, or -1. */
static int climb(struct sweeper *sweeper, u32 bytes, u32 max_depth,
		 double *peak_iops)
{
	u32 last_step = sweeper->step + doublings_to(max_depth);
	int flat = 0;

	*peak_iops = 0;
	for (u32 depth = 1;; depth = min(2 * depth, max_depth)) {
		const struct reading *reading = record(sweeper, bytes, depth);

		if (!reading)
			return -1;
		flat = reading->iops * SWEEP_LEVEL > *peak_iops ? 0 : flat + 1;
		*peak_iops = max(*peak_iops, reading->iops);
		if (flat == FLAT_DOUBLINGS || depth == max_depth)
			break;
	}
	sweeper->step = last_step;
	return flat;
}

static int find_knee(struct sweeper *sweeper)
{
	struct sweep *sweep = sweeper->sweep;
	const struct reading *high = sweep->readings;
	double level = sweep->peak_iops * SWEEP_LEVEL;
	u32 low = 0, last_step = sweeper->step + KNEE_STEPS;

	for (; high->iops < level; high++)
		low = high->depth;
	while (high->depth - low > max(high->depth / KNEE_PRECISION, 1U)) {
		const struct reading *middle = record(sweeper, SMALL_READ_BYTES,
						      (low + high->depth) / 2);

		if (!middle)
			return -1;
		if (middle->iops < level)
			low = middle->depth;
		else
			high = middle;
	}
	sweep->knee = *high;
	sweeper->step = last_step;
	return 0;
}

static int by_size_and_depth(const void *left, const void *right)
{
	const struct reading *a = left, *b = right;

	return a->bytes != b->bytes ? (int)(a->bytes - b->bytes) :
				      (int)(a->depth - b->depth);
}

static int run_steps(struct sweeper *sweeper, u32 large_depth)
{
	struct sweep *sweep = sweeper->sweep;
	int flat = climb(sweeper, SMALL_READ_BYTES, sweep->max_depth,
			 &sweep->peak_iops);
	struct reading repeat;
	double large_iops;

	if (flat < 0 || find_knee(sweeper) ||
	    climb(sweeper, LARGE_READ_BYTES, large_depth, &large_iops) < 0)
		return -1;
	repeat = sweep->knee;
	if (measure(sweeper, &repeat))
		return -1;
	sweep->levelled = flat > 0;
	sweep->repeat_iops = repeat.iops;
	sweep->peak_bytes_sec = max(large_iops * LARGE_READ_BYTES,
				    sweep->peak_iops * SMALL_READ_BYTES);
	qsort(sweep->readings, sweep->nr_readings, sizeof(*sweep->readings),
	      by_size_and_depth);
	return 0;
}

/* Set @sweep's max_depth and step_ns, and zero the rest. */
int sweep_run(struct sweep *sweep, struct reader *reader)
{
	u32 large_depth = min(sweep->max_depth, MAX_LARGE_DEPTH);
	struct sweeper sweeper = {
		.sweep = sweep,
		.reader = reader,
		.most_steps = doublings_to(sweep->max_depth) + KNEE_STEPS +
			      doublings_to(large_depth) + 1,
	};
	int ret = run_steps(&sweeper, large_depth);

	progress_clear();
	return ret;
}
