/* SPDX-License-Identifier: GPL-2.0-or-later */
#ifndef SRP_GATE_H
#define SRP_GATE_H

#include <linux/blkdev.h>

#include "kernel/io/queue.h"

bool srp_gate_open_slow(struct srp_queue *sq, struct srp_lane *lane,
			struct srp_source *source, unsigned int plugged);
void srp_gate_wait(struct srp_queue *sq, struct srp_lane *lane,
		   struct srp_owner owner);

/* A lane may hold as many tags as are still spare. */
static inline bool srp_lane_has_room(struct srp_queue *sq,
				     struct srp_lane *lane,
				     unsigned int plugged)
{
	return (int)(READ_ONCE(lane->nr_queued) + READ_ONCE(lane->nr_passing) +
		     plugged) < srp_queue_spare(sq);
}

/*
 * A plug can take a batch of tags ahead of its bios, and its task would keep one
 * of them while asleep at the gate. So no batch where that is likely.
 */
static inline void srp_gate_limit_batch(struct srp_lane *lane)
{
	struct blk_plug *plug = current->plug;

	if (plug && plug->nr_ios > 1 &&
	    (READ_ONCE(lane->nr_queued) ||
	     READ_ONCE(lane->flow.limit.step_ns) || READ_ONCE(lane->flow.twin)))
		plug->nr_ios = 1;
}

/* Whether the current task may take a tag for one more request in @lane. */
static inline bool srp_gate_open(struct srp_queue *sq, struct srp_lane *lane,
				 struct srp_source *source)
{
	unsigned int plugged = current->plug ? current->plug->rq_count : 0;

	if (likely(!srp_lane_has_waiters(lane) &&
		   srp_lane_has_room(sq, lane, plugged)))
		return true;
	return srp_gate_open_slow(sq, lane, source, plugged);
}

#endif
