// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/statistics.h"

void series_add(struct series *series, double value)
{
	series->count++;
	series->sum += value;
	series->squares += value * value;
}

void series_join(struct series *series, const struct series *other)
{
	series->count += other->count;
	series->sum += other->sum;
	series->squares += other->squares;
}

double series_mean(const struct series *series)
{
	return series->count ? series->sum / series->count : 0;
}

double series_variance(const struct series *series)
{
	double mean = series_mean(series);

	return fmax(series->squares / max(series->count, 1U) - mean * mean, 0);
}

/* The standard deviation, as a part of the mean. */
double series_spread(const struct series *series)
{
	return series->sum ?
		       sqrt(series_variance(series)) / series_mean(series) :
		       0;
}

static int ascending(const void *left, const void *right)
{
	const double *a = left, *b = right;

	return (*a > *b) - (*a < *b);
}

/* Sorts @values, of which there is at least one. The median's @part is 0.5. */
double quantile(double *values, u32 count, double part)
{
	double rank = part * (count - 1);

	qsort(values, count, sizeof(*values), ascending);
	return (values[(u32)floor(rank)] + values[(u32)ceil(rank)]) / 2;
}
