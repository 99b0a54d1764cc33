// SPDX-License-Identifier: GPL-2.0-or-later
/* Percentiles from buckets, against a sort. */
#include "check.h"

#include "core/measure/tail.h"

#define MOST 3000

static int compare(const void *a, const void *b)
{
	return (*(const u64 *)a > *(const u64 *)b) -
	       (*(const u64 *)a < *(const u64 *)b);
}

static u64 at(const u64 *sorted_ns, u32 nr, u32 fraction)
{
	return sorted_ns[DIV_ROUND_UP(nr * fraction, SRP_WHOLE) - 1];
}

/* A bucket ends at most half beyond its start, or one unit. */
static void check_close(u32 found_us, u64 true_ns, u32 unit_ns)
{
	check_between(found_us * 1e3, true_ns / 1.5 - unit_ns,
		      true_ns * 1.5 + unit_ns + NSEC_PER_USEC);
}

static void percentiles_agree_with_a_sort(void)
{
	/* Such a target is a whole number of units. */
	struct srp_load load = { .target_us = 64 * any_size(2, 20000),
				 .percentile = between(SRP_WHOLE / 2,
						       SRP_WHOLE - 1) };
	u32 unit_ns = srp_tail_unit_ns(load.target_us), nr = any_size(1, MOST);
	u64 target_ns = load.target_us * NSEC_PER_USEC, tail_ns;
	u64 most_ns = target_ns *
		      (one_in(2) ? between(90, 130) : any_size(1, 99999)) / 100;
	u32 counts[SRP_TAIL_BUCKETS] = {};
	static u64 samples_ns[MOST];

	for (u32 i = 0; i < nr; i++) {
		samples_ns[i] = between(0, most_ns);
		counts[srp_tail_bucket(samples_ns[i], unit_ns)]++;
	}
	qsort(samples_ns, nr, sizeof(*samples_ns), compare);
	srp_tail_summarize(&load, counts, unit_ns);
	tail_ns = at(samples_ns, nr, load.percentile);
	check_close(load.median_us, at(samples_ns, nr, 5000), unit_ns);
	check_close(load.p99_us, at(samples_ns, nr, 9900), unit_ns);
	check_close(load.tail_us, tail_ns, unit_ns);
	check((load.tail_us <= load.target_us) == (tail_ns < target_ns));
}

static void buckets_come_two_to_a_doubling(void)
{
	static const u32 starts[] = { 1, 2, 3, 4, 6, 8, 12, 16, 24 };

	for (u32 i = 0; i < ARRAY_SIZE(starts); i++) {
		check(srp_tail_bucket(starts[i] * 1000 - 1, 1000) == i);
		check(srp_tail_bucket(starts[i] * 1000, 1000) == i + 1);
	}
	check(srp_tail_bucket(U64_MAX, 1) == SRP_TAIL_BUCKETS - 1);
}

/* The 99th percentile stands alone from 800 samples on. */
static void few_samples_count_again(void)
{
	struct srp_load load = { .percentile = 9900 };
	u32 counts[SRP_TAIL_BUCKETS] = { [6] = 798 };

	srp_tail_summarize(&load, counts, NSEC_PER_MSEC);
	check_near(load.median_us, 10000, 5);
	check(counts[6] == 532);
	counts[6] = 800;
	srp_tail_summarize(&load, counts, NSEC_PER_MSEC);
	check(!counts[6]);
	srp_tail_summarize(&load, counts, NSEC_PER_MSEC);
	check(!load.median_us && !load.p99_us && !load.tail_us);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	buckets_come_two_to_a_doubling();
	few_samples_count_again();
	for (int round = 0; round < 500; round++)
		percentiles_agree_with_a_sort();
	return 0;
}
