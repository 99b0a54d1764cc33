// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: period HOSTS WORKLOADS BUSY_PERCENT PERIODS < POLICY
 *
 * Prints as JSON what a period costs one host, which decodes a region in memory,
 * takes the step and encodes its slot. Each time is the least of all periods, in
 * nanoseconds of the CPU's.
 */
#include <malloc.h>
#include <time.h>

#include "tests/bench/period.h"

/* The checksums are part of decoding, and are also timed alone. */
enum part {
	DECODE,
	STEP,
	ENCODE,
	CHECKSUMS,
	NR_PARTS
};

static struct cluster cluster;
static struct srp_report reports[SRP_MAX_HOSTS], scratch;
static u8 *region;

/* What the host that is measured keeps. It has the first slot. */
static struct srp_report *const own = reports;
static struct srp_report outgoing;
static struct srp_peers peers;
static struct srp_step step;

static u64 least_ns[NR_PARTS] = { U64_MAX, U64_MAX, U64_MAX, U64_MAX };
static size_t written_bytes;

static u64 cpu_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
	return now.tv_sec * NSEC_PER_SEC + now.tv_nsec;
}

/* Returns the time, at which the next part begins. */
static u64 end_part(enum part part, u64 start_ns)
{
	u64 now_ns = cpu_ns();

	least_ns[part] = min(least_ns[part], now_ns - start_ns);
	return now_ns;
}

static size_t heap_bytes(void)
{
	struct mallinfo2 info = mallinfo2();

	return info.uordblks + info.hblkhd;
}

static u8 *slot_of(u32 host)
{
	return region + srp_slot_offset(&cluster.super, host);
}

static void publish_all(void)
{
	for (u32 h = 0; h < cluster.nr_hosts; h++)
		encode_slot(&cluster, slot_of(h), &reports[h], &scratch);
}

static void tally(struct srp_load *load)
{
	u32 ios = load->rate * period_ns(&cluster) / NSEC_PER_SEC / SRP_MILLI;

	load->tally = (struct srp_tally){
		.device_ns = (u64)ios * load->device_ns,
		.charged = ios,
		.completed = ios,
	};
}

static void run_period(u64 now_ns)
{
	u64 start_ns;

	publish_all();
	for (u32 i = 0; i < own->nr_loads; i++)
		tally(&own->loads[i]);

	start_ns = cpu_ns();
	for (u32 h = 0; h < cluster.nr_hosts; h++)
		srp_crc(slot_of(h), srp_part_size(slot_of(h)));
	start_ns = end_part(CHECKSUMS, start_ns);
	srp_peers_observe(&peers, region, now_ns, period_ns(&cluster));
	start_ns = end_part(DECODE, start_ns);
	take_step(&cluster, &step, own, peers.slots, 0, now_ns);
	for (u32 i = 0; i < own->nr_loads; i++)
		srp_grant_note(&step.grants[i], &own->loads[i]);
	start_ns = end_part(STEP, start_ns);
	written_bytes = encode_slot(&cluster, slot_of(0), own, &outgoing);
	end_part(ENCODE, start_ns);

	if (step.nr_hosts != cluster.nr_hosts)
		errx(1, "the host saw only %u hosts", step.nr_hosts);
	if (!step.entitled || !step.window.depths.shared)
		errx(1, "the host was given nothing");
}

int main(int argc, char **argv)
{
	size_t others_bytes, read_bytes;
	u32 nr_periods;

	if (argc != 5)
		errx(2,
		     "usage: period HOSTS WORKLOADS BUSY_PERCENT PERIODS < POLICY");
	cluster = read_cluster(argv + 1);
	nr_periods = read_count(argv[4], 1, 1000);
	region = allocate(srp_slot_offset(&cluster.super, cluster.nr_hosts), 1);
	for (u32 h = 0; h < cluster.nr_hosts; h++)
		make_up_report(&cluster, &reports[h], h);
	publish_all();
	others_bytes = heap_bytes();

	/* The step's accounts take the place of those that were made up. */
	own->accounts_room = 0;
	srp_step_init(&step);
	need_memory(!srp_peers_init(&peers, &cluster.super, 0));
	for (u32 i = 1; i <= nr_periods; i++)
		run_period(i * period_ns(&cluster));

	read_bytes = srp_slot_offset(&cluster.super, peers.window);
	printf("{\"decode_ns\": %llu, \"checksums_ns\": %llu, \"step_ns\": %llu, \"encode_ns\": %llu, ",
	       least_ns[DECODE], least_ns[CHECKSUMS], least_ns[STEP],
	       least_ns[ENCODE]);
	printf("\"memory_bytes\": %zu, \"read_bytes\": %zu, \"written_bytes\": %zu, \"loads\": %u}\n",
	       heap_bytes() - others_bytes + read_bytes, read_bytes,
	       written_bytes, step.tree.nr_nodes - step.tree.nr_pools);
	return 0;
}
