/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * How heavy a workload is, whatever LUN it is on. Latency is taken to be
 *
 *   (K1 + outstanding) (K2 + size) (K3 + reads) (K4 + random) / K5
 *
 * of which the numerator belongs to the workload and K5 to the LUN. Here the
 * last three factors are scaled to be 1 for a random read of 16 KiB, and their
 * product is called the request's cost.
 */
#ifndef SRPCTL_EQUATION_H
#define SRPCTL_EQUATION_H

#include "core/base/limits.h"

enum factor {
	FACTOR_OUTSTANDING,
	FACTOR_SIZE, /* KiB */
	FACTOR_READS, /* from 0 to 1 */
	FACTOR_RANDOM, /* likewise */
	NR_FACTORS
};

struct traits {
	double of[NR_FACTORS];
};

struct equation {
	double k[NR_FACTORS];
};

struct trial {
	struct traits traits;
	double latency_ms;
};

extern const struct equation default_equation;
extern const struct traits standard_request;

double equation_cost(const struct equation *equation,
		     const struct traits *traits);
double equation_weight(const struct equation *equation,
		       const struct traits *traits);
bool equation_allows(enum factor factor, double k);
bool equation_fit(struct equation *equation, enum factor factor,
		  const struct trial *trials, u32 count);

#endif
