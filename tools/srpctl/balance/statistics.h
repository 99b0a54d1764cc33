/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRPCTL_STATISTICS_H
#define SRPCTL_STATISTICS_H

#include "core/base/limits.h"

/* Sums over a series. Start from zero. */
struct series {
	u32 count;
	double sum, squares;
};

void series_add(struct series *series, double value);
void series_join(struct series *series, const struct series *other);
double series_mean(const struct series *series);
double series_variance(const struct series *series);
double series_spread(const struct series *series);

double quantile(double *values, u32 count, double part);

#endif
