/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Giving held IO its turn: mClock says whose it is, and the host's depth whether there
 * is a place for it in the device. For release.c and relay.c, under the lock.
 */
#ifndef SRP_TURNS_H
#define SRP_TURNS_H

#include "kernel/io/let_go.h"
#include "kernel/io/wake.h"

/* IOs that lie this close together on the disk may go as a batch. */
#define SRP_BATCH_SECTORS (SZ_4M >> SECTOR_SHIFT)

static inline struct srp_lun *srp_turn_lun(struct srp_turn turn)
{
	return container_of(srp_next_fifo(turn.flow)->holding, struct srp_lun,
			    holding);
}

static __always_inline struct srp_turn srp_next_turn(struct srp_queue *sq,
						     u64 now)
{
	int taken = srp_queue_places_taken(sq, now);
	struct srp_turn turn = {};

	if (taken >= (int)srp_places_all(&sq->places))
		return turn;
	do {
		turn = srp_mclock_pick(&sq->lanes.mclock, now,
				       taken < (int)srp_places_shared(
						       &sq->places));
	} while (turn.flow && !srp_luns_admit(&sq->luns, &sq->lanes,
					      srp_turn_lun(turn), now));
	return turn;
}

static inline enum srp_backlog srp_backlog_behind(struct srp_fifo *fifo,
						  sector_t sector)
{
	struct bio *next = bio_list_peek(&fifo->bios);

	if (!next)
		return SRP_BACKLOG_NONE;
	if (abs((s64)(next->bi_iter.bi_sector - sector)) <= SRP_BATCH_SECTORS)
		return SRP_BACKLOG_NEAR;
	return SRP_BACKLOG_FAR;
}

/* Moves the turn's bios to @bios, and charges them. */
static __always_inline struct srp_io srp_take_turn(struct srp_queue *sq,
						   struct srp_turn turn,
						   bool several,
						   struct bio_list *bios,
						   u64 now)
{
	struct srp_lun *lun = srp_turn_lun(turn);
	struct srp_fifo *fifo = srp_next_fifo(turn.flow);
	struct srp_workload *workload = srp_fifo_workload(fifo);
	u64 release_ns = srp_flow_release_ns(turn.flow);
	struct srp_run run = srp_lanes_take(&sq->lanes, fifo, several, now);
	struct srp_io io = srp_io_of(run.bios.head, run.bytes);

	io.lun = lun;
	io.workload = workload;
	io.source = srp_fifo_source(fifo);
	io.urgent = fifo->kind == SRP_URGENT;
	io.queue_ns = now - srp_bio_time(run.bios.head);
	srp_io_charge(&io, turn.reserved, now);
	srp_mclock_charge(&sq->lanes.mclock, turn, io.cost,
			  srp_backlog_behind(fifo, io.sector), now);
	fifo->lane->gap_ns = srp_flow_release_ns(turn.flow) - release_ns;
	srp_queue_note_lane(sq, fifo->lane);
	if (turn.flow->state == SRP_FLOW_THROTTLED)
		trace_srp_throttle(lun->dev, workload->id,
				   turn.flow->due.key - now);
	if (!lun->usual_ns)
		srp_places_take(&sq->places);
	*bios = run.bios;
	return io;
}

static __always_inline void srp_follow_luns(struct srp_queue *sq, u64 now)
{
	if (unlikely(READ_ONCE(sq->frozen)) && xchg(&sq->frozen, false))
		srp_luns_follow_freezes(&sq->luns, &sq->lanes, now);
	if (srp_luns_several(&sq->luns))
		srp_luns_review(&sq->luns, now);
	/* A limited host's depth is too small to be rid of a backlog quickly. */
	if (unlikely(!list_empty(&sq->luns.parked)) &&
	    srp_luns_resume(&sq->luns, &sq->lanes, now))
		sq->places.least = SRP_INITIAL_DEPTH / SRP_MILLI;
	if (!sq->lanes.urgent.nr_held)
		sq->places.least = 0;
}

#endif
