/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_SHARED_BLOCK_H
#define SRP_SHARED_BLOCK_H

#include "core/region/peers.h"
#include "kernel/cluster/region_io.h"
#include "kernel/config.h"

/* One stay in a region, from a join to a leave. The control thread's own. */
struct srp_stay {
	const char *name; /* the host's */
	struct srp_config *config; /* gets the LUN's policy */
	struct srp_io *io;
	u64 timeout_ns;
	struct srp_peers peers; /* has no slots before the first good read */
	u32 super_crc; /* of its whole block */
	u64 boot_id, sequence;
	int slot; /* or -1 */
	bool confirmed; /* the slot has been read back as ours */
	bool ever_joined;
	bool readable; /* the last read was good */
	u64 read_ns; /* when that began, on a clock that counts a suspend */
	struct srp_head in_force, refused; /* copies of the policy */
	bool names_written;
	u64 names_sequence; /* when they were */
	u32 names_sum;
	struct srp_report outgoing;
	struct srp_error err;
};

struct srp_stay *srp_stay_new(struct gendisk *disk, sector_t sector,
			      const char *name, struct srp_config *config);
void srp_stay_free(struct srp_stay *stay);

/* On failure, these leave the reason in the stay's err. */
int srp_stay_read(struct srp_stay *stay, u64 period_ns);
int srp_stay_write(struct srp_stay *stay, const struct srp_report *report);

u64 srp_stay_claim_wait_ns(const struct srp_stay *stay);
void srp_stay_goodbye(struct srp_stay *stay);

#endif
