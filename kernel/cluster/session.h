/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_SESSION_H
#define SRP_SESSION_H

#include "core/region/peers.h"
#include "kernel/cluster/region_io.h"
#include "kernel/config.h"

/* One session in a region, from a join to a leave. The control thread's own. */
struct srp_session {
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

struct srp_session *srp_session_new(struct gendisk *disk, sector_t sector,
				    const char *name, struct srp_config *config,
				    struct task_struct **exempt);
void srp_session_free(struct srp_session *session);

/* On failure, these leave the reason in the session's err. */
int srp_session_read(struct srp_session *session, u64 period_ns);
int srp_session_write(struct srp_session *session,
		      const struct srp_report *report);

u64 srp_session_rival_wait_ns(const struct srp_session *session);
void srp_session_goodbye(struct srp_session *session);

#endif
