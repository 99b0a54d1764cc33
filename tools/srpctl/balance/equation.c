// SPDX-License-Identifier: GPL-2.0-or-later
#include <math.h>

#include "balance/equation.h"
#include "balance/statistics.h"
#include "util/alloc.h"

/* A K this many times its trait's range says that the trait does not matter. */
#define INDIFFERENT 100
/* No kind of request is fitted as more than about 20 times another. */
#define LEAST_K 0.05

/* Documentation/balancing.md says what these were fitted on. */
const struct equation default_equation = { { 0, 112, -100, 100 } };

const struct traits standard_request = { { 1, 16, 1, 1 } };

static bool is_fraction(enum factor factor)
{
	return factor >= FACTOR_READS;
}

double equation_cost(const struct equation *equation,
		     const struct traits *traits)
{
	double cost = 1;

	for (int i = FACTOR_SIZE; i < NR_FACTORS; i++)
		cost *= (equation->k[i] + traits->of[i]) /
			(equation->k[i] + standard_request.of[i]);
	return cost;
}

double equation_weight(const struct equation *equation,
		       const struct traits *traits)
{
	return (equation->k[FACTOR_OUTSTANDING] +
		traits->of[FACTOR_OUTSTANDING]) *
	       equation_cost(equation, traits);
}

/* A factor must keep its sign. K3 is below -1 where writes are the slower. */
bool equation_allows(enum factor factor, double k)
{
	return isfinite(k) && (is_fraction(factor) ? k > 0 || k < -1 : k >= 0);
}

static bool differ_only_in(const struct trial *a, const struct trial *b,
			   enum factor factor)
{
	for (enum factor i = 0; i < NR_FACTORS; i++) {
		if ((a->traits.of[i] != b->traits.of[i]) != (i == factor))
			return false;
	}
	return true;
}

static double solve_pair(const struct trial *a, const struct trial *b,
			 enum factor factor)
{
	double ratio = a->latency_ms / b->latency_ms;

	return (a->traits.of[factor] - b->traits.of[factor] * ratio) /
	       (ratio - 1);
}

static double nearest_allowed(enum factor factor, double k, double range)
{
	double most = INDIFFERENT * range;

	if (k > -range / 2)
		return clamp(k, is_fraction(factor) ? LEAST_K : 0, most);
	return is_fraction(factor) ? clamp(k, -most, -1 - LEAST_K) : most;
}

/*
 * Sets one K to the median over all pairs of trials that differ only in its
 * trait. Returns false if there is no such pair.
 *
 * Where a trait hardly matters, noise throws K between huge values of either
 * sign, whose plain median may be anything. So the values are ranked by the
 * factor's relative slope in the middle of the range, 1 / (K + middle), in
 * which those two ends meet.
 */
bool equation_fit(struct equation *equation, enum factor factor,
		  const struct trial *trials, u32 count)
{
	double *slopes = xcalloc((size_t)count * count, sizeof(*slopes));
	double range = 0;
	u32 nr_pairs = 0;

	for (u32 i = 0; i < count; i++)
		range = fmax(range, trials[i].traits.of[factor]);
	for (const struct trial *a = trials; a < trials + count; a++) {
		for (const struct trial *b = trials; b < a; b++) {
			if (differ_only_in(a, b, factor))
				slopes[nr_pairs++] =
					1 /
					(solve_pair(a, b, factor) + range / 2);
		}
	}
	if (nr_pairs)
		equation->k[factor] = nearest_allowed(
			factor, 1 / quantile(slopes, nr_pairs, 0.5) - range / 2,
			range);
	free(slopes);
	return nr_pairs;
}
