// SPDX-License-Identifier: GPL-2.0-or-later
/*
 * Giving held IO its turn: mClock says whose it is, and the host's depth whether
 * there is a place for it in the device.
 *
 * The release work can take any turn. But a task that has just added to the backlog is
 * already running, and in the block layer, and so it relays: the bio whose turn it is
 * joins those that its submission has yet to deal with. That list lies below io.max and
 * io.stat. The bio is charged as it leaves, but counted and given its place only as it
 * gets a request, so nothing is left to undo if it never does.
 */
#include "kernel/io/let_go.h"
#include "kernel/io/steal.h"
#include "kernel/io/turns.h"
#include "kernel/io/wake.h"

/* IOs that lie this close together on the disk may go as a batch. */
#define BATCH_SECTORS (SZ_4M >> SECTOR_SHIFT)

/* How many more a submitter may relay. The bio carries that in the low bits of its time. */
#define MORE_MASK 7ULL

static struct srp_lun *lun_of(struct srp_turn turn)
{
	return container_of(srp_next_fifo(turn.flow)->holding, struct srp_lun,
			    holding);
}

static __always_inline struct srp_turn next_turn(struct srp_queue *sq, u64 now)
{
	int taken = srp_queue_places_taken(sq, now);
	struct srp_turn turn = {};

	if (taken >= (int)srp_places_all(&sq->places))
		return turn;
	do {
		turn = srp_mclock_pick(&sq->lanes.mclock, now,
				       taken < (int)srp_places_shared(
						       &sq->places));
	} while (turn.flow &&
		 !srp_luns_admit(&sq->luns, &sq->lanes, lun_of(turn), now));
	return turn;
}

static enum srp_backlog backlog_behind(struct srp_fifo *fifo, sector_t sector)
{
	struct bio *next = bio_list_peek(&fifo->bios);

	if (!next)
		return SRP_BACKLOG_NONE;
	if (abs((s64)(next->bi_iter.bi_sector - sector)) <= BATCH_SECTORS)
		return SRP_BACKLOG_NEAR;
	return SRP_BACKLOG_FAR;
}

/* Moves the turn's bios to @bios, and charges them. */
static __always_inline struct srp_io take_turn(struct srp_queue *sq,
					       struct srp_turn turn,
					       bool several,
					       struct bio_list *bios, u64 now)
{
	struct srp_lun *lun = lun_of(turn);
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
			  backlog_behind(fifo, io.sector), now);
	fifo->lane->gap_ns = srp_flow_release_ns(turn.flow) - release_ns;
	if (turn.flow->state == SRP_FLOW_THROTTLED)
		trace_srp_throttle(lun->dev, workload->id,
				   turn.flow->due.key - now);
	if (!lun->usual_ns)
		srp_places_take(&sq->places);
	*bios = run.bios;
	return io;
}

static void depart(struct srp_worker *worker, struct srp_turn turn,
		   struct srp_departure *departure, u64 now)
{
	struct srp_queue *sq = worker->sq;
	struct srp_io io = take_turn(sq, turn,
				     srp_fifo_has_run(srp_next_fifo(turn.flow)),
				     &departure->bios, now);

	departure->lun = io.lun;
	departure->workload = io.workload;
	departure->past = srp_io_past(&io);
	departure->watched = srp_io_count(sq, &io, now);
	srp_take_place(sq, io.lun);
	srp_lun_aim(io.lun, &departure->bios);
	WRITE_ONCE(io.lun->submitter, worker);
	sq->patient = false;
}

static __always_inline void follow_luns(struct srp_queue *sq, u64 now)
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

/* Takes what the worker may submit next, and returns whether there is any. */
bool srp_queue_next(struct srp_worker *worker, struct srp_departure *departure)
{
	struct srp_queue *sq = worker->sq;
	u64 now = srp_queue_lock(sq);

	*departure = (struct srp_departure){};
	WRITE_ONCE(worker->since_ns, now);
	follow_luns(sq, now);
	if (worker == READ_ONCE(sq->worker) && sq->lanes.nr_held &&
	    !srp_driver_is_behind(sq, 1)) {
		struct srp_turn turn = next_turn(sq, now);

		if (turn.flow)
			depart(worker, turn, departure, now);
	}
	__srp_queue_unlock(sq, departure->lun, now);
	return departure->lun;
}

/* A run has made one more request than it was charged for. */
void srp_queue_add_place(struct srp_queue *sq, struct srp_lun *lun,
			 struct srp_workload *workload)
{
	u64 now = srp_queue_lock(sq);

	workload->usage.requests++;
	workload->usage.charged++;
	srp_tags_owe(&workload->tags, 1);
	srp_take_place(sq, lun);
	srp_queue_unlock(sq, now);
}

/*
 * Returns whether it has given the current task a bio to submit. That may go astray,
 * and so somebody else must be due to look.
 *
 * Another LUN might stall under a freeze, and the task with it. And the bios of a run
 * would merge only if the task has a plug. Those turns are left to the worker.
 */
static bool relay(struct srp_port *port, unsigned int more, u64 now)
{
	struct srp_queue *sq = port->sq;
	struct bio_list bios;
	struct srp_turn turn;

	if (!sq->lanes.nr_held || READ_ONCE(READ_ONCE(sq->worker)->task) ||
	    srp_driver_is_behind(sq, 1) ||
	    !srp_queue_is_minded(sq, port->lun, now))
		return false;
	turn = next_turn(sq, now);
	if (!turn.flow)
		return false;
	if (lun_of(turn) != port->lun ||
	    srp_fifo_has_run(srp_next_fifo(turn.flow))) {
		sq->patient = false;
		return false;
	}
	take_turn(sq, turn, false, &bios, now);
	srp_bio_mark_relayed(bios.head);
	srp_bio_time(bios.head) = (srp_bio_time(bios.head) & ~MORE_MASK) | more;
	bio_list_merge(current->bio_list, &bios);
	return true;
}

/* Under the lock. Its result is for __srp_queue_unlock(). */
bool srp_relay_begin(struct srp_port *port, u64 now)
{
	port->sq->patient = true;
	follow_luns(port->sq, now);
	return relay(port, MORE_MASK, now);
}

void srp_relay(struct srp_port *port)
{
	u64 now = srp_queue_lock(port->sq);

	__srp_queue_unlock(port->sq, srp_relay_begin(port, now), now);
}

/* A relayed bio of a cgroup's @source has got a request. */
void srp_relay_arrive(struct srp_port *port, struct srp_source *source,
		      struct request *rq, struct bio *bio)
{
	struct srp_io io = srp_io_of(bio, bio->bi_iter.bi_size);
	unsigned int more = srp_bio_time(bio) & MORE_MASK;
	struct srp_queue *sq = port->sq;
	u64 now = srp_queue_lock(sq);

	srp_io_route(&io, port->lun, source);
	/* If the queue's limits have shrunk, it has been split and has a new time. */
	io.queue_ns = now - min_t(u64, srp_bio_time(bio), now);
	srp_bio_forget_qos(bio);
	srp_io_start(sq, &io, rq, now);
	__srp_queue_unlock(sq, more && relay(port, more - 1, now), now);
}
