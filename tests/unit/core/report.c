// SPDX-License-Identifier: GPL-2.0-or-later
/* Sums over loads, and shrinking a report to fit its slot. */
#include "check.h"

#include "core/region/report.h"

#define MOST 60
#define MOST_POOLS 8

struct sums {
	double demand, floor, shares, rate, raw_rate;
	double timed_rate, device_time, queue_time;
	u32 backlogged, untimed;
};

/* Of one pool's loads, or of all if @pool_id is U32_MAX. */
static struct sums sum_up(const struct srp_report *report, u32 pool_id)
{
	struct sums sums = {};

	for (u32 i = 0; i < report->nr_loads; i++) {
		const struct srp_load *load = &report->loads[i];
		double ceiling = fmin(load->demand, load->limit);

		if (pool_id != U32_MAX && load->pool_id != pool_id)
			continue;
		sums.demand += ceiling;
		sums.floor += fmin(load->reservation, ceiling);
		sums.shares += load->shares;
		sums.rate += load->rate;
		sums.raw_rate += load->raw_rate;
		sums.timed_rate += load->device_ns ? load->raw_rate : 0;
		sums.device_time += (double)load->raw_rate * load->device_ns;
		sums.queue_time += (double)load->raw_rate * load->queue_us;
		sums.backlogged |= load->flags & SRP_LOAD_BACKLOGGED;
		sums.untimed |= load->flags & SRP_LOAD_UNTIMED;
	}
	return sums;
}

static void fill(struct srp_report *report, u32 nr, u32 pools, u64 most_rate)
{
	u32 most_time = any_size(1, U32_MAX);

	check(!srp_report_reserve(report, nr));
	report->nr_loads = nr;
	for (u32 i = 0; i < nr; i++)
		report->loads[i] = (struct srp_load){
			.id = i + 1,
			.pool_id = between(1, pools),
			.flags = one_in(10) ?
					 between(0, 15) & ~SRP_LOAD_MERGED :
					 0,
			.shares = any_size(1, SRP_MAX_SHARES),
			.reservation = any_size(0, most_rate),
			.limit = one_in(2) ? SRP_UNLIMITED :
					     any_size(1, most_rate),
			.demand = any_size(0, most_rate),
			.rate = any_size(0, most_rate),
			.raw_rate = any_size(0, most_rate),
			.device_ns = any_size(1, most_time),
			.queue_us = any_size(0, most_time),
		};
}

/* Means are whole numbers, with at least 20 good bits. */
static double rounding(double mean)
{
	return 1.001 + mean / 1e6;
}

static void means_are_right(const struct srp_report *report)
{
	struct sums sums = sum_up(report, U32_MAX);
	double device_ns = sums.device_time / fmax(sums.timed_rate, 1);
	double queue_ns = 1000 * sums.queue_time / fmax(sums.raw_rate, 1);
	struct srp_total total = {};

	srp_total_add_host(&total, report);
	check_near(srp_total_device_ns(&total), device_ns, rounding(device_ns));
	check_near(srp_total_queue_ns(&total), queue_ns, rounding(queue_ns));
}

static void same_sums(struct sums before, struct sums after)
{
	double rate = fmax(before.raw_rate, 1);

	check(after.demand == before.demand && after.floor == before.floor);
	check(after.rate == before.rate && after.raw_rate == before.raw_rate);
	check(after.shares == before.shares);
	check(after.backlogged == before.backlogged &&
	      after.untimed == before.untimed);
	check_near(after.device_time / rate, before.device_time / rate,
		   rounding(before.device_time / rate));
	check_near(after.queue_time / rate, before.queue_time / rate,
		   rounding(before.queue_time / rate));
}

static void shrinking_conserves(const struct srp_report *report, u32 pools)
{
	u32 room = any_size(1, MOST);
	struct srp_report small = {};
	u64 least_kept = U64_MAX;
	bool kept[MOST + 1] = {};

	check(!srp_report_copy(&small, report));
	srp_report_shrink(&small, room);
	check(small.nr_loads <= room);
	same_sums(sum_up(report, U32_MAX), sum_up(&small, U32_MAX));
	for (u32 pool = 1; room >= pools && pool <= pools; pool++)
		same_sums(sum_up(report, pool), sum_up(&small, pool));

	for (u32 i = 0; i < small.nr_loads; i++) {
		const struct srp_load *load = &small.loads[i];

		check(!load->id == !!(load->flags & SRP_LOAD_MERGED));
		kept[load->id] = true;
		if (load->id)
			least_kept = min(least_kept, load->demand);
	}
	for (u32 i = 0; i < report->nr_loads; i++)
		check(kept[i + 1] || report->loads[i].demand <= least_kept);
	srp_report_release(&small);
}

static void merging_keeps_the_worst_times(void)
{
	struct srp_load loads[] = {
		{ .flags = SRP_LOAD_QUICK, .p99_us = 900, .tail_us = 900 },
		{ .flags = SRP_LOAD_QUICK, .tail_us = 500, .target_us = 400 },
		{ .flags = SRP_LOAD_GIVEN_UP,
		  .tail_us = 30,
		  .target_us = 20,
		  .percentile = 5000 },
	};
	struct srp_report report = { .loads = loads, .nr_loads = 3 };

	srp_report_shrink(&report, 1);
	check(loads->flags == (SRP_LOAD_MERGED | SRP_LOAD_GIVEN_UP));
	check(loads->tail_us == 30 && loads->target_us == 20);
	check(loads->percentile == 5000 && loads->p99_us == 900);

	loads[0].flags = loads[1].flags = SRP_LOAD_QUICK;
	report.nr_loads = 2;
	srp_report_shrink(&report, 1);
	check(loads->flags & SRP_LOAD_QUICK);
}

int main(int argc, char **argv)
{
	struct srp_report report = {};

	take_seed(argc, argv);
	merging_keeps_the_worst_times();
	for (int round = 0; round < 10000; round++) {
		u32 pools = between(1, MOST_POOLS);

		fill(&report, between(0, MOST), pools,
		     any_size(1, SRP_MAX_RATE / MOST));
		means_are_right(&report);
		shrinking_conserves(&report, pools);
	}
	for (int round = 0; round < 10; round++) {
		fill(&report, SRP_MAX_HOSTS * SRP_MAX_SLOT_WORKLOADS / 4, 1,
		     SRP_MAX_RATE);
		report.loads[0].device_ns = 0;
		means_are_right(&report);
	}
	srp_report_release(&report);
	return 0;
}
