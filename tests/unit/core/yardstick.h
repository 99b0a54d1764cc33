/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The clamped share, by bisection in floating point: nothing like divvy.c. */
#ifndef SRP_TESTS_YARDSTICK_H
#define SRP_TESTS_YARDSTICK_H

#include <math.h>

struct part {
	double floor, ceiling, shares;
	double due;
};

static inline double fill_to(double level, struct part *parts, int nr)
{
	double sum = 0;

	for (struct part *part = parts; part < parts + nr; part++) {
		part->due = fmin(fmax(level * part->shares, part->floor),
				 part->ceiling);
		sum += part->due;
	}
	return sum;
}

static inline void yardstick(double amount, struct part *parts, int nr)
{
	double floors = fill_to(0, parts, nr), low = 0, high = amount;

	if (floors >= amount) {
		for (int i = 0; i < nr; i++)
			parts[i].due *= floors ? amount / floors : 0;
		return;
	}
	for (int step = 0; step < 90; step++) {
		double level = (low + high) / 2;

		if (fill_to(level, parts, nr) < amount)
			low = level;
		else
			high = level;
	}
	fill_to(high, parts, nr);
}

#endif
