// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Sending held IO on without waking a worker.
 *
 * A task that has just added to the backlog is running, and in the block layer. So the
 * bio whose turn it is joins those that its submission has yet to deal with, a list that
 * lies below io.max and io.stat. The bio is charged as it leaves, but counted and given
 * its place only as it gets a request. So nothing is left to undo if it never does.
 *
 * One task relays at a time, and for a short spell. Any turn that it may not take is
 * left to the release work.
 */
#include "kernel/io/relay.h"
#include "kernel/io/steal.h"
#include "kernel/io/turns.h"

#define SPELL_NS (50 * NSEC_PER_USEC)

/* One run of the release work may only have come between two submissions. */
#define PATIENCE 2

/* Whether the release work would run by itself, were a free place to stay free. */
static bool is_minded(struct srp_queue *sq, u64 now)
{
	return sq->timer_ns > now ||
	       (sq->cue.room && srp_flight_count(&sq->flight));
}

/*
 * srp_luns_admit() has found the LUN not frozen, so its rq_qos list stays as it is until
 * the lock is dropped. Should a freeze begin just now, the task will wait for its end.
 * So the LUN must be awake and answering, and the task can have nothing to poll for on
 * it. The NVMe path that a bio came by may have died. And io.cost and io.latency lie
 * below the task's list.
 */
static bool takes_relays(struct srp_lun *lun)
{
	return !lun->head && !lun->lag.overdue && !blk_queue_pm_only(lun->q) &&
	       lun->q->tag_set->nr_maps <= HCTX_TYPE_POLL &&
	       !srp_has_cgroup_qos(lun->q);
}

/*
 * The bios of a run would merge only in a plug. And what is promised or urgent must not
 * depend on when a stranger gets the CPU.
 */
static bool may_take(struct srp_source *own, struct srp_turn turn)
{
	struct srp_fifo *fifo = srp_next_fifo(turn.flow);

	return takes_relays(srp_turn_lun(turn)) && !srp_fifo_has_run(fifo) &&
	       (likely(!turn.reserved && fifo->kind != SRP_URGENT) ||
		srp_fifo_source(fifo) == own);
}

/* Returns whether it has given the current task a bio to submit. */
static bool relay(struct srp_queue *sq, struct srp_source *own, u64 now)
{
	struct bio_list bios;
	struct srp_turn turn;

	if (!sq->lanes.nr_held || READ_ONCE(READ_ONCE(sq->worker)->task) ||
	    srp_driver_is_behind(sq, 1) || !is_minded(sq, now))
		return false;
	turn = srp_next_turn(sq, now);
	if (!turn.flow)
		return false;
	if (!may_take(own, turn)) {
		sq->relay.patience = 0;
		return false;
	}
	srp_take_turn(sq, turn, false, &bios, now);
	srp_bio_mark_relayed(bios.head);
	/* It goes first: it may be a split's, whose memory the next split waits for. */
	bio_list_merge_head(current->bio_list, &bios);
	sq->relay.under_way = true;
	return true;
}

/* Under the lock, for a submitter of @own. The result is for __srp_queue_unlock(). */
bool srp_relay_begin(struct srp_queue *sq, struct srp_source *own, u64 now)
{
	/* A task that loses the CPU must not take most of the depth with it. */
	if (sq->places.whole < SRP_PLACES_PER_SPARE / 2)
		return false;
	sq->relay.patience = PATIENCE;
	if (sq->relay.under_way && now < sq->relay.until_ns)
		return false;
	if (!current->plug || !current->plug->rq_count) {
		sq->relay.under_way = false;
		sq->relay.task = current;
		sq->relay.until_ns = now + SPELL_NS;
	}
	srp_follow_luns(sq, now);
	return relay(sq, own, now);
}

/* For a submitter whose own bio has a request. */
void srp_relay_offer(struct srp_queue *sq, struct srp_source *own)
{
	u64 now = srp_queue_lock(sq);

	__srp_queue_unlock(sq,
			   !srp_relay_must_unplug(sq, now) &&
				   srp_relay_begin(sq, own, now),
			   now);
}

/* A relayed bio of a cgroup's @source has got a request. */
void srp_relay_arrive(struct srp_port *port, struct srp_source *source,
		      struct request *rq, struct bio *bio)
{
	struct srp_io io = srp_io_of(bio, bio->bi_iter.bi_size);
	struct srp_queue *sq = port->sq;
	u64 now = srp_queue_lock(sq);

	srp_io_route(&io, port->lun, source);
	/* If the queue's limits have shrunk, it has been split and has a new time. */
	io.queue_ns = now - min_t(u64, srp_bio_time(bio), now);
	srp_bio_unmark_relayed(bio);
	srp_io_start(sq, &io, rq, now);
	if (sq->relay.task == current)
		sq->relay.under_way = false;
	__srp_queue_unlock(sq,
			   srp_relay_has_spell(sq, now) && relay(sq, NULL, now),
			   now);
}
