// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Usage: period_slots HOSTS WORKLOADS BUSY_PERCENT DISK < POLICY
 *
 * Fills all but the first slot of the region at the start of the disk with made-up
 * hosts. They claim the longest period, and so count as live for over two minutes.
 */
#include <fcntl.h>
#include <unistd.h>

#include "tests/bench/period.h"

static void read_super(int disk, struct cluster *cluster)
{
	static u64 block[SRP_BLOCK / sizeof(u64)];

	if (pread(disk, block, sizeof(block), 0) != sizeof(block))
		err(1, "cannot read the superblock");
	if (srp_super_decode(block, &cluster->super) ||
	    cluster->super.nr_slots < cluster->nr_hosts)
		errx(1, "the disk has no region for %u hosts; format it",
		     cluster->nr_hosts);
}

int main(int argc, char **argv)
{
	struct srp_report report, outgoing = {};
	struct cluster cluster;
	void *slot;
	int disk;

	if (argc != 5)
		errx(2,
		     "usage: period_slots HOSTS WORKLOADS BUSY_PERCENT DISK < POLICY");
	cluster = read_cluster(argv + 1);
	disk = open(argv[4], O_RDWR | O_EXCL);
	if (disk < 0)
		err(1, "cannot open %s", argv[4]);
	read_super(disk, &cluster);
	slot = allocate(cluster.super.slot_bytes, 1);

	for (u32 h = 1; h < cluster.nr_hosts; h++) {
		size_t bytes;

		make_up_report(&cluster, &report, h);
		report.period_ms = SRP_MAX_PERIOD_NS / NSEC_PER_MSEC;
		report.policy_generation = 1;
		bytes = encode_slot(&cluster, slot, &report, &outgoing);
		if (pwrite(disk, slot, bytes,
			   (off_t)srp_slot_offset(&cluster.super, h)) !=
		    (ssize_t)bytes)
			err(1, "cannot write slot %u", h);
		srp_report_release(&report);
	}
	if (fsync(disk))
		err(1, "cannot write the slots");
	free(slot);
	return 0;
}
