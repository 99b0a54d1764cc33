/* SPDX-License-Identifier: GPL-2.0-or-later */
/* All of these are for a submitter, within the block layer's handling of a bio. */
#ifndef SRP_RELAY_H
#define SRP_RELAY_H

#include "kernel/io/queue.h"

static inline bool srp_relay_has_spell(struct srp_queue *sq, u64 now)
{
	return sq->relay.task == current && now < sq->relay.until_ns;
}

/*
 * Under the lock: whether the task's plug may hold another's request, and has had its
 * time. The task's own bios must then get requests, since only those fill a plug.
 */
static inline bool srp_relay_must_unplug(struct srp_queue *sq, u64 now)
{
	return current->plug && current->plug->rq_count &&
	       !srp_relay_has_spell(sq, now);
}

bool srp_relay_begin(struct srp_queue *sq, struct srp_source *own, u64 now);
void srp_relay_offer(struct srp_queue *sq, struct srp_source *own);
void srp_relay_arrive(struct srp_port *port, struct srp_source *source,
		      struct request *rq, struct bio *bio);

#endif
