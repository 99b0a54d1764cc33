// SPDX-License-Identifier: GPL-2.0-or-later
/* Sampling for histograms, and the hit meter. */
#include "check.h"

#include "core/measure/hits.h"
#include "core/measure/io_stats.h"

struct sampler {
	struct srp_io_stats stats;
	u64 now, offset;
	u32 skip;
};

/* Returns how many of the IOs were looked at. */
static u32 run(struct sampler *sampler, u32 ios, u64 apart_ns,
	       u32 random_in_ten)
{
	u32 seen = 0;

	for (u32 i = 0; i < ios; i++) {
		sampler->now += apart_ns;
		sampler->offset += 4096;
		if (between(1, 10) <= random_in_ten)
			sampler->offset = between(0, 1ULL << 40);
		if (sampler->skip--)
			continue;
		sampler->skip = srp_io_stats_note(&sampler->stats,
						  sampler->offset, 4096, 1,
						  sampler->now);
		seen++;
	}
	return seen;
}

static void about_a_thousand_a_second_are_seen(void)
{
	struct sampler slow = {}, fast = {};

	check(run(&slow, 5000, 2 * NSEC_PER_MSEC, 3) == 5000);
	check_near(srp_io_stats_random(&slow.stats), 3000, 300);
	check_near(run(&fast, 500000, 20 * NSEC_PER_USEC, 3), 10000, 500);
	check_near(srp_io_stats_random(&fast.stats), 3000, 300);
}

static void a_burst_does_not_hide_what_follows(void)
{
	struct sampler sampler = {};

	run(&sampler, 64, NSEC_PER_USEC, 0);
	check_between(run(&sampler, 200, 10 * NSEC_PER_MSEC, 0), 130, 200);
}

static void a_bound_is_the_last_value_in_its_bucket(void)
{
	for (enum srp_stat stat = 0; stat < SRP_NR_STATS; stat++) {
		check(srp_bucket_of(stat, 0) == 0);
		for (u32 i = 0; i < SRP_NR_BUCKETS - 1; i++) {
			u64 bound = srp_bucket_bound(stat, i);

			check(srp_bucket_of(stat, bound) == i);
			check(srp_bucket_of(stat, bound + 1) == i + 1);
		}
		check(srp_bucket_of(stat, ~0ULL) == SRP_NR_BUCKETS - 1);
	}
}

static struct srp_load meter_for(struct srp_hit_meter *meter, u32 windows,
				 u32 ratio)
{
	struct srp_load load = {};

	while (windows--) {
		struct srp_hit_window window = { .count = 50,
						 .most_misses = SRP_WHOLE };

		for (u32 i = 0; i < window.count; i++)
			window.hits += between(1, SRP_WHOLE) <= ratio;
		srp_hit_meter_add(meter, &window);
	}
	srp_hit_meter_read(meter, &load);
	return load;
}

static void a_steady_ratio_sharpens_and_a_change_shows(void)
{
	struct srp_hit_meter meter = {};

	check(meter_for(&meter, 0, 0).hits == SRP_UNKNOWN);
	check_between(meter_for(&meter, 1, 5000).hits_error, 1500, 1800);
	check_near(meter_for(&meter, 200, 5000).hits, 5000, 400);
	check_between(meter_for(&meter, 0, 0).hits_error, 190, 280);
	check_near(meter_for(&meter, 5, 1000).hits, 1000, 800);
	check_near(meter_for(&meter, 4, SRP_WHOLE).hits, SRP_WHOLE, 0);
	check_near(meter_for(&meter, 12, 9000).hits, 9000, 600);
}

static void a_queue_for_the_fast_tier_is_no_miss(void)
{
	const struct srp_hit_window late = { 100, 60, 50, SRP_WHOLE };
	const struct srp_hit_window swamped = { 100, 0, 0, SRP_WHOLE / 5 };
	struct srp_hit_meter meter = {};
	struct srp_load load;

	meter_for(&meter, 10, SRP_WHOLE);
	for (int i = 0; i < 4; i++)
		srp_hit_meter_add(&meter, i < 2 ? &late : &swamped);
	load = meter_for(&meter, 0, 0);
	check(load.hits == SRP_WHOLE && load.backoff == 4);
	check(!meter_for(&meter, 1, SRP_WHOLE).backoff);

	/* A fast tier that is always this late is believed in the end. */
	for (int i = 0; i < 12; i++)
		srp_hit_meter_add(&meter, &late);
	load = meter_for(&meter, 0, 0);
	check(load.hits == 6000 && !load.backoff);
}

int main(int argc, char **argv)
{
	take_seed(argc, argv);
	about_a_thousand_a_second_are_seen();
	a_burst_does_not_hide_what_follows();
	a_bound_is_the_last_value_in_its_bucket();
	a_steady_ratio_sharpens_and_a_change_shows();
	a_queue_for_the_fast_tier_is_no_miss();
	return 0;
}
